//! What each kind of source must do.

use std::fmt::{Debug, Display};

use async_trait::async_trait;
use fedbridge_protocol::Refusal;
use fedbridge_protocol::identity::User;

use super::call::{Call, Return, Trip};

#[async_trait]
pub(super) trait Connector: Debug + Send + Sync {
    /// Where the browser signs in. It may use no secret.
    async fn sign_in_url(&self, call: &Call<'_>, trip: &Trip<'_>) -> Result<String, Refusal>;

    /// Who has come back.
    async fn user(&self, call: &Call<'_>, back: &Return<'_>) -> Result<User, Refusal>;

    /// Tries all that can be tried without a user, for `fedbridge check`.
    async fn check(&self, call: &Call<'_>, return_to: Option<&str>) -> Vec<Finding>;

    async fn sign_out_page(&self, _call: &Call<'_>) -> Result<Option<SignOutPage>, Refusal> {
        Ok(None)
    }
}

/// Where a source signs a user out.
pub struct SignOutPage {
    pub(crate) url: String,
    /// The parameter that says where to come back.
    pub(crate) return_parameter: &'static str,
    pub(crate) returns_state: bool,
}

pub struct Finding {
    /// To follow the name of the source's table, as `.url` and ` keys` do.
    pub subject: &'static str,
    pub outcome: Outcome,
    pub detail: String,
}

/// A warning and a failure say what to do.
pub enum Outcome {
    Pass,
    NotTried,
    Warning(String),
    Failure(String),
}

impl Finding {
    pub(super) fn new(subject: &'static str, outcome: Outcome, detail: impl Display) -> Self {
        Self {
            subject,
            outcome,
            detail: detail.to_string(),
        }
    }

    /// From [`SourceClient::count_keys`](super::SourceClient::count_keys).
    pub fn of_keys(counted: Result<String, Refusal>) -> Self {
        let advice = "check issuer, discovery_url and jwks_url, and network.ca_file if the site \
                      has a private CA";
        Self::of(" keys", counted, advice)
    }

    pub(super) fn of(subject: &'static str, result: Result<String, Refusal>, advice: &str) -> Self {
        match result {
            Ok(detail) => Self::new(subject, Outcome::Pass, detail),
            Err(refusal) => Self::new(subject, Outcome::Failure(advice.to_owned()), refusal),
        }
    }
}
