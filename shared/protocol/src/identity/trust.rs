//! How much of what one source says about a user is believed. No source can speak for another.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Map, Value};

use super::claims::{ClaimNames, items, remove_path};
use super::contact::{self, EmailTrust};
use crate::error::{Code, Quoted, Refusal};

type Claims = Map<String, Value>;

/// The name of `[login]` among the sources.
pub const FIRST_SOURCE: &str = "login";

/// The default is the first source, with no other beside it and no limit.
#[derive(Clone, Debug, Default)]
pub struct Trust {
    /// Absent for the first source, whose IDs have no prefix.
    pub source: Option<String>,
    /// For the first source: the names of the others.
    pub others: Vec<String>,
    pub names: ClaimNames,
    pub email: EmailTrust,
    /// Each of our groups, with the source's own that give it; `"*"` is all its users. Absent, groups are taken as sent.
    pub groups: Option<BTreeMap<String, BTreeSet<String>>>,
    /// Absent, any address is taken.
    pub email_domains: Option<Vec<String>>,
}

impl Trust {
    pub fn name(&self) -> &str {
        self.source.as_deref().unwrap_or(FIRST_SOURCE)
    }

    pub fn is_first(&self) -> bool {
        self.source.is_none()
    }

    /// Whether it can put a user in this group of ours.
    pub fn gives(&self, group: &str) -> bool {
        self.groups
            .as_ref()
            .is_none_or(|table| table.contains_key(group))
    }

    /// Whether what it says of how a user signed in counts.
    pub fn gives_acr(&self) -> bool {
        self.is_first() || self.names.is_renamed("acr")
    }

    /// Whether a user of this source can have this ID.
    pub fn owns(&self, id: &str) -> bool {
        let prefix = id.split_once('/').map(|(prefix, _)| prefix);
        match &self.source {
            Some(own) => prefix == Some(own),
            // Some services ignore the case of an ID.
            None => prefix.is_none_or(|prefix| {
                let prefix = prefix.to_uppercase().to_lowercase();
                !self.others.contains(&prefix)
            }),
        }
    }

    /// The ID by which everything knows the user whom the source calls `theirs`.
    pub(super) fn id(&self, theirs: String) -> Result<String, Refusal> {
        match &self.source {
            Some(name) => Ok(format!("{name}/{theirs}")),
            None if self.owns(&theirs) => Ok(theirs),
            None => Err(Code::BadUser.because(format!(
                "the ID {} begins with the name of another source",
                Quoted(&theirs)
            ))),
        }
    }

    /// The same for someone who may yet be refused. None if it would pass for another source's user.
    pub fn id_for_log(&self, theirs: &str) -> Option<String> {
        self.id(theirs.chars().take(256).collect()).ok()
    }

    pub(super) fn our_groups(&self, theirs: Vec<String>) -> Vec<String> {
        let Some(table) = &self.groups else {
            return theirs;
        };
        let is_given = |needed: &BTreeSet<String>| {
            needed.contains("*") || theirs.iter().any(|group| needed.contains(group))
        };
        let given = table.iter().filter(|(_, needed)| is_given(needed));
        given.map(|(ours, _)| ours.clone()).collect()
    }

    /// The claims that the source may give, and the names under which they are then found.
    pub(super) fn narrow(&self, id: &str, claims: Claims) -> (Claims, ClaimNames) {
        if self.is_first() {
            return (claims, self.names.clone());
        }
        let named = ["email", "name"].into_iter().chain(self.names.renamed());
        let mut given: Claims = named
            .filter_map(|ours| Some((ours.to_owned(), self.names.find(&claims, ours)?.clone())))
            .collect();
        given.remove("groups");
        given.insert("sub".into(), id.into());
        (given, ClaimNames::keeping(self.names.kept.clone()))
    }

    /// Removes each address outside `email_domains`, and returns a line for the log about each.
    pub(super) fn withhold_foreign_addresses(
        &self,
        claims: &mut Claims,
        names: &ClaimNames,
    ) -> Vec<String> {
        let Some(domains) = &self.email_domains else {
            return Vec::new();
        };
        // With a second `@`, or a list in one text, a reader might take another part for the domain.
        let is_within = |address: &Value| {
            let parts = address.as_str().and_then(|text| text.split_once('@'));
            parts.is_some_and(|(_, domain)| {
                domains.iter().any(|own| own.eq_ignore_ascii_case(domain))
            })
        };
        let mut lines = Vec::new();
        for (path, value) in contact::addresses(claims, names) {
            if !items(&value).iter().all(is_within) {
                remove_path(claims, &path);
                // Without any domain, no address is expected.
                lines.extend((!domains.is_empty()).then(|| {
                    format!(
                        "the claim {} is withheld: it is not within the source's email_domains",
                        Quoted(&path)
                    )
                }));
            }
        }
        lines
    }
}
