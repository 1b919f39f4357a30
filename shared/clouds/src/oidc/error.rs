//! How a call to a provider fails.

use fedbridge_protocol::urls::UrlError;
use fedbridge_protocol::{Code, Quoted, Refusal};

use crate::http::HttpError;

#[derive(Debug, thiserror::Error)]
pub enum OidcError {
    #[error("{what}: {error}")]
    Http { what: String, error: HttpError },
    #[error("{what} answered {status}")]
    Status { what: String, status: u16 },
    #[error("OIDC discovery at {url}: {problem}")]
    Discovery {
        url: String,
        problem: DiscoveryError,
    },
    #[error("the JWKS is not JSON with a list of `keys`")]
    NotAKeySet,
    #[error("the JWKS is empty: the provider has no signing key; give it one")]
    NoSigningKey,
    #[error(
        "the provider refused the code with the error {error}{reason}: it is used, expired, made \
         up or another sign-in's"
    )]
    CodeRefused { error: String, reason: String },
    #[error("the token endpoint answered {status} with the error {error}{reason}")]
    ClientRefused {
        status: u16,
        error: String,
        reason: String,
    },
    #[error("the provider's {name}, {}, {problem}", Quoted(.url))]
    Endpoint {
        name: &'static str,
        url: String,
        problem: UrlError,
    },
    #[error("the token endpoint gave no id_token")]
    NoIdToken,
    #[error("userinfo: it answered {0}, and not with the user as plain JSON")]
    Userinfo(u16),
}

#[derive(Debug, thiserror::Error)]
pub enum DiscoveryError {
    #[error("{}", Quoted(&.0.to_string()))]
    Json(#[from] serde_json::Error),
    #[error("its issuer is {}, and the setting issuer must equal it", Quoted(.0))]
    Issuer(String),
    #[error("it has no {0}")]
    Missing(&'static str),
    #[error("{} {}", Quoted(.0), .1)]
    Endpoint(String, UrlError),
}

impl OidcError {
    /// AD FS answers every call to its own userinfo in this way, so nothing is lost by it.
    pub fn is_userinfo_closed(&self) -> bool {
        matches!(self, Self::Userinfo(401))
    }

    /// Whether the provider has said that it does not know the client, or its secret (RFC 6749, 5.2).
    pub fn is_about_the_client(&self) -> bool {
        match self {
            Self::ClientRefused { status, error, .. } => {
                *status == 401 || error.ends_with("_client")
            }
            _ => false,
        }
    }
}

impl From<OidcError> for Refusal {
    fn from(error: OidcError) -> Self {
        let code = match error {
            OidcError::CodeRefused { .. } => Code::BadToken,
            _ => Code::LoginUnavailable,
        };
        code.because(error.to_string())
    }
}
