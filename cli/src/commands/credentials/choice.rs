//! Which keys are wanted, and from where.

use std::path::PathBuf;

use fedbridge_shared::Route;
use serde::{Deserialize, Serialize};

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Choice {
    pub(super) url: String,
    #[serde(flatten)]
    pub(super) source: Source,
    pub(super) ca_file: Option<PathBuf>,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Source {
    App {
        app: String,
    },
    Agency {
        agency: String,
        account: Option<String>,
    },
}

impl Source {
    /// The routes that begin and end the sign-in.
    pub(super) fn routes(&self) -> (Route, Route) {
        match self {
            Self::App { .. } => (Route::TokenAuthorize, Route::TokenRedeem),
            Self::Agency { .. } => (Route::AgencyAuthorize, Route::AgencyRedeem),
        }
    }

    pub(super) fn parameters(&self) -> Vec<(&'static str, &str)> {
        match self {
            Self::App { app } => vec![("app", app)],
            Self::Agency {
                agency,
                account: None,
            } => vec![("agency", agency)],
            Self::Agency {
                agency,
                account: Some(account),
            } => vec![("account", account), ("agency", agency)],
        }
    }
}
