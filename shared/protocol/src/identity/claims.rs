//! Finding and reading the claims of a token.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde_json::{Map, Value};

use crate::error::Quoted;
use crate::timestamp::Timestamp;

/// Where the site keeps each of our claims, and which stay with the user after the token is gone.
#[derive(Clone, Debug, Default)]
pub struct ClaimNames {
    paths: BTreeMap<String, String>,
    /// For the log and for Huawei's audit trail.
    pub kept: Vec<String>,
}

impl ClaimNames {
    pub const KNOWN: &[&str] = &[
        "sub",
        "email",
        "name",
        "account_name",
        "mobile",
        "groups",
        "bp_id",
        "corp_id",
        "domain_area",
        "acr",
        "auth_time",
    ];

    pub fn keeping(kept: Vec<String>) -> Self {
        Self {
            paths: BTreeMap::new(),
            kept,
        }
    }

    pub fn rename(&mut self, claim: &str, path: String) {
        self.paths.insert(claim.to_owned(), path);
    }

    pub(super) fn renamed(&self) -> impl Iterator<Item = &str> {
        self.paths.keys().map(String::as_str)
    }

    /// Whether the site's claim holds an e-mail address: the settings say so, or it is named like one.
    pub fn is_address(&self, path: &str) -> bool {
        path == self.path("email") || is_address_word(split_namespace(&plain(path)).1)
    }

    pub fn is_renamed(&self, claim: &str) -> bool {
        self.paths.contains_key(claim)
    }

    /// The site's name for a claim.
    pub fn path<'a>(&'a self, claim: &'a str) -> &'a str {
        self.paths.get(claim).map_or(claim, String::as_str)
    }

    pub(super) fn find<'c>(
        &self,
        claims: &'c Map<String, Value>,
        claim: &str,
    ) -> Option<&'c Value> {
        at_path(claims, self.path(claim)).filter(|value| !value.is_null())
    }
}

/// A name may itself hold dots, as `https://example.com/groups` does, so the whole path is tried first.
pub(super) fn at_path<'c>(claims: &'c Map<String, Value>, path: &str) -> Option<&'c Value> {
    claims.get(path).or_else(|| {
        let mut inner = claims.iter().filter_map(|(name, value)| {
            Some((
                value.as_object()?,
                path.strip_prefix(name)?.strip_prefix('.')?,
            ))
        });
        inner.find_map(|(object, rest)| at_path(object, rest))
    })
}

pub(super) fn remove_path(claims: &mut Map<String, Value>, path: &str) {
    claims.remove(path);
    for (name, value) in claims {
        if let (Some(rest), Value::Object(inner)) = (
            path.strip_prefix(name)
                .and_then(|rest| rest.strip_prefix('.')),
            value,
        ) {
            remove_path(inner, rest);
        }
    }
}

/// The names in a claim of groups: one, a list, or the keys of an object of objects, as Zitadel sends its roles.
pub(super) fn group_names(claim: &Value) -> Vec<String> {
    let mut names = Vec::new();
    for item in items(claim) {
        match item.as_object() {
            Some(roles) if roles.values().all(Value::is_object) => {
                names.extend(roles.keys().cloned())
            }
            _ => names.extend(identifier(item).map(Cow::into_owned)),
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

/// What is odd about a claim of groups from which [`group_names`] reads nothing, if anything is.
pub(super) fn odd_shape(claim: &Value) -> Option<String> {
    let kind = match items(claim).first()? {
        Value::Object(fields) => {
            let names: Vec<_> = fields.keys().map(String::as_str).collect();
            format!("objects with the fields {}", Quoted(&names.join(", ")))
        }
        Value::Array(_) => "lists".into(),
        Value::Bool(_) | Value::Number(_) => "flags or fractions".into(),
        Value::String(_) | Value::Null => return None,
    };
    Some(format!("holds {kind}, and must hold names"))
}

pub(super) fn items(value: &Value) -> &[Value] {
    value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// A number with a fraction or beyond 64 bits is no identifier: it may have been rounded to another user's.
pub(super) fn identifier(value: &Value) -> Option<Cow<'_, str>> {
    match value {
        Value::String(text) => Some(text.into()),
        Value::Number(number) if !number.is_f64() => Some(number.to_string().into()),
        _ => None,
    }
}

pub(super) fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

/// A NumericDate may have a fraction (RFC 7519, section 2).
pub(super) fn seconds(value: Option<&Value>) -> Option<Timestamp> {
    let value = value?;
    value
        .as_i64()
        .or_else(|| value.as_f64().map(|seconds| seconds.floor() as i64))
        .map(Timestamp)
}

/// A name without the differences between `snake_case`, `kebab-case` and `camelCase`.
pub(super) fn plain(name: &str) -> String {
    name.replace(['_', '-'], "").to_ascii_lowercase()
}

/// `https://example.com/email` is `https://example.com/` and `email`.
pub(super) fn split_namespace(path: &str) -> (&str, &str) {
    let start = path.rfind(['/', ':', '.']).map_or(0, |at| at + 1);
    path.split_at_checked(start).unwrap_or(("", path))
}

/// For a word in [`plain`] form. AD FS has `emailaddress`, and Azure AD B2C `emails`.
pub(super) fn is_address_word(word: &str) -> bool {
    word == "mail"
        || ["email", "emails", "emailaddress"]
            .iter()
            .any(|end| word.ends_with(end))
}
