//! What a trip to the browser is for.

use std::fmt;

use fedbridge_shared::Route;
use fedbridge_shared::access::Target;
use serde::{Deserialize, Serialize};

/// Profiles store the first two.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Wish {
    App {
        app: String,
    },
    Agency(Target),
    #[serde(skip)]
    Login,
}

impl Wish {
    /// The routes that begin and end the sign-in.
    pub(super) fn routes(&self) -> (Route, Route) {
        match self {
            Self::App { .. } => (Route::TokenAuthorize, Route::TokenRedeem),
            Self::Agency(_) | Self::Login => (Route::AgencyAuthorize, Route::AgencyRedeem),
        }
    }

    pub(super) fn parameters(&self) -> Vec<(&'static str, &str)> {
        match self {
            Self::App { app } => vec![("app", app)],
            Self::Agency(target) => parameters(target),
            Self::Login => vec![("login", "1")],
        }
    }
}

pub(super) fn parameters(target: &Target) -> Vec<(&'static str, &str)> {
    let account = target.account.as_deref().map(|name| ("account", name));
    account
        .into_iter()
        .chain([("agency", target.agency.as_str())])
        .collect()
}

impl fmt::Display for Wish {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::App { app } => write!(formatter, "the app {app}"),
            Self::Agency(target) => write!(formatter, "the agency {target}"),
            Self::Login => formatter.write_str("a login"),
        }
    }
}
