//! Verifies tokens with the keys that the settings name, fetching those keys as needed.

use std::sync::Arc;

use super::net::{Outgoing, Retry};
use super::{Cache, Call, Freshness, oidc};
use crate::error::Quoted;
use crate::identity::{KeySet, Rules, Signed, Token, User};
use crate::keys::Secret;
use crate::limits::HMAC_SECRET_BYTES;
use crate::settings::{LoginKind, Scope, TokenKeys};
use crate::web::Request;
use crate::{Code, Refusal};

/// An issuer's withdrawn key stops working within this time.
const FRESH_SECONDS: i64 = 300;
const STALE_SECONDS: i64 = 3600;

#[derive(Default)]
pub(super) struct Issuers {
    pub(super) discovery: Cache<oidc::Provider>,
    login_keys: Cache<KeySet>,
    bearer_keys: Cache<KeySet>,
}

pub(super) fn freshness<T>(force: bool) -> Freshness<T> {
    Freshness { fresh_for: |_, _| FRESH_SECONDS, stale_limit: STALE_SECONDS, force }
}

impl Call<'_> {
    /// The user of a JSON route. `also` are the secrets that the route will need, which are fetched in the same round.
    pub async fn bearer(&self, request: &Request, scope: Scope, also: &[Secret]) -> Result<User, Refusal> {
        let missing = || Code::MissingToken.telling("send one `Authorization: Bearer` header");
        let mut headers = request.header_values("authorization");
        let (Some(header), None) = (headers.next(), headers.next()) else { return Err(missing()) };
        let (_, text) = header
            .trim()
            .split_once(' ')
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .ok_or_else(missing)?;
        let token = Token::parse(text)?;
        let bearer = self
            .settings
            .bearer
            .as_ref()
            .ok_or_else(|| Code::Misconfigured.because("with OIDC, JSON routes need [bearer]"))?;

        self.prefetch(also.iter().chain((bearer.keys == TokenKeys::Handoff).then_some(&Secret::Handoff))).await;
        let signed = self.verify(&token, &bearer.keys).await?;
        let audience = bearer.audience.as_deref().map_or_else(|| self.settings.public_url(), Ok)?;
        let user =
            self.rules(&bearer.issuer, audience).bearer(signed, bearer.max_lifetime, bearer.scope_name(scope))?;
        self.note("user", user.id());
        Ok(user)
    }

    pub(super) fn rules<'r>(&'r self, issuer: &'r str, audience: &'r str) -> Rules<'r> {
        Rules { issuer, audience, names: &self.settings.claims, now: self.now(), skew: self.settings.saml.skew }
    }

    /// A token that no known key fits may be the first under a new one, so the keys are fetched once more.
    pub(super) async fn verify(&self, token: &Token<'_>, keys: &TokenKeys) -> Result<Signed, Refusal> {
        for again in [false, true] {
            if let TokenKeys::Handoff = keys {
                let loaded = self.fetch_ring(&Secret::Handoff, again).await?;
                let secrets = loaded.ring.accepted(self.now()).filter(|secret| secret.len() >= HMAC_SECRET_BYTES);
                if let Some(signed) = token.verify_with_secrets(secrets)? {
                    return Ok(signed);
                }
                continue;
            }
            let set = self.key_set(keys, again).await?;
            match token.verify_with_keys(&set)? {
                Some(signed) => return Ok(signed),
                None if token.key_id().is_some_and(|id| set.has(id)) => break,
                None => {}
            }
        }
        let source = match keys {
            TokenKeys::Handoff => "the secret handoff does not verify".to_owned(),
            _ => format!("no published key with kid {} verifies", Quoted(token.key_id().unwrap_or_default())),
        };
        Err(Code::BadToken.because(format!("{source} the token's signature")))
    }

    /// Also lets `check` see that the keys can be fetched.
    pub async fn key_set(&self, keys: &TokenKeys, force: bool) -> Result<Arc<KeySet>, Refusal> {
        let is_login = match self.settings.login.as_ref().map(|login| &login.kind) {
            Some(LoginKind::Handoff { keys: own, .. }) => own == keys,
            _ => *keys == TokenKeys::Discovered,
        };
        let issuers = &self.services.issuers;
        let cache = if is_login { &issuers.login_keys } else { &issuers.bearer_keys };
        let fetch = || async {
            let url = match keys {
                TokenKeys::Jwks(url) => url.clone(),
                _ => oidc::provider(self).await?.jwks_uri.clone(),
            };
            let body = self.fetch_document("the JWKS", &url).await?;
            KeySet::parse(&body)
                .ok_or_else(|| Code::LoginUnavailable.because("the JWKS is not JSON with a list of `keys`"))
        };
        cache.get(self, freshness(force), Code::LoginUnavailable, fetch).await
    }

    pub(super) async fn fetch_document(&self, what: &str, url: &str) -> Result<Vec<u8>, Refusal> {
        match self.send(Retry::Safe, &|| Ok(Outgoing::new("GET", url)?.with("accept", "application/json"))).await {
            Ok(reply) if reply.status == 200 => Ok(reply.body),
            Ok(reply) => Err(Code::LoginUnavailable.because(format!("{what} at {url} answered {}", reply.status))),
            Err(error) => Err(Code::LoginUnavailable.because(format!("{what} at {url}: {error}"))),
        }
    }
}
