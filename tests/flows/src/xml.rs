//! What the XML parser refuses. What it accepts is compared with libxml2 in `properties`.

use fedbridge_shared::xml::{parse, parse_within};

#[test]
fn what_is_not_well_formed_is_refused() {
    let good = r#"<a xmlns:p="urn:p" xmlns:q="urn:q" p:x="1" q:x="2" xml:lang="en">t&amp;&#x41;<?pi d?><b/></a>"#;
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
        assert!(parse(&crate::rig::changed(good, from, to)).is_err(), "{to}");
    }
}

#[test]
fn counts_are_bounded() {
    let attributes = |prefix: &str, count| (0..count).map(|n| format!(" {prefix}{n}='u'")).collect::<String>();
    for (count, is_good) in [(128, true), (129, false)] {
        assert_eq!(parse(&format!("<a{}/>", attributes("x", count))).is_ok(), is_good);
        assert_eq!(
            parse(&format!("<a{}><b{}/></a>", attributes("xmlns:x", 64), attributes("xmlns:y", count - 64))).is_ok(),
            is_good
        );
    }
    assert_eq!([4, 3].map(|most| parse_within("<a xmlns='u' x='1'><b/></a>", most).is_ok()), [true, false]);
}
