//! What a profile decides about a sign-in.

use fedbridge_protocol::saml::NameIdFormat;

pub enum Start {
    /// The service provider takes no unsolicited response, and this link makes it send a request.
    Link(String),
    /// A sign-in with no request. The page to land on goes in an attribute or in RelayState.
    Unsolicited {
        service: Option<String>,
        relay_state: Option<String>,
    },
}

/// Which element of a response is signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signing {
    Assertion,
    Response,
    Both,
}

pub struct NameIdPolicy {
    /// For a request that names no format.
    pub default: NameIdFormat,
    /// It includes the default.
    pub allowed: Vec<NameIdFormat>,
}

/// What `fedbridge check` warns of.
pub struct Advice {
    pub problem: String,
    pub cure: &'static str,
}

impl NameIdPolicy {
    pub(super) fn only(format: NameIdFormat) -> Self {
        Self {
            default: format,
            allowed: vec![format],
        }
    }
}
