//! Exclusive XML canonicalisation, without comments.

use std::collections::BTreeSet;

use super::tree::{Element, Name, Node, Scope};

/// Writes `element` without its descendant `omit`. `inclusive` is the InclusiveNamespaces prefix
/// list.
pub(super) fn canonical(element: &Element, omit: Option<&Element>, inclusive: &str) -> String {
    let inclusive = inclusive
        .split_whitespace()
        .map(|prefix| if prefix == "#default" { "" } else { prefix })
        .collect();
    let mut writer = Writer {
        omit,
        inclusive,
        out: String::new(),
    };
    writer.element(element, Scope::new());
    writer.out
}

struct Writer<'a> {
    omit: Option<&'a Element>,
    inclusive: Vec<&'a str>,
    out: String,
}

impl Writer<'_> {
    /// `written` holds the declarations that the output's ancestors already made.
    fn element(&mut self, element: &Element, mut written: Scope) {
        let tag = qualified(&element.name);
        self.out += &format!("<{tag}");

        let mut prefixes = BTreeSet::from([element.name.prefix.as_str()]);
        prefixes.extend(&self.inclusive);
        for (name, _) in &element.attributes {
            // An attribute without a prefix is in no namespace, not in the default one.
            if !name.prefix.is_empty() {
                prefixes.insert(&name.prefix);
            }
        }
        for prefix in prefixes {
            let uri = element.scope.get(prefix).map_or("", String::as_str);
            if written.get(prefix).map_or("", String::as_str) != uri {
                let colon = if prefix.is_empty() { "" } else { ":" };
                self.out += &format!(" xmlns{colon}{prefix}=\"{}\"", attribute_value(uri));
                written.insert(prefix.to_owned(), uri.to_owned());
            }
        }

        let mut attributes: Vec<_> = element.attributes.iter().collect();
        attributes.sort_by_key(|(name, _)| (&name.namespace, &name.local));
        for (name, value) in attributes {
            self.out += &format!(" {}=\"{}\"", qualified(name), attribute_value(value));
        }
        self.out.push('>');

        for node in &element.content {
            match node {
                Node::Text(text) => self.out += &escape_common(text).replace('>', "&gt;"),
                Node::Element(child) if self.omit.is_some_and(|omit| std::ptr::eq(omit, child)) => {
                }
                Node::Element(child) => self.element(child, written.clone()),
            }
        }
        self.out += &format!("</{tag}>");
    }
}

fn qualified(name: &Name) -> String {
    if name.prefix.is_empty() {
        name.local.clone()
    } else {
        format!("{}:{}", name.prefix, name.local)
    }
}

fn escape_common(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('\r', "&#xD;")
}

fn attribute_value(text: &str) -> String {
    escape_common(text)
        .replace('"', "&quot;")
        .replace('\t', "&#x9;")
        .replace('\n', "&#xA;")
}

#[cfg(test)]
mod tests {
    use super::canonical;
    use crate::xml::parse;

    #[test]
    fn declares_a_namespace_only_where_it_is_used_or_listed() {
        let root = parse(
            r#"<r xmlns="d" xmlns:p="u"
            xmlns:q="v"><p:a p:a="1" z="2"><b><c xmlns=""/></b></p:a></r>"#,
        );
        let root = root.unwrap();
        let inner = root.one("u", "a").unwrap();
        let content = r#"z="2" p:a="1"><b xmlns="d"><c xmlns=""></c></b></p:a>"#;
        assert_eq!(
            canonical(inner, None, ""),
            format!(r#"<p:a xmlns:p="u" {content}"#)
        );
        assert_eq!(
            canonical(inner, None, "q"),
            format!(r#"<p:a xmlns:p="u" xmlns:q="v" {content}"#)
        );
    }

    #[test]
    fn keeps_an_escaped_carriage_return_and_drops_a_literal_one() {
        let root = parse("<a b='\"&#10;\n'>&#13;\r\n>\"王</a>").unwrap();
        assert_eq!(
            canonical(&root, None, ""),
            "<a b=\"&quot;&#xA; \">&#xD;\n&gt;\"王</a>"
        );
    }
}
