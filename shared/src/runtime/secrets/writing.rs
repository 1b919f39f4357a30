//! Changing a key ring without losing anyone else's change. Only `rotate` and the command line come here.

use crate::keys::{Ring, Secret};
use crate::runtime::Call;
use crate::runtime::net::jittered;
use crate::{Code, Refusal};

/// Enough for two writers to get out of each other's way, and for a slow store to show a write.
const ROUNDS: u64 = 8;

impl Call<'_> {
    /// Stores `new` if the ring is still `old`, and reads it back. False means that someone else changed it first.
    ///
    /// A value that does not parse, such as a ring of a newer version, is an error and is never overwritten.
    pub async fn replace_ring(&self, secret: &Secret, old: Option<&Ring>, new: &Ring) -> Result<bool, Refusal> {
        let (store, name) = (&self.services.secrets.store, self.stored_name(secret));
        let value =
            new.to_json().map_err(|error| Code::Misconfigured.because(format!("the secret {secret}: {error}")))?;
        let (mut was_accepted, mut failures) = (false, 0);
        let mut problem = "other writers kept getting in first".to_owned();
        for round in 1..=ROUNDS {
            let stored = self.read_stored(secret).await?;
            let ring = self.parse_stored(secret, stored.as_ref())?;
            if ring.as_ref() == Some(new) {
                return Ok(true);
            }
            if ring.as_ref() != old {
                return Ok(was_accepted);
            }
            if failures == 3 {
                break;
            }
            if was_accepted {
                problem = "the store accepted it, and still shows the former value".into();
            } else {
                // A write whose answer is lost may have happened; the next read tells.
                match store.write(self, &name, &value, stored.as_ref().map(|stored| stored.revision.as_str())).await {
                    Ok(true) => {
                        was_accepted = true;
                        continue;
                    }
                    Ok(false) => {}
                    Err(error) => (problem, failures) = (error, failures + 1),
                }
            }
            self.sleep(jittered(100 * round)).await;
        }
        Err(self.store_failure("written", secret, &problem))
    }

    /// Applies `change` to the ring as it now is, again if someone else got in first. A missing secret is an empty ring,
    /// and nothing is written if nothing changes.
    pub async fn update_ring<T, E: From<Refusal>>(
        &self,
        secret: &Secret,
        mut change: impl FnMut(&mut Ring) -> Result<T, E>,
    ) -> Result<T, E> {
        for _ in 0..ROUNDS {
            let old = self.read_ring(secret).await?;
            let mut new = old.clone().unwrap_or_default();
            let outcome = change(&mut new)?;
            if new == old.clone().unwrap_or_default() || self.replace_ring(secret, old.as_ref(), &new).await? {
                return Ok(outcome);
            }
        }
        Err(self.store_failure("written", secret, "other writers kept getting in first").into())
    }

    /// Call it before asking Huawei for a key that it shows only once.
    pub async fn make_room(&self, secret: &Secret) -> Result<(), Refusal> {
        let outcome = self.services.secrets.store.make_room(self, &self.stored_name(secret)).await;
        outcome.map_err(|problem| self.store_failure("written", secret, &problem))
    }
}
