//! The status of a response.

use serde::{Deserialize, Serialize};

/// Core 3.2.2.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    Success,
    /// The user is signed out of one source, and may have come from another.
    PartialLogout,
    AuthnFailed,
    NoPassive,
    NoAuthnContext,
    InvalidNameIdPolicy,
    RequestDenied,
    RequestUnsupported,
}

impl Status {
    /// The top-level code, and the second-level one.
    pub fn codes(self) -> (&'static str, Option<&'static str>) {
        match self {
            Self::Success => ("Success", None),
            Self::PartialLogout => ("Success", Some("PartialLogout")),
            Self::AuthnFailed => ("Responder", Some("AuthnFailed")),
            Self::NoPassive => ("Responder", Some("NoPassive")),
            Self::NoAuthnContext => ("Responder", Some("NoAuthnContext")),
            Self::InvalidNameIdPolicy => ("Requester", Some("InvalidNameIDPolicy")),
            Self::RequestDenied => ("Responder", Some("RequestDenied")),
            Self::RequestUnsupported => ("Responder", Some("RequestUnsupported")),
        }
    }
}
