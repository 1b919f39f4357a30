//! A user whom a verified token has vouched for.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::error::Quoted;
use crate::limits::HANDOFF_TOKEN_SECONDS;
use crate::{Code, Refusal, Timestamp, xml};

/// OIDC Core 5.1: claims that the issuer may mark as unverified.
pub(super) const VERIFIED_FLAGS: [(&str, &str); 2] =
    [("email", "email_verified"), ("phone_number", "phone_number_verified")];

/// Where the site keeps each of our claims.
#[derive(Debug, Default)]
pub struct ClaimNames(BTreeMap<&'static str, String>);

/// Only the token rules can make one.
#[derive(Debug)]
pub struct User {
    member: Member,
    claims: Map<String, Value>,
    auth_time: Option<Timestamp>,
}

/// The part of a user that decides access. It comes from a [`User`], or out of a ticket sealed under `grant`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Member {
    id: String,
    groups: Vec<String>,
    authenticated: Timestamp,
    /// Entra leaves out `groups` above 200, and says so in `_claim_names`.
    #[serde(skip)]
    groups_withheld: bool,
}

impl ClaimNames {
    pub(crate) const KNOWN: &[&str] =
        &["sub", "email", "name", "account_name", "mobile", "groups", "bp_id", "corp_id", "acr", "auth_time"];

    pub(crate) fn rename(&mut self, claim: &'static str, path: String) {
        self.0.insert(claim, path);
    }

    /// The site's name for a claim.
    pub fn path<'a>(&'a self, claim: &'a str) -> &'a str {
        self.0.get(claim).map_or(claim, String::as_str)
    }

    pub(super) fn find<'c>(&self, claims: &'c Map<String, Value>, claim: &str) -> Option<&'c Value> {
        at_path(claims, self.path(claim)).filter(|value| !value.is_null())
    }
}

/// A name may itself hold dots, as `https://example.com/groups` does, so the whole path is tried first.
fn at_path<'c>(claims: &'c Map<String, Value>, path: &str) -> Option<&'c Value> {
    claims.get(path).or_else(|| {
        let mut inner = claims
            .iter()
            .filter_map(|(name, value)| Some((value.as_object()?, path.strip_prefix(name)?.strip_prefix('.')?)));
        inner.find_map(|(object, rest)| at_path(object, rest))
    })
}

impl User {
    pub(super) fn new(mut claims: Map<String, Value>, names: &ClaimNames, issued: Timestamp) -> Result<Self, Refusal> {
        for ((claim, flag), ours) in VERIFIED_FLAGS.into_iter().zip(["email", "mobile"]) {
            if is_false(claims.get(flag)) {
                claims.remove(claim);
                remove_path(&mut claims, names.path(ours));
            }
        }
        let id = names.find(&claims, "sub").and_then(identifier).unwrap_or_default().into_owned();
        // A padded ID is refused, not trimmed: whoever trims it would make two users one.
        if id.is_empty() || id.trim() != id || !xml::is_legal_text(&id) {
            return Err(Code::BadUser.because(format!(
                "the user's ID (the claim {:?}) is {}; it must be text or an integer, not blank, padded or unverified",
                names.path("sub"),
                Quoted(&id)
            )));
        }
        let groups = names.find(&claims, "groups").map(items).unwrap_or_default();
        let groups =
            groups.iter().filter_map(identifier).filter(|group| !group.is_empty()).map(Cow::into_owned).collect();
        let groups_withheld = claims.get("_claim_names").is_some_and(|moved| moved.get(names.path("groups")).is_some());
        let auth_time = super::rules::seconds(names.find(&claims, "auth_time"));
        // In milliseconds, any old sign-in would pass for a fresh one.
        if let Some(time) = auth_time.filter(|time| *time > issued + HANDOFF_TOKEN_SECONDS) {
            return Err(Code::BadToken.because(format!("auth_time, {}, is after iat; it must be in seconds", time.0)));
        }
        Ok(Self {
            member: Member {
                id,
                groups,
                authenticated: auth_time.unwrap_or(issued).clamp(Timestamp(0), issued.max(Timestamp(0))),
                groups_withheld,
            },
            claims,
            auth_time,
        })
    }

    pub fn member(&self) -> &Member {
        &self.member
    }

    pub fn id(&self) -> &str {
        &self.member.id
    }

    /// When the site says that the user last proved who they are.
    pub fn auth_time(&self) -> Option<Timestamp> {
        self.auth_time
    }

    /// A claim that is text or an integer, and not empty.
    pub fn text(&self, names: &ClaimNames, claim: &str) -> Option<Cow<'_, str>> {
        names.find(&self.claims, claim).and_then(identifier).filter(|text| !text.is_empty())
    }

    /// Whether the claim is there at all, whatever its type.
    pub fn has(&self, names: &ClaimNames, claim: &str) -> bool {
        names.find(&self.claims, claim).is_some_and(|value| value.as_str().is_none_or(|text| !text.trim().is_empty()))
    }

    /// A claim's values as text: one for a plain claim, several for a list.
    pub fn values(&self, names: &ClaimNames, claim: &str) -> Vec<String> {
        let values = names.find(&self.claims, claim).map(items).unwrap_or_default().iter();
        let text = |value: &Value| match value {
            Value::String(text) => Some(text.clone()),
            Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
            _ => None,
        };
        values.filter_map(text).collect()
    }
}

impl Member {
    pub fn id(&self) -> &str {
        &self.id
    }

    pub fn groups(&self) -> &[String] {
        &self.groups
    }

    /// `auth_time`, or without one the moment when the site vouched for the user: the freshest that we know of.
    pub fn authenticated(&self) -> Timestamp {
        self.authenticated
    }

    /// The same user with fewer groups, to keep a ticket small.
    pub fn keeping(&self, keep: impl Fn(&str) -> bool) -> Self {
        Self { groups: self.groups.iter().filter(|group| keep(group)).cloned().collect(), id: self.id.clone(), ..*self }
    }

    /// For the log, when access is refused.
    pub fn describe_groups(&self) -> String {
        if self.groups_withheld && self.groups.is_empty() {
            return "the issuer left the groups out (group overage); have it send only this application's groups"
                .into();
        }
        format!("the token has {} groups: {}", self.groups.len(), Quoted(&self.groups.join(", ")))
    }
}

fn remove_path(claims: &mut Map<String, Value>, path: &str) {
    claims.remove(path);
    for (name, value) in claims {
        if let (Some(rest), Value::Object(inner)) =
            (path.strip_prefix(name).and_then(|rest| rest.strip_prefix('.')), value)
        {
            remove_path(inner, rest);
        }
    }
}

/// Cognito and Apple send the flag as a string.
pub(super) fn is_false(flag: Option<&Value>) -> bool {
    flag.is_some_and(|flag| {
        *flag == false || *flag == 0 || flag.as_str().is_some_and(|text| text.eq_ignore_ascii_case("false"))
    })
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// A number with a fraction or beyond 64 bits is no identifier: it may have been rounded to another user's.
fn identifier(value: &Value) -> Option<Cow<'_, str>> {
    match value {
        Value::String(text) => Some(text.into()),
        Value::Number(number) if !number.is_f64() => Some(number.to_string().into()),
        _ => None,
    }
}
