//! The workloads that one rule is for: its `source` and `claims`.

use std::collections::BTreeMap;
use std::fmt;

use fedbridge_protocol::identity::Member;
use serde::Serialize;

use crate::sources::Platform;
use crate::table::{SettingsError, Table};

/// At GitHub a stranger can start these jobs, and their tokens have the repository's own main branch.
const STRANGERS_EVENTS: [&str; 8] = [
    "pull_request_target",
    "workflow_run",
    "issues",
    "issue_comment",
    "discussion",
    "discussion_comment",
    "fork",
    "watch",
];

#[derive(Debug, Serialize)]
pub struct Workloads {
    pub source: String,
    /// Never empty.
    pub claims: BTreeMap<String, String>,
}

impl Workloads {
    /// None if the rule is for people.
    pub(super) fn read(
        rule: &Table<'_>,
        platforms: &[Platform],
    ) -> Result<Option<Self>, SettingsError> {
        let claims = rule.map("claims", Table::text)?;
        let Some(source) = rule.text("source")? else {
            return match rule.table("claims")?.is_present() {
                true => Err(rule.error("claims", "is for workloads, and needs `source`")),
                false => Ok(None),
            };
        };
        let Some(platform) = platforms.iter().find(|platform| platform.name() == source) else {
            return Err(rule.error(
                "source",
                "must name a [sources.NAME] with kind = \"workload\"; people are named by \
                 `groups` or `users`",
            ));
        };
        for key in ["groups", "users", "require_acr"] {
            if rule.list(key)?.is_some() {
                return Err(rule.error(key, "is for people, and this rule is for workloads"));
            }
        }
        // Every token that gets this far has the same `iss` and `aud`.
        if claims
            .keys()
            .all(|name| ["iss", "aud"].contains(&name.as_str()))
        {
            return Err(rule.error(
                "claims",
                "must say which workloads, as in { repository_id = \"4211\" }",
            ));
        }
        if let Some((name, _)) = claims.iter().find(|(_, value)| value.contains('*')) {
            return Err(rule.error(
                "claims",
                format!("has a \"*\" in {name:?}; a claim must match exactly"),
            ));
        }
        if let Some(owners) = platform.owner_claims()
            && !owners.iter().any(|name| {
                claims
                    .get(*name)
                    .is_some_and(|value| *name != "sub" || names_an_owner(value))
            })
        {
            return Err(rule.error(
                "claims",
                format!(
                    "must fix one of {}, since anyone can get a token from {}",
                    owners.join(", "),
                    platform.issuer
                ),
            ));
        }
        Ok(Some(Self { source, claims }))
    }

    pub fn includes(&self, member: &Member) -> bool {
        member.source() == self.source && self.difference(member).is_none()
    }

    /// The first claim that keeps this member out.
    pub fn difference(&self, member: &Member) -> Option<&str> {
        let differs = |(name, value): &(&String, &String)| {
            member.workload_claim(name).as_ref() != Some(value)
        };
        if let Some((name, _)) = self.claims.iter().find(differs) {
            return Some(name);
        }
        let is_a_strangers = member
            .workload_claim("event_name")
            .is_some_and(|event| STRANGERS_EVENTS.contains(&event.as_str()));
        (is_a_strangers && !self.claims.contains_key("event_name")).then_some("event_name")
    }

    /// Whether it keeps out some of a repository's jobs, at GitHub or GitLab.
    pub fn fixes_a_branch(&self) -> bool {
        let narrowing = [
            "sub",
            "ref",
            "ref_path",
            "ref_protected",
            "workflow_ref",
            "environment",
            "environment_protected",
        ];
        narrowing.iter().any(|name| self.claims.contains_key(*name))
    }

    /// Whether every workload of `other` is one of these.
    pub fn covers(&self, other: &Self) -> bool {
        let is_fixed_alike = |(name, value)| other.claims.get::<String>(name) == Some(value);
        self.source == other.source && self.claims.iter().all(is_fixed_alike)
    }
}

impl fmt::Display for Workloads {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.source)?;
        self.claims
            .iter()
            .try_for_each(|(name, value)| write!(formatter, " {name}={value}"))
    }
}

/// Each repository chooses the parts of its own `sub`, so a stranger's can equal one that has none of these.
fn names_an_owner(sub: &str) -> bool {
    let owners = [
        "repo",
        "repository_id",
        "repository_owner",
        "repository_owner_id",
        "project_path",
        "project_id",
    ];
    // Its parts are `name:value`, and a colon in a value is escaped.
    sub.split(':').step_by(2).any(|name| owners.contains(&name))
}
