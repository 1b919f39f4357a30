<?xml version="1.0"?>
<!-- c --><a:r xmlns:a="urn:a" xmlns="urn:d" xml:lang="zh" a:b='&#9;"	&lt;'><?p q?>x&amp;&#xD;<![CDATA[<]]><e xmlns=""><a:f xmlns:a="urn:b"/></e>华</a:r>
