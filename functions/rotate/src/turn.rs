//! One step's hold on one ring, and the intents that keep two runs from both calling Huawei.

use std::time::Duration;

use fedbridge_shared::crypto;
use fedbridge_shared::keys::{Action, Intent, Key, Ring, Secret};
use fedbridge_shared::runtime::Call;
use fedbridge_shared::runtime::huawei::HuaweiError;

use crate::Error;
use crate::plan::{self, LEASE};

/// Time to make a call and to store its result.
const TIME_TO_FINISH: Duration = Duration::from_secs(10);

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
        if self.call.time_left() < TIME_TO_FINISH {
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
    pub(crate) async fn conclude(&mut self, tag: &str, change: impl Fn(&mut Ring)) -> Result<(), Error> {
        let update = |ring: &mut Ring| {
            ring.intent.take_if(|intent| intent.tag == tag);
            change(ring);
            Ok::<_, Error>(ring.clone())
        };
        self.ring = self.call.update_ring(self.secret, update).await?;
        Ok(())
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
