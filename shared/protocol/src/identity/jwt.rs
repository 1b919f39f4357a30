//! JSON Web Tokens in compact form (RFC 7515), up to the check of their signature.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::algorithm::Algorithm;
use super::claims::{identifier, seconds};
use super::jwks::KeySet;
use super::trust::Trust;
use crate::error::{Code, Quoted, Refusal};
use crate::limits::{FETCHED_JWT_BYTES, JWT_BYTES};
use crate::timestamp::Timestamp;
use crate::{crypto, text};

/// A token whose signature has not been checked.
pub struct Token<'a> {
    header: Header,
    signed_part: &'a str,
    payload: &'a str,
    signature: Vec<u8>,
}

/// `jwk`, `jku` and `x5c` are never read: keys come only from the settings.
#[derive(Deserialize)]
struct Header {
    alg: String,
    kid: Option<String>,
    crit: Option<Value>,
}

/// Claims whose signature has been verified.
pub struct VerifiedClaims(pub(super) Map<String, Value>);

impl VerifiedClaims {
    /// Whom the token is about, for the log of one that may still break a rule.
    pub fn subject(&self, trust: &Trust) -> Option<String> {
        trust.id_for_log(&identifier(trust.names.find(&self.0, "sub")?)?)
    }

    /// Its `iat`, if it was made for the sign-in that has this nonce.
    pub fn issued_for(&self, nonce: &str) -> Option<Timestamp> {
        seconds(self.0.get("iat")).filter(|_| self.0.get("nonce").is_some_and(|own| own == nonce))
    }
}

impl<'a> Token<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Refusal> {
        Self::parse_within(text, JWT_BYTES)
    }

    /// For one that we fetched from its issuer, and that no stranger could have sent.
    pub fn parse_fetched(text: &'a str) -> Result<Self, Refusal> {
        Self::parse_within(text, FETCHED_JWT_BYTES)
    }

    fn parse_within(text: &'a str, limit: usize) -> Result<Self, Refusal> {
        if text.len() > limit {
            return Err(Code::TooLarge.because(format!(
                "the token has {} bytes; the limit is {limit}",
                text.len()
            )));
        }
        match Self::split(text.trim()) {
            None => Err(Code::BadToken.because(
                "the token is not a signed JWT: three parts in base64url without padding",
            )),
            // RFC 7515, 4.1.11.
            Some(token) if token.header.crit.is_some() => {
                Err(Code::BadToken.because("the token has a `crit` header"))
            }
            Some(token) => Ok(token),
        }
    }

    fn split(text: &'a str) -> Option<Self> {
        let (signed_part, signature) = text.rsplit_once('.')?;
        let (header, payload) = signed_part.split_once('.')?;
        let header = serde_json::from_slice(&text::from_base64url(header)?).ok()?;
        Some(Self {
            header,
            signed_part,
            payload,
            signature: text::from_base64url(signature)?,
        })
    }

    /// `None` means that no secret fits, which a newer secret might.
    pub fn verify_with_secrets<'k>(
        &self,
        mut secrets: impl Iterator<Item = &'k str>,
    ) -> Result<Option<VerifiedClaims>, Refusal> {
        if self.header.alg != "HS256" {
            return Err(self.wrong_algorithm("HS256"));
        }
        let fits = secrets.any(|secret| self.is_signed_with(secret.as_bytes()));
        fits.then(|| self.claims()).transpose()
    }

    /// `None` means that no key fits, which a newer set might.
    pub fn verify_with_keys(&self, keys: &KeySet) -> Result<Option<VerifiedClaims>, Refusal> {
        let Some(algorithm) = Algorithm::named(&self.header.alg) else {
            return Err(self.wrong_algorithm(Algorithm::NAMES));
        };
        let fits = keys.verifies(
            self.key_id(),
            algorithm,
            self.signed_part.as_bytes(),
            &self.signature,
        );
        fits.then(|| self.claims()).transpose()
    }

    pub fn key_id(&self) -> Option<&str> {
        self.header.kid.as_deref()
    }

    /// To show to an operator. No user can be made of them.
    pub fn unverified_claims(&self) -> Result<Map<String, Value>, Refusal> {
        let claims =
            text::from_base64url(self.payload).and_then(|json| serde_json::from_slice(&json).ok());
        claims.ok_or_else(|| Code::BadToken.because("the token's payload is not a JSON object"))
    }

    pub(super) fn is_signed_with(&self, key: &[u8]) -> bool {
        crypto::hmac_sha256_matches(key, self.signed_part.as_bytes(), &self.signature)
    }

    fn claims(&self) -> Result<VerifiedClaims, Refusal> {
        self.unverified_claims().map(VerifiedClaims)
    }

    fn wrong_algorithm(&self, expected: &str) -> Refusal {
        Code::BadToken.because(format!(
            "the token's alg is {}; the settings call for {expected}",
            Quoted(&self.header.alg)
        ))
    }
}
