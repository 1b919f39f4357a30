//! Identity and Access Management: who exists, and what proves it.

pub(super) mod access_keys;
pub(super) mod agencies;
pub(super) mod auth;
pub(super) mod metadata;
mod signing;
pub(super) mod temporary;
pub(super) mod tokens;
pub(super) mod users;

use std::collections::BTreeMap;

use super::Expiring;
use super::api::{Body, Refusal, ensure};
use crate::web::Call;

const BAD_PARAMETER: &str = "IAM.0007";
const NOT_AUTHENTICATED: &str = "IAM.0001";
const FORBIDDEN: &str = "IAM.0003";
const NOT_FOUND: &str = "IAM.0004";

/// The account's projects, as name and ID.
const PROJECTS: [(&str, &str); 2] =
    [("cn-north-4", PROJECT_ID), ("ap-southeast-3", "33333333333333333333333333333333")];
const PROJECT_ID: &str = "fedcba9876543210fedcba9876543210";

/// Whoever a key or token stands for.
#[derive(Clone)]
pub(super) enum Principal {
    User {
        name: String,
    },
    Federated {
        name: String,
        provider: String,
        groups: Vec<String>,
    },
    Agency {
        name: String,
        assumed_by: String,
        session: Option<String>,
    },
    /// A FunctionGraph function's agency, perhaps limited to some secrets.
    Function {
        secrets: Option<Vec<String>>,
        read_only: bool,
    },
}

impl Principal {
    fn name(&self) -> &str {
        match self {
            Self::User { name } | Self::Federated { name, .. } | Self::Agency { name, .. } => name,
            Self::Function { .. } => "function",
        }
    }

    fn is_user(&self, user: &str) -> bool {
        matches!(self, Self::User { name } if name == user)
    }
}

#[derive(Default)]
pub(super) struct Iam {
    users: BTreeMap<String, users::User>,
    /// Oldest first.
    keys: Vec<access_keys::AccessKey>,
    agencies: BTreeMap<String, agencies::Agency>,
    tokens: Expiring<tokens::Token>,
    /// By access key.
    temporary_keys: Expiring<temporary::TemporaryKey>,
    login_tokens: Expiring<Principal>,
}

impl Iam {
    pub(super) fn prune(&mut self, now: i64) {
        self.tokens.prune(now);
        self.temporary_keys.prune(now);
        self.login_tokens.prune(now);
    }

    fn end_tokens_of(&mut self, user: &str) {
        self.tokens.retain(|token| !token.principal.is_user(user));
    }
}

fn body(call: &Call) -> Result<Body, Refusal> {
    ensure((1..=32 << 10).contains(&call.body.len()), 400, "IAM.1101", "the body is empty or over 32 KB")?;
    Body::read(call, "IAM.0011")
}

/// The one entry of `auth.identity.methods`.
fn method(body: &Body) -> Option<&str> {
    match body.get("auth.identity.methods")?.as_array()?.as_slice() {
        [method] => method.as_str(),
        _ => None,
    }
}
