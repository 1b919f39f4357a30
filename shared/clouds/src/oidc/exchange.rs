//! A code for tokens: the request, and what its answer means.

use fedbridge_protocol::keys::Hidden;
use fedbridge_protocol::text;
use serde_json::Value;

use crate::http::{HttpError, HttpRequest, HttpResponse};

use super::error::OidcError;

/// How the client proves itself at the token endpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClientAuth {
    Basic,
    Post,
    None,
}

/// RFC 6749, 4.1.3, with PKCE.
pub struct CodeExchange<'a> {
    pub code: &'a str,
    pub code_verifier: &'a str,
    pub redirect_uri: &'a str,
    pub client_id: &'a str,
    pub client_secret: &'a str,
    pub client_auth: ClientAuth,
}

pub struct Tokens {
    pub id_token: Hidden,
    pub access_token: Option<Hidden>,
}

impl CodeExchange<'_> {
    /// RFC 6749, 2.3.1: each half is escaped first.
    fn basic_pair(&self) -> String {
        text::base64(format!(
            "{}:{}",
            text::percent(self.client_id),
            text::percent(self.client_secret)
        ))
    }

    pub(super) fn request(&self, token_endpoint: &str) -> Result<HttpRequest, HttpError> {
        let mut request =
            HttpRequest::new("POST", token_endpoint)?.with("accept", "application/json");
        let mut form = vec![
            ("grant_type", "authorization_code"),
            ("code", self.code),
            ("redirect_uri", self.redirect_uri),
            ("code_verifier", self.code_verifier),
        ];
        match self.client_auth {
            ClientAuth::Basic => {
                request = request.with("authorization", format!("Basic {}", self.basic_pair()));
            }
            ClientAuth::Post => form.extend([
                ("client_id", self.client_id),
                ("client_secret", self.client_secret),
            ]),
            ClientAuth::None => form.push(("client_id", self.client_id)),
        }
        Ok(request.form(&form))
    }

    pub(super) fn tokens_in(&self, response: &HttpResponse) -> Result<Tokens, OidcError> {
        let json = response.json();
        let field = |name| json.get(name).and_then(Value::as_str);
        let reason = || {
            let sent = [
                self.code,
                self.code_verifier,
                self.client_secret,
                &self.basic_pair(),
            ];
            let words = field("error_description")
                .map(|words| format!(" ({})", text::reason(words, &sent)));
            words.unwrap_or_default()
        };
        match (response.status, field("error")) {
            (status, error) if is_about_the_code(status, error) => Err(OidcError::CodeRefused {
                error: text::loggable(error),
                reason: reason(),
            }),
            (200, _) => Ok(Tokens {
                id_token: field("id_token").ok_or(OidcError::NoIdToken)?.into(),
                access_token: field("access_token").map(Hidden::from),
            }),
            (status, error) => Err(OidcError::ClientRefused {
                status,
                reason: reason(),
                error: text::loggable(error),
            }),
        }
    }
}

/// Whether a failed exchange is the fault of the code, which a stranger can choose, and not of our settings.
/// RFC 6749, 5.2 has 400 and `invalid_grant`, but Auth0 answers 403, and others call a junk code `invalid_request`.
fn is_about_the_code(status: u16, error: Option<&str>) -> bool {
    match error {
        Some("invalid_grant" | "invalid_code" | "bad_verification_code") => true,
        Some("invalid_client" | "unauthorized_client" | "unsupported_grant_type") => false,
        _ => matches!(status, 400 | 403 | 413 | 414 | 422 | 431),
    }
}
