//! `[sources.NAME]` with `kind = "workload"`: a platform that gives its CI jobs or pods a token. Nobody signs in there.

use fedbridge_clouds::oidc::Discovery;
use fedbridge_protocol::identity::{ClaimNames, TokenRules, Trust};
use fedbridge_protocol::timestamp::DAY;
use fedbridge_protocol::{Timestamp, urls};

use super::tokens::TokenKeys;
use crate::table::{SettingsError, Table};

pub(super) const KIND: &str = "workload";
pub(super) const KEYS: &[&str] = &[
    "kind",
    "issuer",
    "jwks_url",
    "discovery_url",
    "max_lifetime_seconds",
];

/// What names the code and the run, at GitHub Actions, GitLab and Kubernetes.
const LOGGED: &[&str] = &[
    "repository",
    "run_id",
    "ref",
    "environment",
    "event_name",
    "project_path",
    "pipeline_id",
    "job_id",
    "kubernetes.io.namespace",
    "kubernetes.io.pod.name",
];

const AT_GITHUB: &[&str] = &[
    "repository_id",
    "repository_owner_id",
    "repository",
    "repository_owner",
    "sub",
];
/// `job_project_id` and its like are missing: in a fork's merge request they name the project that it is made to.
const AT_GITLAB: &[&str] = &[
    "project_id",
    "namespace_id",
    "project_path",
    "namespace_path",
    "sub",
];

/// The issuers that give a token to anyone, each with the claims that a stranger's cannot share with ours.
const PUBLIC: [(&str, &[&str]); 3] = [
    ("token.actions.githubusercontent.com", AT_GITHUB),
    ("gitlab.com", AT_GITLAB),
    ("jihulab.com", AT_GITLAB),
];

#[derive(Debug)]
pub struct Platform {
    pub issuer: String,
    pub keys: TokenKeys,
    pub max_lifetime: i64,
    /// Its `kept` are the claims for the log.
    pub trust: Trust,
}

impl Platform {
    pub(super) fn read(
        table: &Table<'_>,
        name: &str,
        logged: &[String],
    ) -> Result<Self, SettingsError> {
        table.allow(&[KEYS])?;
        table.parsed("issuer", urls::base_url)?;
        let issuer = table.required("issuer")?;
        let keys = match (
            table.parsed("jwks_url", urls::address)?,
            table.parsed("discovery_url", urls::address)?,
        ) {
            (Some(_), Some(_)) => {
                return Err(table.error("discovery_url", "is of no use beside jwks_url; keep one"));
            }
            (Some(url), None) => TokenKeys::Jwks(url),
            (None, url) => TokenKeys::Discovered(Discovery::new(&issuer, url).for_keys()),
        };
        let mut kept: Vec<_> = LOGGED.iter().map(|claim| claim.to_string()).collect();
        kept.extend(
            logged
                .iter()
                .filter(|claim| !LOGGED.contains(&claim.as_str()))
                .cloned(),
        );
        Ok(Self {
            issuer,
            keys,
            // GitLab's lasts as long as its job may.
            max_lifetime: table.number("max_lifetime_seconds", DAY, 1..=31 * DAY)?,
            trust: Trust {
                source: Some(name.to_owned()),
                names: ClaimNames::keeping(kept),
                ..Trust::default()
            },
        })
    }

    pub fn name(&self) -> &str {
        self.trust.name()
    }

    /// If anyone can get a token here, the claims of which a rule must fix one.
    pub fn owner_claims(&self) -> Option<&'static [&'static str]> {
        let url = urls::web_url(&self.issuer).ok()?;
        // An issuer with a path is one enterprise's own.
        let host = url.host_str().filter(|_| url.path() == "/")?;
        let public = PUBLIC.iter().find(|(own, _)| *own == host);
        public.map(|(_, claims)| *claims)
    }

    /// The functions enforce them, and `inspect` explains them.
    pub fn rules<'a>(&'a self, public_url: &'a str, now: Timestamp, skew: i64) -> TokenRules<'a> {
        TokenRules {
            issuer: &self.issuer,
            audience: public_url,
            trust: &self.trust,
            now,
            skew,
        }
    }
}
