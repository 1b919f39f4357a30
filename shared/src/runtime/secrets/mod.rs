//! Secret stores, and the cached reading of key rings that functions do.

mod aws;
mod csms;
mod file;
mod writing;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use async_trait::async_trait;
use zeroize::Zeroizing;

use super::{Cache, Call, Freshness};
use crate::keys::{Key, Ring, Secret, Signer};
use crate::settings::{SecretStore, Settings};
use crate::{Code, Refusal};

/// How long a signing ring is cached while it holds a next key. Where Huawei trusts only one certificate, this is the
/// gap at the switch.
pub const SWITCH_SECONDS: i64 = 10;
/// How long a required secret is known to be missing, so that creating it takes effect promptly.
const MISSING_SECONDS: i64 = 5;

/// A store that can write on the condition that nobody else has. Errors are for the log and hold no value.
#[async_trait]
trait Store: Send + Sync {
    async fn read(&self, call: &Call<'_>, name: &str) -> Result<Option<Stored>, String>;

    /// False if the secret is no longer at the revision `over`; `None` is "does not exist".
    async fn write(&self, call: &Call<'_>, name: &str, value: &str, over: Option<&str>) -> Result<bool, String>;

    /// Fails unless a few more writes will surely be accepted.
    async fn make_room(&self, _call: &Call<'_>, _name: &str) -> Result<(), String> {
        Ok(())
    }

    /// Where the secret is, for messages.
    fn locate(&self, name: &str) -> String;
}

struct Stored {
    value: Zeroizing<String>,
    revision: String,
}

pub(super) struct Secrets {
    store: Box<dyn Store>,
    caches: BTreeMap<Secret, Cache<Outcome>>,
}

/// What the store said. A missing or unreadable ring is an answer and no outage, so it replaces a cached ring.
type Outcome = Result<Arc<Loaded>, Refusal>;

/// A ring that has a current key.
pub struct Loaded {
    pub ring: Ring,
    secret: Secret,
    place: String,
    signer: OnceLock<Result<Signer, String>>,
}

impl Secrets {
    pub(super) fn new(settings: &Settings) -> Self {
        let store: Box<dyn Store> = match &settings.secrets.store {
            SecretStore::File(folder) => Box::new(file::Folder(folder.clone())),
            SecretStore::Aws(endpoint) => Box::new(aws::SecretsManager(endpoint.clone())),
            SecretStore::Csms { url } => Box::new(csms::Csms(url.clone())),
        };
        Self { store, caches: Secret::in_use(settings).into_iter().map(|secret| (secret, Cache::default())).collect() }
    }
}

impl Call<'_> {
    pub async fn ring(&self, secret: &Secret) -> Outcome {
        self.fetch_ring(secret, false).await
    }

    /// With `again`, the cache is passed over, at a bounded rate.
    pub async fn fetch_ring(&self, secret: &Secret, again: bool) -> Outcome {
        let cache = self.services.secrets.caches.get(secret);
        let cache = cache
            .ok_or_else(|| Code::Misconfigured.because(format!("the settings make no use of the secret {secret}")))?;
        let fresh_for = if secret.is_optional() {
            |call: &Call<'_>, _: &Outcome| call.settings.secrets.cache_seconds
        } else {
            fresh_for
        };
        let freshness = Freshness { fresh_for, stale_limit: self.settings.secrets.stale_seconds, force: again };
        let fetch = || async {
            let stored = self.read_stored(secret).await?;
            Ok(self.parse_stored(secret, stored.as_ref()).and_then(|ring| self.load(secret, ring)))
        };
        cache.get(self, freshness, Code::SecretStoreUnavailable, fetch).await?.as_ref().clone()
    }

    /// Fetches side by side. A failure is cached, and meets whoever then asks for that secret.
    pub(super) async fn prefetch(&self, secrets: impl Iterator<Item = &Secret>) {
        let mut fetches = Vec::new();
        for secret in secrets {
            fetches.push(self.ring(secret));
        }
        futures_util::future::join_all(fetches).await;
    }

    /// Reads past the cache.
    pub async fn read_ring(&self, secret: &Secret) -> Result<Option<Ring>, Refusal> {
        self.parse_stored(secret, self.read_stored(secret).await?.as_ref())
    }

    pub fn locate_secret(&self, secret: &Secret) -> String {
        self.services.secrets.store.locate(&self.stored_name(secret))
    }

    fn load(&self, secret: &Secret, ring: Option<Ring>) -> Outcome {
        let place = self.locate_secret(secret);
        match ring.filter(|ring| ring.current().is_some()) {
            Some(ring) => Ok(Arc::new(Loaded { ring, secret: secret.clone(), place, signer: OnceLock::new() })),
            None => Err(Code::SecretMissing
                .because(format!("{place} is missing or has no current key; run `{}`", secret.cure()))),
        }
    }

    async fn read_stored(&self, secret: &Secret) -> Result<Option<Stored>, Refusal> {
        let stored = self.services.secrets.store.read(self, &self.stored_name(secret)).await;
        stored.map_err(|problem| self.store_failure("read", secret, &problem))
    }

    fn parse_stored(&self, secret: &Secret, stored: Option<&Stored>) -> Result<Option<Ring>, Refusal> {
        let ring = stored.map(|stored| Ring::parse(&stored.value)).transpose();
        ring.map_err(|error| Code::Misconfigured.because(format!("{}: {error}", self.locate_secret(secret))))
    }

    fn store_failure(&self, verb: &str, secret: &Secret, problem: &str) -> Refusal {
        Code::SecretStoreUnavailable.because(format!("{} could not be {verb}: {problem}", self.locate_secret(secret)))
    }

    fn stored_name(&self, secret: &Secret) -> String {
        format!("{}-{secret}", self.settings.secrets.prefix)
    }
}

fn fresh_for(call: &Call<'_>, outcome: &Outcome) -> i64 {
    let most = match outcome {
        Ok(loaded) if matches!(loaded.secret, Secret::Saml(_)) && loaded.ring.next().is_some() => SWITCH_SECONDS,
        Ok(_) => i64::MAX,
        Err(_) => MISSING_SECONDS,
    };
    most.min(call.settings.secrets.cache_seconds)
}

impl Loaded {
    pub fn current(&self) -> Result<&Key, Refusal> {
        self.ring.current().ok_or_else(|| self.unusable("it has no current key"))
    }

    pub fn text(&self) -> Result<&str, Refusal> {
        self.current()?.material.text().ok_or_else(|| self.unusable("its current key is not `text`"))
    }

    pub fn bytes(&self) -> Result<Zeroizing<[u8; 32]>, Refusal> {
        self.current()?.material.bytes().ok_or_else(|| self.unusable("its current key is not 32 `random` bytes"))
    }

    pub fn signer(&self) -> Result<&Signer, Refusal> {
        let current = self.current()?;
        self.signer.get_or_init(|| Signer::new(&current.material)).as_ref().map_err(|problem| self.unusable(problem))
    }

    fn unusable(&self, problem: &str) -> Refusal {
        Code::Misconfigured.because(format!("{}: {problem}", self.place))
    }
}
