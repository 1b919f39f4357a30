//! Verifies a token's signature with the keys that the settings name.

use std::sync::Arc;

use fedbridge_clouds::Clock;
use fedbridge_protocol::identity::{ClaimNames, Token, VerifiedClaims};
use fedbridge_protocol::{Code, Quoted, Refusal};

use super::documents::IssuerDocuments;
use super::shared_secret::verify_with_ring;
use crate::cache::Refresh;
use crate::context::Context;
use crate::log::Field;
use crate::secrets::SecretReader;
use crate::settings::{Settings, TokenKeys};

/// A token that no known key fits may be the first under a new one, even if it has a known `kid`, so the keys
/// are fetched once more. The cache bounds how often.
const ATTEMPTS: [Refresh; 2] = [Refresh::WhenDue, Refresh::Now];

pub struct TokenVerifier {
    pub(crate) settings: Arc<Settings>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) documents: Arc<IssuerDocuments>,
    pub(crate) handoff: SecretReader,
}

impl TokenVerifier {
    pub(super) async fn prefetch(&self, context: &Context, keys: &TokenKeys) {
        if *keys == TokenKeys::Handoff {
            self.handoff.prefetch(context).await;
        } else {
            let _ = self
                .documents
                .key_set(context, keys, Refresh::WhenDue)
                .await;
        }
    }

    pub async fn verify(
        &self,
        context: &Context,
        token: &Token<'_>,
        keys: &TokenKeys,
    ) -> Result<VerifiedClaims, Refusal> {
        match keys {
            TokenKeys::Handoff => self.verify_with_secret(context, token).await,
            _ => self.verify_with_key_set(context, token, keys).await,
        }
    }

    /// So that a token which is signed, and then breaks a rule, is refused under its user's name.
    pub(super) fn name_in_log(
        &self,
        context: &Context,
        claims: &VerifiedClaims,
        names: &ClaimNames,
    ) {
        if let Some(id) = claims.subject(names) {
            context.audit.set(Field::User, id);
        }
    }

    /// How many of the keys that an issuer publishes could verify a token.
    pub async fn usable_keys(&self, context: &Context, keys: &TokenKeys) -> Result<usize, Refusal> {
        Ok(self
            .documents
            .key_set(context, keys, Refresh::WhenDue)
            .await?
            .usable())
    }

    async fn verify_with_secret(
        &self,
        context: &Context,
        token: &Token<'_>,
    ) -> Result<VerifiedClaims, Refusal> {
        let known = self.handoff.get(context).await?;
        if let Ok(claims) = verify_with_ring(token, &known.ring, self.clock.now()) {
            return Ok(claims);
        }
        // It may be the first token under a new secret.
        let newest = self.handoff.get_with(context, Refresh::Now).await?;
        verify_with_ring(token, &newest.ring, self.clock.now())
    }

    async fn verify_with_key_set(
        &self,
        context: &Context,
        token: &Token<'_>,
        keys: &TokenKeys,
    ) -> Result<VerifiedClaims, Refusal> {
        for refresh in ATTEMPTS {
            let set = self.documents.key_set(context, keys, refresh).await?;
            if let Some(claims) = token.verify_with_keys(&set)? {
                return Ok(claims);
            }
        }
        let key_id = Quoted(token.key_id().unwrap_or_default());
        Err(Code::BadToken.because(format!(
            "no published key with kid {key_id} verifies the token's signature"
        )))
    }
}
