//! A user whom a source has vouched for.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::claims::{ClaimNames, group_names, identifier, items, odd_shape, seconds};
use super::contact;
use super::trust::{FIRST_SOURCE, Trust};
use crate::error::{Code, Quoted, Refusal};
use crate::limits::HANDOFF_TOKEN_SECONDS;
use crate::timestamp::Timestamp;
use crate::{visible, xml};

/// Of a claim that is kept. It travels in tickets, and some of those in URLs.
const KEPT_CHARS: usize = 256;

/// Only the token rules and a verified directory entry can make one.
#[derive(Debug)]
pub struct User {
    member: Member,
    claims: Map<String, Value>,
    names: ClaimNames,
    auth_time: Option<Timestamp>,
    /// The token's `iat`.
    issued: Timestamp,
    warnings: Vec<String>,
}

/// The part of a user that decides access. It comes from a [`User`], or out of a ticket sealed under `grant`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Member {
    id: String,
    /// Absent for the first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    source: Option<String>,
    groups: Vec<String>,
    /// How the user signed in: the claim `acr`, or each member of it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    acr: Vec<String>,
    authenticated: Timestamp,
    /// Those of [`ClaimNames::kept`] that the token had.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    claims: BTreeMap<String, String>,
    /// Why the groups may not be the expected ones.
    #[serde(skip)]
    remark: Option<String>,
}

impl User {
    pub(super) fn new(
        mut claims: Map<String, Value>,
        trust: &Trust,
        issued: Timestamp,
    ) -> Result<Self, Refusal> {
        let names = &trust.names;
        contact::require_bounded(&claims, names)?;
        let mut warnings = contact::withhold(&mut claims, names, trust.email);
        let id = names
            .find(&claims, "sub")
            .and_then(identifier)
            .unwrap_or_default()
            .into_owned();
        if !Self::is_valid_id(&id) {
            return Err(Code::BadUser.because(format!(
                "the user's ID (the claim {:?}) is {}; it must be text or an integer, not blank, \
                 padded or unverified",
                names.path("sub"),
                Quoted(&id)
            )));
        }
        let id = trust.id(id)?;
        let sent_groups = names
            .find(&claims, "groups")
            .map(group_names)
            .unwrap_or_default();
        let remark = remark_on_groups(&claims, trust, &sent_groups);
        let acr = names.find(&claims, "acr").filter(|_| trust.gives_acr());
        let acr = acr
            .map(items)
            .unwrap_or_default()
            .iter()
            .filter_map(identifier)
            .map(Cow::into_owned)
            .collect();
        let auth_time = seconds(names.find(&claims, "auth_time"));
        // In milliseconds, any old sign-in would pass for a fresh one.
        if let Some(time) = auth_time.filter(|time| *time > issued + HANDOFF_TOKEN_SECONDS) {
            return Err(Code::BadToken.because(format!(
                "auth_time, {}, is after iat; it must be in seconds",
                time.0
            )));
        }
        let (mut claims, names) = trust.narrow(&id, claims);
        warnings.extend(trust.withhold_foreign_addresses(&mut claims, &names));
        let mut user = Self {
            member: Member {
                id,
                source: trust.source.clone(),
                groups: trust.our_groups(sent_groups),
                acr,
                authenticated: auth_time
                    .unwrap_or(issued)
                    .clamp(Timestamp(0), issued.max(Timestamp(0))),
                claims: BTreeMap::new(),
                remark,
            },
            claims,
            names,
            auth_time,
            issued,
            warnings,
        };
        for claim in &trust.names.kept {
            let value: String = user
                .values(claim)
                .join(", ")
                .chars()
                .take(KEPT_CHARS)
                .collect();
            user.member
                .claims
                .extend((!value.is_empty()).then(|| (claim.clone(), value)));
        }
        Ok(user)
    }

    /// A padded ID is refused, not trimmed: whoever trims it would make two users one.
    pub fn is_valid_id(id: &str) -> bool {
        !id.is_empty() && !visible::is_padded(id) && xml::is_legal_text(id)
    }

    pub fn member(&self) -> &Member {
        &self.member
    }

    pub fn id(&self) -> &str {
        &self.member.id
    }

    /// Which claims were withheld and why, for the log.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether the user proved who they are after `asked`. That and `now` are on our clock, and the token's times are
    /// on the site's, so ages are compared. Fails with the reason.
    pub fn signed_in_since(&self, asked: Timestamp, now: Timestamp) -> Result<(), String> {
        let Some(auth_time) = self.auth_time else {
            return Err("the token has no auth_time".into());
        };
        let session_age = self.issued - auth_time;
        // A user can hold a token back until the request is as old as the session, so the times must be in order too.
        // Where the site's clock may be behind, it is enough that the token followed the sign-in at once.
        let at_once = if self.issued < asked { 5 } else { 1 };
        let is_in_order = auth_time >= asked || session_age <= at_once;
        if session_age <= now - asked && is_in_order {
            return Ok(());
        }
        Err(format!(
            "the token's auth_time is {session_age} s before its iat, and before the request"
        ))
    }

    /// Whether `claim` is the claim of groups, under any of its names.
    pub fn is_groups(&self, claim: &str) -> bool {
        self.names.path(claim) == self.names.path("groups")
    }

    /// A claim that is text or an integer, and not empty.
    pub fn text(&self, claim: &str) -> Option<Cow<'_, str>> {
        self.names
            .find(&self.claims, claim)
            .and_then(identifier)
            .filter(|text| !text.is_empty())
    }

    /// Whether the claim is there at all, whatever its type.
    pub fn has(&self, claim: &str) -> bool {
        self.names
            .find(&self.claims, claim)
            .is_some_and(|value| value.as_str().is_none_or(|text| !text.trim().is_empty()))
    }

    /// A claim's values as text: one for a plain claim, several for a list.
    pub fn values(&self, claim: &str) -> Vec<String> {
        if self.is_groups(claim) {
            return self.member.groups.clone();
        }
        let values = self
            .names
            .find(&self.claims, claim)
            .map(items)
            .unwrap_or_default()
            .iter();
        let text = |value: &Value| match value {
            Value::String(text) => Some(text.clone()),
            Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
            _ => None,
        };
        values.filter_map(text).collect()
    }
}

impl Member {
    /// Someone whom no token has vouched for, so that the command can explain the rules. No function calls this.
    pub fn supposed(source: &Trust, id: String, groups: Vec<String>, acr: Vec<String>) -> Self {
        Self {
            id,
            source: source.source.clone(),
            groups,
            acr,
            authenticated: Timestamp(0),
            claims: BTreeMap::new(),
            remark: None,
        }
    }

    /// A user out of a ticket, with no more than their source may say under today's settings.
    pub fn within(&self, trust: &Trust) -> Result<Self, Refusal> {
        if self.source != trust.source || !trust.owns(&self.id) {
            return Err(Code::NotPermitted.because("the user's ID is now another source's"));
        }
        let mut member = self.keeping(|group| trust.gives(group));
        member.acr.retain(|_| trust.gives_acr());
        Ok(member)
    }

    pub fn source(&self) -> &str {
        self.source.as_deref().unwrap_or(FIRST_SOURCE)
    }

    pub fn is_from_first_source(&self) -> bool {
        self.source.is_none()
    }

    pub fn kept_claim(&self, claim: &str) -> Option<&str> {
        self.claims.get(claim).map(String::as_str)
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    pub fn groups(&self) -> &[String] {
        &self.groups
    }

    pub fn acr(&self) -> &[String] {
        &self.acr
    }

    /// `auth_time`, or without one the moment when the site vouched for the user: the freshest that we know of.
    pub fn authenticated(&self) -> Timestamp {
        self.authenticated
    }

    /// The same user with fewer groups, to keep a ticket small.
    pub fn keeping(&self, keep: impl Fn(&str) -> bool) -> Self {
        Self {
            groups: self
                .groups
                .iter()
                .filter(|group| keep(group))
                .cloned()
                .collect(),
            id: self.id.clone(),
            source: self.source.clone(),
            acr: self.acr.clone(),
            authenticated: self.authenticated,
            claims: self.claims.clone(),
            remark: None,
        }
    }

    /// For the log, when access is refused.
    pub fn describe_groups(&self) -> String {
        let (count, list) = (self.groups.len(), self.groups.join(", "));
        match &self.remark {
            Some(remark) => format!("the user has {count} groups: {}; {remark}", Quoted(&list)),
            None => format!("the token has {count} groups: {}", Quoted(&list)),
        }
    }
}

fn remark_on_groups(claims: &Map<String, Value>, trust: &Trust, sent: &[String]) -> Option<String> {
    let path = trust.names.path("groups");
    if !sent.is_empty() {
        let mapped = |_| {
            format!(
                "the source's table `groups` made them from {}",
                Quoted(&sent.join(", "))
            )
        };
        return trust.groups.as_ref().map(mapped);
    }
    // Entra leaves out `groups` above 200, and says so here.
    if claims
        .get("_claim_names")
        .is_some_and(|moved| moved.get(path).is_some())
    {
        return Some(
            "the issuer left the groups out (group overage); have it send only this application's \
             groups"
                .into(),
        );
    }
    let shape = odd_shape(trust.names.find(claims, "groups")?)?;
    Some(format!("the claim {path:?} {shape}"))
}
