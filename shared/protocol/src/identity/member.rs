//! Whoever the rules judge: a person or a workload.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::claims::{at_path, identifier, scalar};
use super::trust::{FIRST_SOURCE, Trust};
use crate::error::{Code, Quoted, Refusal};
use crate::timestamp::Timestamp;
use crate::visible;

/// Of a claim that is kept. It travels in tickets, and some of those in URLs.
pub(super) const KEPT_CHARS: usize = 256;

/// The part of a user that decides access. It comes from a [`User`](super::User), from a workload's token, or out of
/// a ticket sealed under `grant`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Member {
    pub(super) id: String,
    /// Absent for the first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) source: Option<String>,
    pub(super) groups: Vec<String>,
    /// How the user signed in: the claim `acr`, or each member of it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) acr: Vec<String>,
    pub(super) authenticated: Timestamp,
    /// Those of [`ClaimNames::kept`] that the token had.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) claims: BTreeMap<String, String>,
    /// Why the groups may not be the expected ones.
    #[serde(skip)]
    pub(super) remark: Option<String>,
    /// All that a workload's token says. It is no person's, and is never sealed.
    #[serde(skip)]
    pub(super) workload: Option<Map<String, Value>>,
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
            workload: None,
        }
    }

    /// The same for a workload whose token would have these claims.
    pub fn supposed_workload(source: &Trust, claims: Map<String, Value>) -> Self {
        Self {
            workload: Some(claims),
            ..Self::supposed(source, String::new(), Vec::new(), Vec::new())
        }
    }

    /// It has no group and no `acr`, whatever its token says.
    pub(super) fn of_workload(
        claims: Map<String, Value>,
        trust: &Trust,
        issued: Timestamp,
    ) -> Result<Self, Refusal> {
        let id = claims.get("sub").and_then(identifier).unwrap_or_default();
        if visible::is_padded(&id) || id.is_empty() {
            return Err(Code::BadUser.because(format!("the token's sub is {}", Quoted(&id))));
        }
        let kept = trust.names.kept.iter().filter_map(|name| {
            let value = scalar(at_path(&claims, name)?)?;
            Some((name.clone(), value.chars().take(KEPT_CHARS).collect()))
        });
        Ok(Self {
            id: trust.id(id.into_owned())?,
            authenticated: issued,
            claims: kept.collect(),
            ..Self::supposed_workload(trust, claims)
        })
    }

    pub fn is_workload(&self) -> bool {
        self.workload.is_some()
    }

    /// A claim of a workload's token that is text, a number or a flag.
    pub fn workload_claim(&self, path: &str) -> Option<String> {
        scalar(at_path(self.workload.as_ref()?, path)?)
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
            workload: self.workload.clone(),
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
