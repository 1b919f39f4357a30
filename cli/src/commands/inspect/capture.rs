//! Finds the SAML message in whatever was pasted.

use anyhow::{Context, Result, ensure};
use fedbridge_protocol::params::Params;
use fedbridge_protocol::xml::{self, Element};
use fedbridge_protocol::{saml, text};

pub(super) struct Capture {
    /// Not verified.
    pub(super) root: Element,
    /// The address before the query, if a URL was pasted.
    pub(super) url: Option<String>,
    /// The message as parameters, still encoded.
    pub(super) form: String,
    /// The message came without its parameters, so a signature in the query is not here.
    pub(super) is_bare: bool,
}

impl Capture {
    pub(super) fn read(pasted: &str) -> Result<Self> {
        let pasted = pasted.trim().trim_matches(['"', '\'']);
        ensure!(!pasted.is_empty(), "the input is empty");
        let bare = |root, encoded: &str| Self {
            root,
            url: None,
            form: text::form(&[("SAMLRequest", encoded)]),
            is_bare: true,
        };
        if pasted.starts_with('<') {
            ensure!(
                !pasted.to_ascii_lowercase().contains("<html"),
                "the input is an HTML page; give the value of its SAMLRequest or SAMLResponse \
                 field"
            );
            // A declared encoding has been dealt with; the mark keeps it from being applied twice.
            return Ok(bare(
                xml::parse(pasted).context("the input is not well-formed XML")?,
                &text::base64(format!("\u{FEFF}{pasted}")),
            ));
        }
        let copied = from_developer_tools(pasted);
        let pasted = copied.as_deref().unwrap_or(pasted);
        // Mail and terminals wrap long lines, and a link copied from a page's source has `&amp;`.
        let joined = pasted
            .split_whitespace()
            .collect::<String>()
            .replace("&amp;", "&");
        if !joined.contains("SAMLRequest=") && !joined.contains("SAMLResponse=") {
            let form = format!("value={}", joined.replace('+', "%2B"));
            let encoded = Params::parse(&form)?.required("value")?;
            let root = saml::unpack(&encoded).context(
                "the input is no file, and no URL, form body, base64 or XML with a SAML message",
            )?;
            return Ok(bare(root, &encoded));
        }
        let (url, query) = match joined
            .split_once('?')
            .filter(|(before, _)| !before.contains('='))
        {
            Some((url, query)) => (
                Some(url.to_owned()),
                query.split('#').next().unwrap_or_default(),
            ),
            None => (None, joined.as_str()),
        };
        let params = Params::parse(query)?;
        let encoded = params
            .optional("SAMLResponse")?
            .map_or_else(|| params.required("SAMLRequest"), Ok)?;
        Ok(Self {
            root: saml::unpack(&encoded)?,
            url,
            form: query.to_owned(),
            is_bare: false,
        })
    }

    pub(super) fn parameter(&self, name: &str) -> Option<String> {
        Params::parse(&self.form)
            .ok()?
            .optional(name)
            .ok()?
            .map(String::from)
    }

    pub(super) fn is_redirect(&self) -> bool {
        self.url.is_some() || self.parameter("Signature").is_some()
    }
}

/// A browser's network panel shows one `name: value` to a line, with the values decoded or as they were sent.
fn from_developer_tools(pasted: &str) -> Option<String> {
    let lines = pasted
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty());
    let pairs: Vec<_> = lines
        .map(|line| line.split_once(':'))
        .collect::<Option<_>>()?;
    let (_, message) = pairs
        .iter()
        .find(|(name, _)| ["SAMLRequest", "SAMLResponse"].contains(name))?;
    let is_encoded = message.contains('%');
    let pair = |(name, value): &(&str, &str)| match is_encoded {
        true => format!("{name}={}", value.trim()),
        false => text::form(&[(name, value.trim())]),
    };
    Some(pairs.iter().map(pair).collect::<Vec<_>>().join("&"))
}
