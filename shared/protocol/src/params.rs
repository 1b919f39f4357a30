//! Query and form parameters, each decoded exactly once.

use std::borrow::Cow;

use crate::error::{Code, Quoted, Refusal};
use crate::limits::PARAMETERS;
use crate::text;

#[derive(Debug, Default)]
pub struct Params<'a>(Vec<Entry<'a>>);

#[derive(Debug)]
struct Entry<'a> {
    name: Cow<'a, str>,
    text: &'a str,
    is_encoded: bool,
}

#[derive(Debug)]
pub struct Param<'a> {
    pub value: Cow<'a, str>,
    /// The bytes as sent, when the host kept them.
    pub raw: Option<&'a str>,
}

impl<'a> Params<'a> {
    pub fn parse(encoded: &'a str) -> Result<Self, Refusal> {
        let mut params = Self::default();
        params.add_encoded(encoded)?;
        Ok(params)
    }

    pub fn add_encoded(&mut self, encoded: &'a str) -> Result<(), Refusal> {
        for pair in encoded.split('&').filter(|pair| !pair.is_empty()) {
            let (name, text) = pair.split_once('=').unwrap_or((pair, ""));
            self.push(Entry {
                name: decode(name).unwrap_or_default(),
                text,
                is_encoded: true,
            })?;
        }
        Ok(())
    }

    pub fn add_decoded(&mut self, pairs: &'a [(String, String)]) -> Result<(), Refusal> {
        // A gateway may split the query and not decode it. An algorithm's URI that still has its escapes shows that.
        let escaped = |value: &str| {
            value
                .get(..6)
                .is_some_and(|start| start.eq_ignore_ascii_case("http%3"))
        };
        let is_encoded = pairs
            .iter()
            .any(|(name, value)| name == "SigAlg" && escaped(value));
        for (name, text) in pairs {
            self.push(Entry {
                name: name.into(),
                text,
                is_encoded,
            })?;
        }
        Ok(())
    }

    fn push(&mut self, entry: Entry<'a>) -> Result<(), Refusal> {
        if self.0.len() == PARAMETERS {
            return Err(
                Code::TooLarge.because(format!("there are more than {PARAMETERS} parameters"))
            );
        }
        self.0.push(entry);
        Ok(())
    }

    /// A repeat is refused, because two readers might each take a different one.
    pub fn param(&self, name: &str) -> Result<Option<Param<'a>>, Refusal> {
        let mut found = self.0.iter().filter(|entry| entry.name == name);
        let Some(entry) = found.next() else {
            return Ok(None);
        };
        if found.next().is_some() {
            return Err(Code::RepeatedParameter.because(format!("{name} was sent more than once")));
        }
        if !entry.is_encoded {
            return Ok(Some(Param {
                value: entry.text.into(),
                raw: None,
            }));
        }
        let value = decode(entry.text)
            .ok_or_else(|| Code::BadRequest.because(format!("{name} is not UTF-8")))?;
        Ok(Some(Param {
            value,
            raw: Some(entry.text),
        }))
    }

    /// An empty value counts as absent.
    pub fn optional(&self, name: &str) -> Result<Option<Cow<'a, str>>, Refusal> {
        Ok(self
            .param(name)?
            .map(|param| param.value)
            .filter(|value| !value.is_empty()))
    }

    pub fn required(&self, name: &str) -> Result<Cow<'a, str>, Refusal> {
        self.optional(name)?
            .ok_or_else(|| Code::BadRequest.because(format!("the parameter {name} is missing")))
    }

    /// A boolean, as any language's template prints one.
    pub fn flag(&self, name: &str) -> Result<Option<bool>, Refusal> {
        let Some(value) = self.optional(name)? else {
            return Ok(None);
        };
        match value.trim().to_ascii_lowercase().as_str() {
            "true" | "t" | "yes" | "y" | "on" | "1" => Ok(Some(true)),
            "false" | "f" | "no" | "n" | "off" | "0" => Ok(Some(false)),
            _ => Err(Code::BadRequest
                .because(format!("{name} is {}, not true or false", Quoted(&value)))),
        }
    }

    /// A query that says the same, without the parameter `except`. What was sent encoded keeps its bytes.
    pub fn repeat(&self, except: &str) -> String {
        let pair = |entry: &Entry<'_>| match entry.is_encoded {
            true => format!("{}={}", text::percent(&entry.name), entry.text),
            false => text::form(&[(&entry.name, entry.text)]),
        };
        let others = self.0.iter().filter(|entry| entry.name != except);
        others.map(pair).collect::<Vec<_>>().join("&")
    }

    /// The same as the fields of a form.
    pub fn fields(&self, except: &str) -> Vec<(&str, Cow<'a, str>)> {
        let others = self.0.iter().filter(|entry| entry.name != except);
        let value = |entry: &Entry<'a>| match entry.is_encoded {
            true => decode(entry.text).unwrap_or_default(),
            false => entry.text.into(),
        };
        others
            .map(|entry| (entry.name.as_ref(), value(entry)))
            .collect()
    }

    /// Whether a link of ours has `prompt=login`, so that the site asks who the user is even with a session.
    pub fn asks_new_login(&self) -> bool {
        matches!(self.optional("prompt"), Ok(Some(prompt)) if prompt.eq_ignore_ascii_case("login"))
    }
}

/// A `%` that starts no escape stands for itself, as it does in a browser.
fn decode(text: &str) -> Option<Cow<'_, str>> {
    let text: Cow<'_, str> = if text.contains('+') {
        text.replace('+', " ").into()
    } else {
        text.into()
    };
    let Some((first, rest)) = text.split_once('%') else {
        return Some(text);
    };
    let mut bytes = Vec::with_capacity(text.len());
    bytes.extend_from_slice(first.as_bytes());
    for part in rest.split('%') {
        let (byte, run) = leading_hex(part).unwrap_or((b'%', part));
        bytes.push(byte);
        bytes.extend_from_slice(run.as_bytes());
    }
    String::from_utf8(bytes).ok().map(Cow::Owned)
}

/// The byte that the first two characters spell, and the rest.
fn leading_hex(text: &str) -> Option<(u8, &str)> {
    let (digits, rest) = text.split_at_checked(2)?;
    Some((u8::from_str_radix(digits, 16).ok()?, rest))
}
