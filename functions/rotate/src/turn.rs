//! One step's hold on one ring, and the intents that keep two runs from both calling Huawei.

use std::time::Duration;

use fedbridge_shared::keys::{Action, Intent, Key, Ring, Secret, State};
use fedbridge_shared::runtime::Call;
use fedbridge_shared::runtime::huawei::HuaweiError;
use fedbridge_shared::{Code, crypto};

use crate::Error;
use crate::plan::{self, LEASE};

/// Time to make a call and to store its result.
const TIME_TO_FINISH: Duration = Duration::from_secs(10);

/// How long a result from Huawei is held while the store fails. It may be the only copy of a key.
const STORE_TRIES: usize = 60;
pub(crate) const PAUSE: Duration = Duration::from_secs(2);

pub(crate) struct Turn<'a> {
    pub(crate) call: &'a Call<'a>,
    pub(crate) secret: &'a Secret,
    /// As last read or written. Every write is on the condition that the store still holds this.
    pub(crate) ring: Ring,
}

/// How a step ended, if it did not fail.
pub(crate) enum Outcome {
    Done(String),
    /// The next run will try again.
    Pending(String),
    /// The text, and a file for the person to upload.
    NeedsPerson(String, Option<String>),
}

impl<'a> Turn<'a> {
    /// `None` if the secret does not exist.
    pub(crate) async fn begin(call: &'a Call<'a>, secret: &'a Secret) -> Result<Option<Self>, Error> {
        Ok(call.read_ring(secret).await?.map(|ring| Self { call, secret, ring }))
    }

    pub(crate) async fn store(&mut self, change: impl FnOnce(&mut Ring)) -> Result<(), Error> {
        let mut new = self.ring.clone();
        change(&mut new);
        if !self.call.replace_ring(self.secret, Some(&self.ring), &new).await? {
            return Err(Error::Raced);
        }
        self.ring = new;
        Ok(())
    }

    /// Wins the right to change something at Huawei, and returns the intent's tag.
    pub(crate) async fn intend(&mut self, action: Action) -> Result<String, Error> {
        self.wait_for_others()?;
        if !self.has_time() {
            return Err(Error::Stopped(
                "too little time is left to call Huawei safely; raise the function's timeout".into(),
            ));
        }
        let intent = Intent { action, tag: format!("fedbridge-{}", crypto::random_id()), at: self.call.now() };
        let tag = intent.tag.clone();
        self.store(|ring| ring.intent = Some(intent)).await?;
        Ok(tag)
    }

    pub(crate) fn wait_for_others(&self) -> Result<(), Error> {
        match &self.ring.intent {
            Some(intent) if self.call.now() < intent.at + LEASE => Err(Error::Raced),
            _ => Ok(()),
        }
    }

    /// Records what happened at Huawei, whatever else has changed in the ring meanwhile, and ends the intent.
    /// `change` may be applied to a ring that already has it.
    pub(crate) async fn conclude(&mut self, tag: &str, change: impl Fn(&mut Ring)) -> Result<(), Error> {
        let update = |ring: &mut Ring| {
            ring.intent.take_if(|intent| intent.tag == tag);
            change(ring);
            Ok::<_, Error>(ring.clone())
        };
        let mut tries = 1;
        self.ring = loop {
            match self.call.update_ring(self.secret, update).await {
                Err(Error::Store(refusal))
                    if refusal.code == Code::SecretStoreUnavailable && tries < STORE_TRIES && self.has_time() =>
                {
                    tries += 1;
                    self.call.sleep(PAUSE).await;
                }
                outcome => break outcome?,
            }
        };
        Ok(())
    }

    /// Stores a key that Huawei has just made, as the next one.
    pub(crate) async fn keep(&mut self, tag: &str, key: &Key) -> Result<(), Error> {
        let is_reset = *self.secret == Secret::Meeting;
        let add = |ring: &mut Ring| {
            if ring.key(&key.id).is_none() && ring.revoked.iter().all(|revoked| revoked.id != key.id) {
                ring.keys.retain(|known| known.state != State::Next);
                ring.keys.push(key.clone());
                ring.notes.reset = is_reset.then_some(key.created);
            }
        };
        self.conclude(tag, add)
            .await
            .map_err(|error| Error::Stopped(format!("Huawei made the key, and it could not be stored: {error}")))
    }

    /// Whether there is time to try once more, and still to report a failure.
    pub(crate) fn has_time(&self) -> bool {
        self.call.time_left() >= TIME_TO_FINISH
    }

    /// Passes a call's result on. If the call surely did nothing, its intent is withdrawn; otherwise a later run settles it.
    pub(crate) async fn settle<T>(&mut self, tag: &str, outcome: Result<T, HuaweiError>) -> Result<T, Error> {
        if outcome.as_ref().is_err_and(HuaweiError::had_no_effect) {
            self.conclude(tag, |_| {}).await?;
        }
        Ok(outcome?)
    }

    pub(crate) async fn switch(&mut self) -> Result<Outcome, Error> {
        let (id, now) = (self.next()?.id, self.call.now());
        self.store(|ring| plan::make_current(ring, &id, now)).await?;
        Ok(Outcome::Done(format!("key {id} is now current")))
    }

    pub(crate) fn current(&self) -> Result<Key, Error> {
        self.ring.current().cloned().ok_or_else(|| self.missing())
    }

    pub(crate) fn next(&self) -> Result<Key, Error> {
        self.ring.next().cloned().ok_or_else(|| Error::Stopped(format!("{} has no next key", self.secret)))
    }

    pub(crate) fn missing(&self) -> Error {
        missing(self.secret)
    }
}

pub(crate) fn missing(secret: &Secret) -> Error {
    Error::Stopped(format!("{secret} has no current key; run `{}`", secret.cure()))
}
