//! The broker's access key. A user may have two, so a rotation uses both slots and then frees one.

use fedbridge_shared::keys::{Action, Key, Material, State};
use fedbridge_shared::runtime::Call;
use fedbridge_shared::runtime::huawei::{Answer, HuaweiError, IamUser};
use fedbridge_shared::runtime::net::Retry;
use serde_json::{Value, json};

use crate::Error;
use crate::plan::LEASE;
use crate::turn::{Outcome, PAUSE, Turn};

const KEYS: &str = "/v3.0/OS-CREDENTIAL/credentials";
/// A new key can be refused even after one good answer, so it must give several in a row.
const GOOD_ANSWERS: usize = 3;
const TRIES: usize = 15;

impl Turn<'_> {
    pub(crate) async fn create_access_key(&mut self) -> Result<Outcome, Error> {
        let (call, current) = (self.call, self.current()?);
        let own = show(call, &current).await?;
        let existing = self.list().await?;
        if let Some((other, _)) = existing.iter().find(|(id, _)| Some(id.as_str()) != access(&current)) {
            // Another run may have made it since we read the ring.
            if call.read_ring(self.secret).await?.as_ref() != Some(&self.ring) {
                return Err(Error::Raced);
            }
            let text = format!(
                "the broker's user has a second access key, {other}, which is not ours. Delete it in IAM so that rotation can go on"
            );
            return Ok(Outcome::NeedsPerson(text, None));
        }
        call.make_room(self.secret).await?;
        let user_id = own.text("/credential/user_id")?;
        let tag = self.intend(Action::CreateAccessKey).await?;

        let body = json!({"credential": {"user_id": user_id, "description": tag}});
        let answer = IamUser::default()
            .send(call, &current, "access key creation", Retry::IfUnheard, ("POST", KEYS, Some(&body)))
            .await;
        let material = answer.and_then(|answer| {
            Ok(Material::AccessKey {
                access: answer.text("/credential/access")?.to_owned(),
                secret: answer.text("/credential/secret")?.into(),
            })
        });
        let key = Key::new(State::Next, self.settle(&tag, material).await?, call.now());
        self.keep(&tag, &key).await?;
        Ok(Outcome::Done(format!(
            "access key {} is created, and stored as key {}",
            access(&key).unwrap_or_default(),
            key.id
        )))
    }

    pub(crate) async fn test_access_key(&mut self) -> Result<Outcome, Error> {
        let (call, next) = (self.call, self.next()?);
        let mut good = 0;
        for _ in 0..TRIES {
            good = match show(call, &next).await {
                Ok(_) => good + 1,
                Err(error) if error.status().is_some_and(|status| status < 429) => 0,
                Err(error) => return Err(error.into()),
            };
            if good == GOOD_ANSWERS {
                return self.switch().await;
            }
            if !self.has_time() {
                break;
            }
            call.sleep(PAUSE).await;
        }
        if call.now() < next.since + LEASE {
            return Ok(Outcome::Pending("the new access key does not work yet; the old one stays in use".into()));
        }
        if self.list().await?.iter().all(|(id, _)| Some(id.as_str()) != access(&next)) {
            self.store(|ring| ring.keys.retain(|key| key.id != next.id)).await?;
            return Ok(Outcome::Done("the new access key is gone from IAM, so it is forgotten".into()));
        }
        Err(Error::Stopped(format!(
            "access key {} is still refused; enable or delete it in IAM",
            access(&next).unwrap_or_default()
        )))
    }

    /// The interrupted run's intent covers this: only a key that bears its tag is touched.
    pub(crate) async fn delete_orphans(&mut self) -> Result<Outcome, Error> {
        let tag = self.ring.intent.as_ref().map(|intent| intent.tag.clone()).ok_or(Error::Raced)?;
        let is_stored = |id: &str| self.ring.keys.iter().any(|key| access(key) == Some(id));
        let orphans: Vec<_> =
            self.list().await?.into_iter().filter(|(id, description)| *description == tag && !is_stored(id)).collect();
        for (id, _) in &orphans {
            gone_is_done(self.change(id, "DELETE", None).await)?;
        }
        self.conclude(&tag, |_| {}).await?;
        Ok(Outcome::Done(format!("an interrupted run left {} access keys, now deleted", orphans.len())))
    }

    pub(crate) async fn disable_access_key(&mut self, id: &str) -> Result<Outcome, Error> {
        let (access, now) = (self.access_of(id)?, self.call.now());
        let tag = self.intend(Action::DisableAccessKey).await?;
        let outcome = gone_is_done(self.change(&access, "PUT", Some("inactive")).await);
        self.settle(&tag, outcome).await?;
        self.conclude(&tag, |ring| {
            ring.keys.iter_mut().filter(|key| key.id == id).for_each(|key| key.disabled = Some(now))
        })
        .await?;
        Ok(Outcome::Done(format!("the former access key {access} is disabled")))
    }

    pub(crate) async fn delete_access_key(&mut self, id: &str) -> Result<Outcome, Error> {
        let access = self.access_of(id)?;
        let tag = self.intend(Action::DeleteAccessKey).await?;
        let outcome = gone_is_done(self.change(&access, "DELETE", None).await);
        self.settle(&tag, outcome).await?;
        self.conclude(&tag, |ring| ring.keys.retain(|key| key.id != id)).await?;
        Ok(Outcome::Done(format!("the former access key {access} is deleted")))
    }

    /// For a rollback.
    pub(crate) async fn enable_access_key(&mut self, id: &str) -> Result<(), Error> {
        if self.ring.intent.as_ref().is_some_and(|intent| intent.action == Action::CreateAccessKey) {
            return Err(Error::Stopped(
                "an interrupted rotation must be settled first; run `fedbridge keys rotate broker`".into(),
            ));
        }
        let access = self.access_of(id)?;
        let tag = self.intend(Action::EnableAccessKey).await?;
        let outcome = self.change(&access, "PUT", Some("active")).await;
        self.settle(&tag, outcome).await?;
        self.conclude(&tag, |ring| ring.keys.iter_mut().filter(|key| key.id == id).for_each(|key| key.disabled = None))
            .await
    }

    /// The user's access keys, each with its description.
    async fn list(&self) -> Result<Vec<(String, String)>, Error> {
        let answer = IamUser::default()
            .send(self.call, &self.current()?, "access key list", Retry::Safe, ("GET", KEYS, None))
            .await?;
        let field = |entry: &Value, name| entry.get(name).and_then(Value::as_str).unwrap_or_default().to_owned();
        Ok(answer
            .list("/credentials")?
            .iter()
            .map(|entry| (field(entry, "access"), field(entry, "description")))
            .collect())
    }

    /// Signed with the current key, so the former one is never touched unless its successor works.
    async fn change(&self, access: &str, method: &'static str, status: Option<&str>) -> Result<(), HuaweiError> {
        let current = self.current().map_err(|error| HuaweiError::Setup(error.to_string()))?;
        let body = status.map(|status| json!({"credential": {"status": status}}));
        let request = (method, &*key_path(access), body.as_ref());
        let answer = IamUser::default().send(self.call, &current, "access key change", Retry::Safe, request).await?;
        match status {
            Some(status) if answer.text("/credential/status")? != status => Err(answer.lacks("/credential/status")),
            None if !answer.is_empty() => Err(answer.lacks("empty body")),
            _ => Ok(()),
        }
    }

    fn access_of(&self, id: &str) -> Result<String, Error> {
        self.ring
            .key(id)
            .and_then(access)
            .map(String::from)
            .ok_or_else(|| Error::Stopped(format!("key {id} is no access key")))
    }
}

/// Asks IAM about an access key, signing with that key. A user needs no permission to do so for their own keys.
pub(crate) async fn show(call: &Call<'_>, key: &Key) -> Result<Answer, HuaweiError> {
    let path = key_path(access(key).unwrap_or_default());
    let answer = IamUser::default().send(call, key, "access key query", Retry::Safe, ("GET", &path, None)).await?;
    answer.text("/credential/access")?;
    Ok(answer)
}

pub(crate) fn access(key: &Key) -> Option<&str> {
    if let Material::AccessKey { access, .. } = &key.material { Some(access) } else { None }
}

fn key_path(access: &str) -> String {
    format!("{KEYS}/{}", fedbridge_shared::text::percent(access))
}

fn gone_is_done(outcome: Result<(), HuaweiError>) -> Result<(), HuaweiError> {
    outcome.or_else(|error| if error.status() == Some(404) { Ok(()) } else { Err(error) })
}
