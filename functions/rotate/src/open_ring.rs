//! A ring that is being changed, and the intents that keep two runs from both calling Huawei.

use std::time::Duration;

use fedbridge_clouds::huawei::HuaweiError;
use fedbridge_protocol::keys::{Action, Intent, Key, Ring, Secret, State};
use fedbridge_protocol::{Code, crypto};
use fedbridge_shared::apps::App;

use crate::error::Error;
use crate::plan::{self, LEASE};
use crate::rotator::Rotator;
use crate::step::StepResult;

/// Time to make a call and to store its result.
const TIME_TO_FINISH: Duration = Duration::from_secs(10);
/// How often a result from Huawei is written while the store fails. It may be the only copy of a key.
const STORE_TRIES: usize = 60;
const PAUSE: Duration = Duration::from_secs(2);

pub(crate) struct OpenRing<'a> {
    pub(crate) rotator: &'a Rotator<'a>,
    pub(crate) secret: &'a Secret,
    /// As last read or written. Every write is on the condition that the store still holds this.
    pub(crate) ring: Ring,
}

impl<'a> OpenRing<'a> {
    pub(crate) async fn open(rotator: &'a Rotator<'a>, secret: &'a Secret) -> Result<Self, Error> {
        match rotator.read(secret).await? {
            Some(ring) => Ok(Self {
                rotator,
                secret,
                ring,
            }),
            None => Err(Error::NoCurrentKey(secret.clone())),
        }
    }

    /// The app whose signing keys these are.
    pub(crate) fn app(&self) -> Result<&'a App, Error> {
        match self.secret {
            Secret::Saml(name) => Ok(self.rotator.settings.app(name)?),
            other => Err(Error::Stopped(format!("{other} is not a signing key"))),
        }
    }

    pub(crate) fn current(&self) -> Result<Key, Error> {
        self.ring
            .current()
            .cloned()
            .ok_or_else(|| Error::NoCurrentKey(self.secret.clone()))
    }

    pub(crate) fn next(&self) -> Result<Key, Error> {
        self.ring
            .next()
            .cloned()
            .ok_or_else(|| Error::Stopped(format!("{} has no next key", self.secret)))
    }

    pub(crate) async fn store(&mut self, change: impl FnOnce(&mut Ring)) -> Result<(), Error> {
        let mut new = self.ring.clone();
        change(&mut new);
        let Rotator {
            rings, deadline, ..
        } = *self.rotator;
        if !rings
            .replace(deadline, self.secret, Some(&self.ring), &new)
            .await?
        {
            return Err(Error::Raced);
        }
        self.ring = new;
        Ok(())
    }

    /// Makes the next key current.
    pub(crate) async fn switch(&mut self) -> Result<StepResult, Error> {
        let next = self.next()?;
        self.rotator.require_in_kms(&next).await?;
        let id = next.id;
        let now = self.rotator.now();
        self.store(|ring| plan::make_current(ring, &id, now))
            .await?;
        Ok(StepResult::Done(format!("key {id} is now current")))
    }

    /// Wins the right to change something at Huawei, and returns the intent's tag.
    pub(crate) async fn begin_intent(&mut self, action: Action) -> Result<String, Error> {
        self.require_no_live_intent()?;
        if !self.has_time() {
            return Err(Error::Stopped(
                "too little time is left to call Huawei safely; raise the function's timeout"
                    .into(),
            ));
        }
        let tag = format!("fedbridge-{}", crypto::random_id());
        let intent = Intent {
            action,
            tag: tag.clone(),
            at: self.rotator.now(),
        };
        self.store(|ring| ring.intent = Some(intent)).await?;
        Ok(tag)
    }

    pub(crate) fn require_no_live_intent(&self) -> Result<(), Error> {
        match &self.ring.intent {
            Some(intent) if self.rotator.now() < intent.at + LEASE => Err(Error::Raced),
            _ => Ok(()),
        }
    }

    /// Passes a call's result on. If the call surely did nothing, its intent is withdrawn; otherwise a later run finds
    /// out what happened.
    pub(crate) async fn check_call<T>(
        &mut self,
        tag: &str,
        outcome: Result<T, HuaweiError>,
    ) -> Result<T, Error> {
        if outcome.as_ref().is_err_and(HuaweiError::had_no_effect) {
            self.end_intent(tag, |_| {}).await?;
        } else if outcome.as_ref().is_err_and(HuaweiError::has_ended) {
            // Nothing more can come of it, so the next run need not wait to look.
            let release = |ring: &mut Ring| {
                if let Some(intent) = &mut ring.intent
                    && intent.tag == tag
                {
                    intent.at = intent.at - LEASE;
                }
                Ok(ring.clone())
            };
            if let Ok(ring) = self.rotator.update(self.secret, release).await {
                self.ring = ring;
            }
        }
        Ok(outcome?)
    }

    /// Records what happened at Huawei, whatever else has changed in the ring meanwhile. `change` may be applied to a
    /// ring that already has it.
    pub(crate) async fn end_intent(
        &mut self,
        tag: &str,
        change: impl Fn(&mut Ring),
    ) -> Result<(), Error> {
        let update = |ring: &mut Ring| {
            ring.intent.take_if(|intent| intent.tag == tag);
            change(ring);
            Ok(ring.clone())
        };
        let mut tries = 1;
        self.ring = loop {
            match self.rotator.update(self.secret, update).await {
                Err(Error::Store(refusal))
                    if refusal.code == Code::SecretStoreUnavailable
                        && tries < STORE_TRIES
                        && self.has_time() =>
                {
                    tries += 1;
                    self.pause().await;
                }
                outcome => break outcome?,
            }
        };
        Ok(())
    }

    /// Ends the intent by storing the key that Huawei has just made, as the next one.
    pub(crate) async fn store_new_key(&mut self, tag: &str, key: &Key) -> Result<(), Error> {
        let is_reset = *self.secret == Secret::Meeting;
        let add = |ring: &mut Ring| {
            if ring.key(&key.id).is_none()
                && ring.revoked.iter().all(|revoked| revoked.id != key.id)
            {
                ring.keys.retain(|known| known.state != State::Next);
                ring.keys.push(key.clone());
                ring.notes.reset = is_reset.then_some(key.created);
            }
        };
        let stored = self.end_intent(tag, add).await;
        stored.map_err(|error| {
            Error::Stopped(format!(
                "Huawei made the key, and it could not be stored: {error}"
            ))
        })
    }

    /// Whether there is time to try once more, and still to report a failure.
    pub(crate) fn has_time(&self) -> bool {
        self.rotator.deadline.time_left() >= TIME_TO_FINISH
    }

    /// Waits before trying again.
    pub(crate) async fn pause(&self) {
        self.rotator.clients.clock.sleep(PAUSE).await;
    }
}
