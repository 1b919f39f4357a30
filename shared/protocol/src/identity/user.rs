//! A user whom a source has vouched for.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::claims::{ClaimNames, group_names, identifier, items, odd_shape, scalar, seconds};
use super::contact;
use super::member::{KEPT_CHARS, Member};
use super::trust::Trust;
use crate::error::{Code, Quoted, Refusal};
use crate::limits::HANDOFF_TOKEN_SECONDS;
use crate::timestamp::Timestamp;
use crate::{visible, xml};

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
                workload: None,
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
        values.filter_map(scalar).collect()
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
