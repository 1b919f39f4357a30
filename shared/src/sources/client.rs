//! What one function has for dealing with sources: their published keys, and those of their secrets that it may read.

use std::collections::BTreeMap;
use std::sync::Arc;

use fedbridge_clouds::Clock;
use fedbridge_protocol::identity::{Token, VerifiedClaims};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::{Code, Quoted, Refusal};

use super::documents::Documents;
use super::shared_secret::verify_with_ring;
use super::tokens::TokenKeys;
use crate::cache::Refresh;
use crate::context::Context;
use crate::secrets::SecretReader;

/// A token that no known key fits may be the first under a new one, even if it has a known `kid`, so the keys
/// are fetched once more. The cache bounds how often.
const ATTEMPTS: [Refresh; 2] = [Refresh::WhenDue, Refresh::Now];

pub struct SourceClient {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) skew: i64,
    pub(crate) documents: Arc<Documents>,
    pub(crate) secrets: BTreeMap<Secret, SecretReader>,
}

impl SourceClient {
    /// Fetches what verifies a token. A failure is cached, and reaches whoever then needs it.
    pub(crate) async fn prefetch(&self, context: &Context, keys: &TokenKeys) {
        match keys.secret() {
            Some(secret) => self.reader(secret).prefetch(context).await,
            None => drop(
                self.documents
                    .key_set(context, keys, Refresh::WhenDue)
                    .await,
            ),
        }
    }

    pub async fn verify(
        &self,
        context: &Context,
        token: &Token<'_>,
        keys: &TokenKeys,
    ) -> Result<VerifiedClaims, Refusal> {
        match keys.secret() {
            Some(secret) => self.verify_with_secret(context, token, secret).await,
            None => self.verify_with_key_set(context, token, keys).await,
        }
    }

    /// Says how many of the keys that an issuer publishes could verify a token, and fails if none could.
    pub async fn count_keys(&self, context: &Context, keys: &TokenKeys) -> Result<String, Refusal> {
        match self
            .documents
            .key_set(context, keys, Refresh::WhenDue)
            .await?
            .usable()
        {
            0 => {
                Err(Code::LoginUnavailable
                    .because("the JWKS has no RSA, ECDSA or Ed25519 signing key"))
            }
            count => Ok(format!("the issuer publishes {count}")),
        }
    }

    pub(super) fn reader(&self, secret: &Secret) -> SecretReader {
        let own = self.secrets.get(secret).cloned();
        own.unwrap_or_else(|| SecretReader::new(secret.clone(), None))
    }

    async fn verify_with_secret(
        &self,
        context: &Context,
        token: &Token<'_>,
        secret: &Secret,
    ) -> Result<VerifiedClaims, Refusal> {
        let reader = self.reader(secret);
        let known = reader.get(context).await?;
        if let Ok(claims) = verify_with_ring(token, secret, &known.ring, self.clock.now()) {
            return Ok(claims);
        }
        // It may be the first token under a new secret.
        let newest = reader.get_with(context, Refresh::Now).await?;
        verify_with_ring(token, secret, &newest.ring, self.clock.now())
    }

    async fn verify_with_key_set(
        &self,
        context: &Context,
        token: &Token<'_>,
        keys: &TokenKeys,
    ) -> Result<VerifiedClaims, Refusal> {
        let mut usable = 0;
        for refresh in ATTEMPTS {
            let set = self.documents.key_set(context, keys, refresh).await?;
            if let Some(claims) = token.verify_with_keys(&set)? {
                return Ok(claims);
            }
            usable = set.usable();
        }
        let key_id = Quoted(token.key_id().unwrap_or_default());
        let hint = if usable == 0 {
            "; the issuer publishes no signing key"
        } else {
            ""
        };
        Err(Code::BadToken.because(format!(
            "no published key with kid {key_id} verifies the token's signature{hint}"
        )))
    }
}
