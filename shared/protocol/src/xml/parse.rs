//! Builds a tree from quick-xml's tokens, adding the well-formedness and namespace rules that it leaves out.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::element::{Element, Name, Node, Text};
use crate::error::Quoted;
use crate::limits::{XML_DEPTH, XML_NAMES, XML_NAMESPACE_BYTES, XML_NODES};

const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

#[derive(Debug, thiserror::Error, PartialEq, Eq)]
pub enum XmlError {
    #[error("it has a DOCTYPE, which is never accepted")]
    Doctype,
    #[error("line {line}: {problem}")]
    Malformed { line: usize, problem: String },
}

pub fn parse(text: &str) -> Result<Element, XmlError> {
    parse_within(text, XML_NODES)
}

/// `most_nodes` bounds the elements, attributes and instructions together.
pub fn parse_within(text: &str, most_nodes: usize) -> Result<Element, XmlError> {
    // XML 1.0, 2.11.
    let text: Cow<'_, str> = if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text.into()
    };
    let mut reader = Reader::from_str(&text);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().check_comments = true;
    let mut tree = Tree::default();
    loop {
        let outcome = match reader.read_event() {
            Ok(Event::DocType(_)) => return Err(XmlError::Doctype),
            Ok(Event::Eof) => match tree.root.take() {
                Some(root) => return Ok(root),
                None if tree.open.is_empty() => Err("there is no element".to_owned()),
                None => Err("the document is cut short".to_owned()),
            },
            Ok(_) if tree.nodes > most_nodes => Err(format!(
                "there are more than {most_nodes} elements and attributes"
            )),
            Ok(event) => tree.accept(event),
            Err(error) => Err(error.to_string().chars().take(200).collect()),
        };
        if let Err(problem) = outcome {
            let read = usize::try_from(reader.buffer_position()).unwrap_or(usize::MAX);
            let line = 1 + text
                .bytes()
                .take(read)
                .filter(|&byte| byte == b'\n')
                .count();
            return Err(XmlError::Malformed { line, problem });
        }
    }
}

#[derive(Default)]
struct Tree {
    open: Vec<Element>,
    root: Option<Element>,
    nodes: usize,
}

impl Tree {
    fn accept(&mut self, event: Event<'_>) -> Result<(), String> {
        match event {
            Event::Start(start) => self.start(&start)?,
            Event::End(_) => {
                let element = self.open.pop().ok_or("an end tag has no start")?;
                match self.open.last_mut() {
                    Some(parent) => parent.children.push(Node::Element(Box::new(element))),
                    None => self.root = Some(element),
                }
            }
            Event::Text(text) if self.open.is_empty() && text.trim().is_empty() => {}
            Event::Text(text) if text.contains("]]>") => return Err("text holds ]]>".into()),
            Event::Text(text) => self.text(&text)?,
            Event::CData(text) => self.text(&text)?,
            Event::GeneralRef(name) => self.text(&unescape(&format!("&{};", &*name))?)?,
            Event::PI(instruction) => {
                self.nodes += 1;
                if let Some(parent) = self.open.last_mut() {
                    let target = instruction.target();
                    let data = instruction.content().trim_start_matches([' ', '\t', '\n']);
                    let text = if data.is_empty() {
                        target.to_owned()
                    } else {
                        format!("{target} {data}")
                    };
                    if !is_name(target) || !is_legal_text(data) {
                        return Err("a processing instruction is malformed".into());
                    }
                    parent.children.push(Node::Instruction(text));
                }
            }
            Event::Decl(_) if self.root.is_some() || !self.open.is_empty() => {
                return Err("an XML declaration stands after the start".into());
            }
            _ => {}
        }
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<(), String> {
        let parent = self
            .open
            .last_mut()
            .ok_or("there is text outside the root element")?;
        if !is_legal_text(text) {
            return Err("text holds a character that XML forbids".into());
        }
        match parent.children.last_mut() {
            Some(Node::Text(earlier)) => earlier.to_mut().push_str(text),
            _ => parent.children.push(Node::Text(text.to_owned().into())),
        }
        Ok(())
    }

    fn start(&mut self, start: &BytesStart<'_>) -> Result<(), String> {
        if self.root.is_some() {
            return Err("there is a second root element".into());
        }
        if self.open.len() == XML_DEPTH {
            return Err(format!("elements nest more than {XML_DEPTH} deep"));
        }
        let mut declarations = Vec::new();
        let mut plain = Vec::new();
        for (count, attribute) in start.attributes().enumerate() {
            if count == XML_NAMES {
                return Err(format!("an element has more than {XML_NAMES} attributes"));
            }
            let attribute = attribute.map_err(|error| error.to_string())?;
            let value = attribute_value(&attribute.value)?;
            match split(attribute.key.0)? {
                ("", "xmlns") => declarations.push(declaration("", value)?),
                ("xmlns", prefix) => declarations.push(declaration(prefix, value)?),
                name => plain.push((name, value)),
            }
        }
        if declarations.len()
            + self
                .open
                .iter()
                .map(|outer| outer.declarations.len())
                .sum::<usize>()
            > XML_NAMES
        {
            return Err(format!("more than {XML_NAMES} namespaces are in scope"));
        }

        let resolve = |(prefix, local): (&str, &str), is_attribute: bool| {
            let mut scope = declarations
                .iter()
                .chain(self.open.iter().rev().flat_map(|outer| &outer.declarations));
            let namespace = match (prefix, scope.find(|(declared, _)| declared == prefix)) {
                ("", _) if is_attribute => "".into(),
                (_, Some((_, uri))) => uri.clone(),
                ("", None) => "".into(),
                ("xml", None) => XML_NAMESPACE.into(),
                _ => return Err(format!("the prefix {} is not declared", Quoted(prefix))),
            };
            Ok(Name {
                prefix: prefix.to_owned().into(),
                namespace,
                local: local.to_owned().into(),
            })
        };
        let name = resolve(split(start.name().0)?, false)?;
        let attributes = Vec::with_capacity(plain.len());
        let mut element = Element {
            name,
            declarations: Vec::new(),
            attributes,
            children: Vec::new(),
        };
        for (name, value) in plain {
            if element
                .put_attribute(resolve(name, true)?, value.into())
                .is_some()
            {
                return Err(format!("the attribute {} is repeated", Quoted(name.1)));
            }
        }
        self.nodes += 1 + declarations.len() + element.attributes.len();
        self.open.push(Element {
            declarations,
            ..element
        });
        Ok(())
    }
}

fn declaration(prefix: &str, uri: String) -> Result<(Text, Text), String> {
    if uri.len() > XML_NAMESPACE_BYTES {
        return Err(format!(
            "a namespace is longer than {XML_NAMESPACE_BYTES} bytes"
        ));
    }
    // Namespaces in XML 1.0, section 3.
    if prefix == "xmlns"
        || (prefix == "xml") != (uri == XML_NAMESPACE)
        || (uri.is_empty() && !prefix.is_empty())
    {
        return Err(format!(
            "the prefix {} may not be bound to {}",
            Quoted(prefix),
            Quoted(&uri)
        ));
    }
    Ok((prefix.to_owned().into(), uri.into()))
}

/// XML 1.0, 3.3.3: literal white space becomes a space before references are replaced.
fn attribute_value(raw: &str) -> Result<String, String> {
    if raw.contains('<') {
        return Err("an attribute holds <".into());
    }
    let spaced = raw.replace(['\t', '\n'], " ");
    let value = if spaced.contains('&') {
        unescape(&spaced)?
    } else {
        spaced
    };
    if is_legal_text(&value) {
        Ok(value)
    } else {
        Err("an attribute holds a character that XML forbids".into())
    }
}

fn unescape(text: &str) -> Result<String, String> {
    let unescaped = quick_xml::escape::unescape(text);
    unescaped
        .map(Cow::into_owned)
        .map_err(|_| format!("{} has an unknown reference or a bare &", Quoted(text)))
}

fn split(name: &str) -> Result<(&str, &str), String> {
    match name.split_once(':') {
        None if is_name(name) => Ok(("", name)),
        Some((prefix, local)) if is_name(prefix) && is_name(local) => Ok((prefix, local)),
        _ => Err(format!("{} is not a name", Quoted(name))),
    }
}

/// An `NCName`, which is also the form of an `xs:ID`.
pub fn is_name(text: &str) -> bool {
    let starts = |c: char| {
        matches!(
            c,
            'A'..='Z' | '_' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}'
            | '\u{F8}'..='\u{2FF}' | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}'
            | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}'
            | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
            | '\u{10000}'..='\u{EFFFF}'
        )
    };
    let follows = |c| {
        matches!(
            c,
            '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}'
            | '\u{203F}'..='\u{2040}'
        )
    };
    let mut chars = text.chars();
    chars.next().is_some_and(starts) && chars.all(|c| starts(c) || follows(c))
}

/// Whether XML 1.0 can carry the text at all. No escape exists for the other characters.
pub fn is_legal_text(text: &str) -> bool {
    text.chars()
        .all(|c| matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..))
}

#[cfg(test)]
mod tests {
    use fedbridge_samples::changed;

    use super::*;

    #[test]
    fn a_document_of_too_many_nodes_is_refused() {
        for node in ["<b/>", "<?b?>"] {
            let document = |count| format!("<a>{}</a>", node.repeat(count));
            assert!(parse(&document(XML_NODES - 1)).is_ok());
            assert!(parse(&document(XML_NODES + 1)).is_err());
        }
    }

    #[test]
    fn what_is_not_well_formed_is_refused() {
        let good = r#"<a xmlns:p="urn:p" xmlns:q="urn:q" p:x="1" q:x="2"
            xml:lang="en">t&amp;&#x41;<?pi d?><b/></a>"#;
        parse(good).unwrap();
        for (from, to) in [
            ("urn:q", "urn:p"),
            ("q:x", "p:x"),
            ("q:x", "r:x"),
            ("q:x", "q:x:y"),
            ("urn:q", ""),
            ("urn:q", &"u".repeat(257)),
            ("urn:q", "http://www.w3.org/XML/1998/namespace"),
            ("xmlns:q=", "xmlns:xml=\"urn:x\" xmlns:q="),
            ("xmlns:q=", "xmlns:xmlns=\"urn:x\" xmlns:q="),
            ("\"1\"", "\"<\""),
            ("\"1\"", "\"&#1;\""),
            ("\"1\"", "1"),
            ("&amp;", "&other;"),
            ("&amp;", "&"),
            ("&#x41;", "&#0;"),
            ("&#x41;", "&#xFFFF;"),
            ("&#x41;", "\u{1}"),
            ("&#x41;", "]]>"),
            ("&#x41;", "<!-- a -- b -->"),
            ("<?pi d?>", "<?1 d?>"),
            ("<?pi d?>", "<?xml version='1.0'?>"),
            ("<b/>", "<b></c>"),
            ("<b/>", "<1/>"),
            ("</a>", ""),
            ("</a>", "</a>text"),
            ("</a>", "</a><a/>"),
            ("</a>", "</a><?xml version='1.0'?>"),
        ] {
            assert!(parse(&changed(good, from, to)).is_err(), "{to}");
        }
    }

    #[test]
    fn counts_are_bounded() {
        let attributes = |prefix: &str, count| {
            (0..count)
                .map(|n| format!(" {prefix}{n}='u'"))
                .collect::<String>()
        };
        for (count, is_good) in [(128, true), (129, false)] {
            assert_eq!(
                parse(&format!("<a{}/>", attributes("x", count))).is_ok(),
                is_good
            );
            assert_eq!(
                parse(&format!(
                    "<a{}><b{}/></a>",
                    attributes("xmlns:x", 64),
                    attributes("xmlns:y", count - 64)
                ))
                .is_ok(),
                is_good
            );
        }
        assert_eq!(
            [4, 3].map(|most| parse_within("<a xmlns='u' x='1'><b/></a>", most).is_ok()),
            [true, false]
        );
    }
}
