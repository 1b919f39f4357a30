//! The two tickets of a browser's way to the console, and a terminal's login.

use fedbridge_protocol::limits;
use fedbridge_protocol::ticket::{GrantKey, Purpose};
use fedbridge_shared::sources::Remembered;
use serde::{Deserialize, Serialize};

/// It waits for the site.
#[derive(Serialize, Deserialize)]
pub(crate) struct SignIn {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) account: Option<String>,
    pub(crate) agency: Option<String>,
    pub(crate) service: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) asks_to_choose: bool,
    /// The site has been asked for a stronger sign-in.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) has_stepped_up: bool,
}

/// It says who the user is, and serves any number of choices until it ends. The rules are asked at each.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Portal {
    pub(crate) member: Remembered,
    pub(crate) known_as: String,
    /// The only account to show.
    pub(crate) account: Option<String>,
    pub(crate) service: String,
}

/// It says who the user is, for hours. The rules are asked at each use, and nothing but the browser makes another.
#[derive(Serialize, Deserialize)]
pub(crate) struct Login {
    pub(crate) member: Remembered,
    pub(crate) known_as: String,
    /// Of the user's source. Their groups there are not kept, so a new table of groups cannot be applied to them.
    pub(crate) fingerprint: String,
    /// The length that the user allowed.
    pub(crate) seconds: i64,
}

impl Purpose for Login {
    type Key = GrantKey;
    const NAME: &'static str = "terminal-login";
    const SECONDS: i64 = limits::LOGIN_SECONDS;
}

impl Purpose for SignIn {
    type Key = GrantKey;
    const NAME: &'static str = "console";
}

impl Purpose for Portal {
    type Key = GrantKey;
    const NAME: &'static str = "portal";
    const SECONDS: i64 = limits::CHOICE_SECONDS;
}
