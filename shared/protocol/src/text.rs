//! Bytes to text and back: files as people save them, base64, hex and percent escapes.

use std::borrow::Cow;
use std::collections::BTreeSet;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use percent_encoding::{
    AsciiSet, NON_ALPHANUMERIC, PercentEncode, percent_decode_str, utf8_percent_encode,
};

use crate::error::Quoted;

#[derive(Debug, thiserror::Error, PartialEq, Eq)]
pub enum TextError {
    #[error("line {line} is not UTF-8, and the file declares no other encoding; save it as UTF-8")]
    Undeclared { line: usize },
    #[error("it is not valid {0}; save it as UTF-8")]
    Invalid(&'static str),
    #[error("it is in the encoding {0:?}, which cannot be read; save it as UTF-8")]
    Unknown(String),
}

/// The one place where files become text. A byte-order mark wins, then UTF-16's zero bytes, then a declaration on the
/// first line. An undeclared code page is refused, since a guess could change a name. A lone CR ends a line, and so
/// becomes LF.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, TextError> {
    let text = decode_characters(bytes)?;
    if !text.contains('\r') {
        return Ok(text);
    }
    let mut ended = String::with_capacity(text.len());
    let mut characters = text.chars().peekable();
    while let Some(c) = characters.next() {
        let is_lone = c == '\r' && characters.peek() != Some(&'\n');
        ended.push(if is_lone { '\n' } else { c });
    }
    Ok(ended.into())
}

fn decode_characters(bytes: &[u8]) -> Result<Cow<'_, str>, TextError> {
    let (encoding, body) = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(TextError::Unknown("UTF-32".into()));
        }
        [0xEF, 0xBB, 0xBF, rest @ ..] => (UTF_8, rest),
        [0xFF, 0xFE, rest @ ..] => (UTF_16LE, rest),
        [0xFE, 0xFF, rest @ ..] => (UTF_16BE, rest),
        [1..=0x7F, 0, 1..=0x7F, 0, ..] => (UTF_16LE, bytes),
        [0, 1..=0x7F, 0, 1..=0x7F, ..] => (UTF_16BE, bytes),
        _ if bytes.is_ascii() => (UTF_8, bytes),
        _ => (declared_encoding(bytes)?, bytes),
    };
    if let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(body) {
        return Ok(text);
    }
    match std::str::from_utf8(body) {
        // An editor saved it as UTF-8 and left the old declaration.
        Ok(text) if encoding.is_ascii_compatible() => Ok(text.into()),
        Err(error) if encoding == UTF_8 => {
            let line = 1 + body
                .iter()
                .take(error.valid_up_to())
                .filter(|&&byte| byte == b'\n')
                .count();
            Err(TextError::Undeclared { line })
        }
        _ => Err(TextError::Invalid(encoding.name())),
    }
}

/// From `<?xml … encoding="gbk"?>` or `# encoding: gbk`.
fn declared_encoding(bytes: &[u8]) -> Result<&'static Encoding, TextError> {
    let head: String = bytes
        .trim_ascii_start()
        .iter()
        .take(200)
        .map(|&byte| char::from(byte))
        .collect();
    let declaration = match head.strip_prefix("<?xml") {
        Some(rest) => rest.split("?>").next(),
        None => head.strip_prefix('#').and_then(|rest| rest.lines().next()),
    };
    let Some((_, rest)) = declaration.and_then(|text| text.split_once("coding")) else {
        return Ok(UTF_8);
    };
    let Some(value) = rest.trim_start().strip_prefix([':', '=']) else {
        return Ok(UTF_8);
    };
    let value = value.trim_start_matches([' ', '"', '\'']);
    let label: String = value
        .chars()
        .take_while(|&c| c.is_ascii_alphanumeric() || "-_".contains(c))
        .collect();
    // Bytes that spell out "UTF-16" one to a letter are not UTF-16; `output_encoding` turns that label into UTF-8.
    Encoding::for_label_no_replacement(label.as_bytes())
        .map(Encoding::output_encoding)
        .ok_or(TextError::Unknown(label))
}

pub fn base64(bytes: impl AsRef<[u8]>) -> String {
    STANDARD.encode(bytes)
}

/// Such text needs no escaping in HTML. For a SAML message this test is far quicker, since it compiles to vector
/// instructions; inlined into a crate that is built for size, it would not.
#[inline(never)]
pub fn is_base64(text: &str) -> bool {
    text.bytes().fold(true, |all, byte| {
        all & (byte.is_ascii_alphanumeric() | matches!(byte, b'+' | b'/' | b'='))
    })
}

/// Standard base64, wrapped or indented, with or without padding.
pub fn from_base64(text: &str) -> Option<Vec<u8>> {
    const LENIENT: GeneralPurpose = GeneralPurpose::new(
        &base64::alphabet::STANDARD,
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
    );
    LENIENT
        .decode(text)
        .or_else(|_| LENIENT.decode(text.split_whitespace().collect::<String>()))
        .ok()
}

pub fn base64url(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

/// Strict, so that a ticket or token has one spelling.
pub fn from_base64url(text: &str) -> Option<Vec<u8>> {
    URL_SAFE_NO_PAD.decode(text).ok()
}

pub fn hex(bytes: impl AsRef<[u8]>) -> String {
    let digit = |nibble: u8| {
        char::from(if nibble < 10 {
            b'0' + nibble
        } else {
            b'a' + nibble - 10
        })
    };
    let mut text = String::with_capacity(bytes.as_ref().len() * 2);
    for byte in bytes.as_ref() {
        text.push(digit(byte >> 4));
        text.push(digit(byte & 15));
    }
    text
}

/// Escapes all but RFC 3986's unreserved characters.
pub fn percent(text: &str) -> PercentEncode<'_> {
    const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'-')
        .remove(b'_')
        .remove(b'.')
        .remove(b'~');
    utf8_percent_encode(text, RESERVED)
}

/// A key that sorts names as a reader expects: without regard to case, and with `shop 9` before `shop 10`.
pub fn reading_order(name: &str) -> Vec<(char, u64)> {
    let mut key: Vec<(char, u64)> = Vec::new();
    for c in name.chars().flat_map(char::to_lowercase) {
        match (c.to_digit(10).map(u64::from), key.last_mut()) {
            (Some(digit), Some(('0', number))) => {
                *number = number.saturating_mul(10).saturating_add(digit)
            }
            (Some(digit), _) => key.push(('0', digit)),
            (None, _) => key.push((c, 0)),
        }
    }
    key
}

/// `a=1&b=2`, with each value escaped by itself.
pub fn form(pairs: &[(&str, &str)]) -> String {
    let mut text = String::with_capacity(
        pairs
            .iter()
            .map(|(name, value)| name.len() + value.len() + 32)
            .sum(),
    );
    for (name, value) in pairs {
        if !text.is_empty() {
            text.push('&');
        }
        text.extend(percent(name));
        text.push('=');
        text.extend(percent(value));
    }
    text
}

/// Adds parameters to a URL, keeping the query and fragment that it has.
pub fn with_query(url: &str, query: &str) -> String {
    let (base, fragment) = url.split_at(url.find('#').unwrap_or(url.len()));
    format!(
        "{base}{}{query}{fragment}",
        if base.contains('?') { '&' } else { '?' }
    )
}

/// A code or an ID from another service, if it is plain enough for the log. Their messages go through
/// [`reason`], or are not logged.
pub fn loggable(code: Option<&str>) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    match code {
        Some(code) if code.len() <= 80 && code.bytes().all(is_plain) => code.to_owned(),
        _ => "none".to_owned(),
    }
}

/// Another service's message, for the log. Some repeat the request and its credentials, so each word that holds a part
/// of what was `sent` in confidence is left out.
pub fn reason(message: &str, sent: &[&str]) -> String {
    // Short enough to catch a secret that was cut, and too long to match by chance.
    const PIECE: usize = 6;
    // Escaping leaves letters and digits as they are.
    let plain = |text: &str| -> Vec<u8> {
        percent_decode_str(text)
            .filter(u8::is_ascii_alphanumeric)
            .collect()
    };
    let secrets: Vec<_> = sent.iter().map(|secret| plain(secret)).collect();
    let pieces: BTreeSet<_> = secrets
        .iter()
        .flat_map(|secret| secret.windows(secret.len().clamp(1, PIECE)))
        .collect();
    let repeats = |word: &str| {
        let word = plain(word);
        (1..=PIECE).any(|length| word.windows(length).any(|part| pieces.contains(part)))
    };
    let start: String = message.chars().take(400).collect();
    let words = start.split_whitespace();
    let shown: Vec<_> = words
        .map(|word| if repeats(word) { "…" } else { word })
        .collect();
    Quoted(&shown.join(" ")).to_string()
}
