//! What `saml-login` hands to `acs-post` in a ticket. None of it says who the user is.

use serde::{Deserialize, Serialize};

use super::{NameIdFormat, RequestedContext, Status};
use crate::keys::Secret;
use crate::ticket::Purpose;

/// Where an answer goes. `acs-post` holds it against its own metadata before it signs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Addressee {
    pub url: String,
    pub entity_id: String,
    /// Absent when we started the sign-in.
    pub request_id: Option<String>,
    pub relay_state: Option<String>,
}

/// A sign-in that waits for the user.
#[derive(Debug, Serialize, Deserialize)]
pub struct SignIn {
    pub to: Addressee,
    pub forced: bool,
    pub passive: bool,
    pub format: NameIdFormat,
    pub context: Option<RequestedContext>,
    /// The console page to land on, when we started a `huawei-iam` sign-in.
    pub service: Option<String>,
}

/// A valid request that cannot be met.
#[derive(Debug, Serialize, Deserialize)]
pub struct Decline {
    pub to: Addressee,
    pub status: Status,
}

/// A LogoutRequest that waits for the site's own logout.
#[derive(Debug, Serialize, Deserialize)]
pub struct SignOut {
    pub to: Addressee,
    pub status: Status,
}

impl Purpose for SignIn {
    const NAME: &'static str = "login";
    const SECRET: Secret = Secret::Ticket;
}

impl Purpose for Decline {
    const NAME: &'static str = "status";
    const SECRET: Secret = Secret::Ticket;
}

impl Purpose for SignOut {
    const NAME: &'static str = "logout";
    const SECRET: Secret = Secret::Ticket;
}
