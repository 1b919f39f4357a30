//! Key rings in a secret store: reading one, and changing one without losing anyone else's change.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use fedbridge_clouds::http::jittered;
use fedbridge_clouds::{Clock, Deadline, lock};
use fedbridge_protocol::keys::{Ring, RingError, Secret};
use fedbridge_protocol::{Code, Refusal};

use super::loaded::LoadedRing;
use super::settings::SecretSettings;
use super::store::{EMPTY_RING, Exposure, SecretStore, Stored};
use crate::backend::StoreError;
use crate::clients::Clients;

/// Enough for two writers to get out of each other's way, and for a slow store to show a write.
const ROUNDS: u64 = 8;
const MOST_FAILED_WRITES: u32 = 3;

/// It has no cache, and reaches every secret. Only `rotate` and the command are given it.
pub struct RingStore {
    store: Box<dyn SecretStore>,
    prefix: String,
    clock: Arc<dyn Clock>,
    warnings: Mutex<Vec<String>>,
    failures: AtomicU64,
}

impl RingStore {
    pub(crate) fn new(settings: &SecretSettings, clients: &Clients) -> Self {
        Self {
            store: settings.backend.open(clients),
            prefix: settings.prefix.clone(),
            clock: clients.clock.clone(),
            warnings: Mutex::default(),
            failures: AtomicU64::default(),
        }
    }

    /// `None` if the secret does not exist.
    pub async fn read(&self, deadline: Deadline, secret: &Secret) -> Result<Option<Ring>, Refusal> {
        self.parse(secret, self.fetch(deadline, secret).await?.as_ref())
    }

    /// Whether anything is stored under its name, even if that cannot be read.
    pub async fn exists(&self, deadline: Deadline, secret: &Secret) -> Result<bool, Refusal> {
        Ok(self.fetch(deadline, secret).await?.is_some())
    }

    /// The secrets that are stored under the prefix, whether the settings use them or not.
    pub async fn list(&self, deadline: Deadline) -> Result<Vec<Secret>, StoreError> {
        let start = format!("{}-", self.prefix);
        let names = self.store.list(deadline, &start).await?;
        let named = |name: &String| Secret::named(name.strip_prefix(&start)?);
        let mut secrets: Vec<_> = names.iter().filter_map(named).collect();
        secrets.sort();
        Ok(secrets)
    }

    /// The folder of the secrets, if they are files and it does not exist, as in a fresh clone of the settings.
    pub fn missing_folder(&self) -> Option<&Path> {
        self.store.missing_folder()
    }

    /// Fails unless the ring has a current key.
    pub async fn load(&self, deadline: Deadline, secret: &Secret) -> Result<LoadedRing, Refusal> {
        self.prepare(secret, self.fetch(deadline, secret).await?.as_ref())
    }

    /// Stores `new` if the ring is still `old`, and reads it back. False means that someone else changed it first.
    ///
    /// A value that does not parse, such as a ring of a newer version, is an error and is never overwritten.
    pub async fn replace(
        &self,
        deadline: Deadline,
        secret: &Secret,
        old: Option<&Ring>,
        new: &Ring,
    ) -> Result<bool, Refusal> {
        let name = self.stored_name(secret);
        let value = new.to_json().map_err(|error| {
            Code::Misconfigured.because(format!("the secret {secret}: {error}"))
        })?;
        let mut was_accepted = false;
        let mut failed_writes = 0;
        let mut problem = StoreError::Contended;
        for round in 1..=ROUNDS {
            let stored = match self.fetch(deadline, secret).await {
                // A failure here would make the operator repeat a change that has been made.
                Err(_) if was_accepted => break,
                outcome => outcome?,
            };
            let ring = self.parse(secret, stored.as_ref())?;
            if ring.as_ref() == Some(new) {
                return Ok(true);
            }
            if ring.as_ref() != old {
                return Ok(was_accepted);
            }
            if failed_writes == MOST_FAILED_WRITES {
                break;
            }
            if !was_accepted {
                let revision = stored.as_ref().map(|stored| stored.revision.as_str());
                match self.store.write(deadline, &name, &value, revision).await {
                    Ok(true) => {
                        was_accepted = true;
                        continue;
                    }
                    Ok(false) => {}
                    // A write whose answer is lost may have happened; the next read tells.
                    Err(error) => {
                        problem = error;
                        failed_writes += 1;
                    }
                }
            }
            self.clock.sleep(jittered(100 * round)).await;
        }
        if !was_accepted {
            return Err(self.unavailable(secret, "written", &problem));
        }
        lock(&self.warnings).push(format!(
            "{} is written, but the store does not show the new value yet",
            self.locate(secret)
        ));
        Ok(true)
    }

    /// Applies `change` to the ring as it now is, again if someone else got in first. A missing secret is an empty ring,
    /// and nothing is written if nothing changes.
    pub async fn update<T, E: From<Refusal>>(
        &self,
        deadline: Deadline,
        secret: &Secret,
        mut change: impl FnMut(&mut Ring) -> Result<T, E>,
    ) -> Result<T, E> {
        for _ in 0..ROUNDS {
            let old = self.read(deadline, secret).await?;
            let before = old.clone().unwrap_or_default();
            let mut new = before.clone();
            let outcome = change(&mut new)?;
            if new == before || self.replace(deadline, secret, old.as_ref(), &new).await? {
                return Ok(outcome);
            }
        }
        Err(self
            .unavailable(secret, "written", &StoreError::Contended)
            .into())
    }

    /// The revision of a value that holds nothing of use: an empty one, or a damaged record. A damaged ring may still
    /// hold a key, and a newer release's value is whole, so neither is lost.
    pub async fn lost(
        &self,
        deadline: Deadline,
        secret: &Secret,
    ) -> Result<Option<String>, Refusal> {
        let stored = self.fetch(deadline, secret).await?;
        let lost = stored.filter(|stored| match Ring::parse(stored.value.expose()) {
            Err(RingError::Empty) => true,
            Err(RingError::Malformed(_) | RingError::TooLarge) => Secret::RECORDS.contains(secret),
            _ => false,
        });
        Ok(lost.map(|stored| stored.revision))
    }

    /// Puts an empty ring in place of a value that is lost. False if it is not.
    pub async fn clear_lost(&self, deadline: Deadline, secret: &Secret) -> Result<bool, Refusal> {
        let Some(revision) = self.lost(deadline, secret).await? else {
            return Ok(false);
        };
        let (name, revision) = (self.stored_name(secret), Some(revision.as_str()));
        let written = self
            .store
            .write(deadline, &name, EMPTY_RING, revision)
            .await;
        written.map_err(|error| self.unavailable(secret, "written", &error))
    }

    /// What to do about a secret that is missing.
    pub fn how_to_create(&self, secret: &Secret) -> String {
        let command = secret.creating_command();
        match self.missing_folder() {
            Some(folder) => format!(
                "if these settings have been live, restore {} from its backup, since new keys \
                 would lock users out. If not, run `{command}`",
                folder.display()
            ),
            None if *secret == Secret::Broker => {
                format!("run `fedbridge iam apply`, or for a user of your own `{command}`")
            }
            None => format!("run `{command}`"),
        }
    }

    /// Fails unless this many more writes will surely be accepted.
    pub async fn require_room(
        &self,
        deadline: Deadline,
        secret: &Secret,
        writes: u64,
    ) -> Result<(), Refusal> {
        let outcome = self
            .store
            .require_room(
                deadline,
                &self.stored_name(secret),
                writes,
                &self.stored_name(&Secret::Rotation),
            )
            .await;
        outcome.map_err(|error| self.unavailable(secret, "written", &error))
    }

    /// What the operator should know of the writes since the last call.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.warnings))
    }

    /// How many reads and writes have failed, even if a cached ring hid it from the user.
    pub fn failures(&self) -> u64 {
        self.failures.load(Ordering::Relaxed)
    }

    pub(super) fn count_failure(&self) {
        self.failures.fetch_add(1, Ordering::Relaxed);
    }

    /// Whose store the calls so far went to, if the credentials decide that.
    pub fn account(&self) -> Option<String> {
        self.store.account()
    }

    pub fn exposure(&self, secret: &Secret) -> Option<Exposure> {
        self.store.exposure(&self.stored_name(secret))
    }

    /// Why no write can succeed, where the store can tell without trying one.
    pub fn obstacle_to_writing(&self) -> Option<String> {
        self.store.obstacle_to_writing()
    }

    /// Where the secret is, for messages.
    pub fn locate(&self, secret: &Secret) -> String {
        self.store.locate(&self.stored_name(secret))
    }

    /// Fails only if the store does.
    pub(super) async fn fetch(
        &self,
        deadline: Deadline,
        secret: &Secret,
    ) -> Result<Option<Stored>, Refusal> {
        let stored = self.store.read(deadline, &self.stored_name(secret)).await;
        stored.map_err(|error| self.unavailable(secret, "read", &error))
    }

    pub(super) fn prepare(
        &self,
        secret: &Secret,
        stored: Option<&Stored>,
    ) -> Result<LoadedRing, Refusal> {
        let ring = self.parse(secret, stored)?.unwrap_or_default();
        LoadedRing::new(ring, self.locate(secret)).ok_or_else(|| {
            Code::SecretMissing.because(format!(
                "{} is missing or has no current key; {}",
                self.locate(secret),
                self.how_to_create(secret)
            ))
        })
    }

    fn parse(&self, secret: &Secret, stored: Option<&Stored>) -> Result<Option<Ring>, Refusal> {
        let Some(stored) = stored else {
            return Ok(None);
        };
        Ring::parse(stored.value.expose())
            .map(Some)
            .map_err(|error| {
                let way_on = match (&error, secret) {
                    (RingError::Version(_), _) => String::new(),
                    (_, Secret::Rotation) => ". The next rotation replaces it".into(),
                    (_, Secret::Owner) => ". With the settings of the deployment that owns these \
                                           keys, run `fedbridge keys adopt`"
                        .into(),
                    (RingError::Empty, _) => format!(
                        ". Restore it from a backup; if its keys are lost, run `fedbridge keys \
                         revoke {secret}` to start it anew"
                    ),
                    _ => ". Restore an earlier version; if its keys are lost, delete it and \
                          create it again"
                        .into(),
                };
                Code::Misconfigured.because(format!("{}: {error}{way_on}", self.locate(secret)))
            })
    }

    fn unavailable(&self, secret: &Secret, verb: &str, error: &StoreError) -> Refusal {
        self.count_failure();
        Code::SecretStoreUnavailable.because(format!(
            "{} could not be {verb}: {error}",
            self.locate(secret)
        ))
    }

    fn stored_name(&self, secret: &Secret) -> String {
        format!("{}-{secret}", self.prefix)
    }
}
