//! What is kept of each source's answers: its discovery document, its key set, or our app's token there.

use std::collections::BTreeMap;
use std::sync::Arc;

use fedbridge_clouds::http::HttpClient;
use fedbridge_clouds::oidc::{OidcClient, Provider};
use fedbridge_clouds::{Clock, Deadline};
use fedbridge_protocol::identity::KeySet;
use fedbridge_protocol::keys::{Hidden, Secret};
use fedbridge_protocol::{Code, Refusal};

use super::tokens::TokenKeys;
use crate::cache::{Cache, Policy, Refresh};
use crate::context::Context;

/// An issuer's withdrawn key stops working within this time.
const FRESH_SECONDS: i64 = 300;
const STALE_SECONDS: i64 = 3600;

/// Each source has caches of its own, so one that is down holds up no other.
pub(crate) struct Documents {
    pub(super) http: HttpClient,
    pub(super) oidc: OidcClient,
    issuers: Vec<Issuer>,
    /// By the secret that obtains each.
    app_tokens: BTreeMap<Secret, Cache<AppToken>>,
}

struct Issuer {
    keys: TokenKeys,
    provider: Cache<Provider>,
    key_set: Cache<KeySet>,
}

pub(super) struct AppToken {
    pub(super) token: Hidden,
    pub(super) seconds: i64,
    /// The key of the secret that obtained it.
    pub(super) key_id: String,
}

impl Documents {
    pub(crate) fn new<'a>(
        http: HttpClient,
        clock: &Arc<dyn Clock>,
        keys: impl Iterator<Item = &'a TokenKeys>,
        secrets: impl Iterator<Item = &'a Secret>,
    ) -> Self {
        let issuer = |keys: &TokenKeys| Issuer {
            keys: keys.clone(),
            provider: cache(clock, |_| FRESH_SECONDS, STALE_SECONDS),
            key_set: cache(clock, |_| FRESH_SECONDS, STALE_SECONDS),
        };
        let app_token =
            |secret: &Secret| (secret.clone(), cache(clock, AppToken::fresh_seconds, 0));
        Self {
            oidc: OidcClient::new(http.clone()),
            http,
            issuers: keys.map(issuer).collect(),
            app_tokens: secrets.map(app_token).collect(),
        }
    }

    /// Fetches, ahead of any request, what leads to these keys, and the keys too if they are wanted.
    pub(crate) async fn warm_up(
        &self,
        deadline: Deadline,
        keys: &TokenKeys,
        wants_keys: bool,
    ) -> Option<()> {
        let issuer = self.issuer(keys).ok()?;
        let url = match keys {
            TokenKeys::Shared(_) => return None,
            TokenKeys::Jwks(url) => url.clone(),
            TokenKeys::Discovered(discovery) => {
                let fetch = async { self.oidc.discover(deadline, discovery).await.ok() };
                issuer.provider.warm_up(fetch).await?.jwks_uri.clone()
            }
        };
        if wants_keys {
            let fetch = async { self.oidc.key_set(deadline, &url).await.ok() };
            issuer.key_set.warm_up(fetch).await?;
        }
        Some(())
    }

    pub(super) async fn provider(
        &self,
        context: &Context,
        keys: &TokenKeys,
    ) -> Result<Arc<Provider>, Refusal> {
        let TokenKeys::Discovered(discovery) = keys else {
            return Err(unknown());
        };
        let fetch = || async { Ok(self.oidc.discover(context.deadline, discovery).await?) };
        let cache = &self.issuer(keys)?.provider;
        cache
            .get(
                context.deadline,
                Some(&context.audit),
                Refresh::WhenDue,
                fetch,
            )
            .await
    }

    pub(super) async fn key_set(
        &self,
        context: &Context,
        keys: &TokenKeys,
        refresh: Refresh,
    ) -> Result<Arc<KeySet>, Refusal> {
        let fetch = || async {
            let url = match keys {
                TokenKeys::Jwks(url) => url.clone(),
                _ => self.provider(context, keys).await?.jwks_uri.clone(),
            };
            Ok(self.oidc.key_set(context.deadline, &url).await?)
        };
        let cache = &self.issuer(keys)?.key_set;
        cache
            .get(context.deadline, Some(&context.audit), refresh, fetch)
            .await
    }

    pub(super) fn app_token(&self, secret: &Secret) -> Result<&Cache<AppToken>, Refusal> {
        self.app_tokens.get(secret).ok_or_else(unknown)
    }

    fn issuer(&self, keys: &TokenKeys) -> Result<&Issuer, Refusal> {
        self.issuers
            .iter()
            .find(|issuer| issuer.keys == *keys)
            .ok_or_else(unknown)
    }
}

impl AppToken {
    /// It is renewed before it ends, but not at each call where a product repeats a token that has little time left.
    fn fresh_seconds(&self) -> i64 {
        self.seconds.saturating_sub(300).clamp(10, 7200)
    }
}

fn unknown() -> Refusal {
    Code::Misconfigured.because("the settings name no such source")
}

fn cache<T: 'static>(
    clock: &Arc<dyn Clock>,
    fresh_seconds: fn(&T) -> i64,
    stale_seconds: i64,
) -> Cache<T> {
    let policy = Policy {
        fresh_seconds: Box::new(fresh_seconds),
        stale_seconds,
        timeout_code: Code::LoginUnavailable,
    };
    Cache::new(clock.clone(), policy)
}
