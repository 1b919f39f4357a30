//! Whose tokens a source sends, and what verifies them.

use fedbridge_clouds::oidc::Discovery;
use fedbridge_protocol::Timestamp;
use fedbridge_protocol::identity::{TokenKind, TokenRules, Trust};
use fedbridge_protocol::keys::Secret;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tokens {
    pub issuer: String,
    /// With one they are ID tokens. Without, each is made for the address that it is sent to.
    pub client_id: Option<String>,
    pub keys: TokenKeys,
}

/// What verifies a token. The settings choose it, never the token.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TokenKeys {
    /// HS256 under this secret.
    Shared(Secret),
    Jwks(String),
    Discovered(Discovery),
}

impl Tokens {
    /// For the token of a sign-in that came back to the URL `return_to`. The functions enforce them, and `try` and
    /// `inspect` explain them.
    pub fn rules<'a>(
        &'a self,
        trust: &'a Trust,
        return_to: &'a str,
        now: Timestamp,
        skew: i64,
    ) -> TokenRules<'a> {
        TokenRules {
            issuer: &self.issuer,
            audience: self.client_id.as_deref().unwrap_or(return_to),
            trust,
            now,
            skew,
        }
    }

    /// The kind of token that ends a sign-in with this nonce.
    pub fn kind<'a>(&self, nonce: &'a str) -> TokenKind<'a> {
        match self.client_id {
            Some(_) => TokenKind::Id { nonce },
            None => TokenKind::Handoff { nonce },
        }
    }
}

impl TokenKeys {
    pub fn secret(&self) -> Option<&Secret> {
        match self {
            Self::Shared(secret) => Some(secret),
            Self::Jwks(_) | Self::Discovered(_) => None,
        }
    }
}
