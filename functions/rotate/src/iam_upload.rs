//! Keeps IAM's copy of our metadata in step with the ring.

use fedbridge_shared::keys::{Action, Certificate, Key, Ring, Secret, State};
use fedbridge_shared::runtime::Call;
use fedbridge_shared::runtime::huawei::{HuaweiError, IamUser};
use fedbridge_shared::runtime::net::Retry;
use fedbridge_shared::saml;
use fedbridge_shared::settings::{App, Iam, Profile};
use serde_json::json;

use crate::turn::{self, Outcome, PAUSE, Turn};
use crate::{Error, plan};

/// Further tries at reading an upload back.
const READ_BACKS: usize = 10;

impl<'a> Turn<'a> {
    pub(crate) fn app(&self) -> Result<&'a App, Error> {
        match self.secret {
            Secret::Saml(name) => Ok(self.call.settings.app(name)?),
            other => Err(Error::Stopped(format!("{other} is not a signing key"))),
        }
    }

    /// With `switch`, IAM gets the ring as it will be afterwards: the next certificate first.
    pub(crate) async fn upload(&mut self, switch: bool) -> Result<Outcome, Error> {
        let (call, app) = (self.call, self.app()?);
        let Profile::Iam(iam) = &app.profile else {
            return Err(Error::Stopped("only huawei-iam apps are uploaded".into()));
        };
        let admin = call.read_ring(&Secret::IamAdmin).await?.and_then(|ring| ring.current().cloned());
        let (admin, user) = (admin.ok_or_else(|| turn::missing(&Secret::IamAdmin))?, IamUser::default());
        let (mut target, next_id) = (self.ring.clone(), if switch { Some(self.next()?.id) } else { None });
        next_id.iter().for_each(|id| plan::make_current(&mut target, id, call.now()));
        let document = saml::idp_metadata(app, call.settings.public_url()?, &target, false)?;

        // An earlier run may have uploaded it and died. Then sign-ins may be failing now, so its lease is not waited out.
        let mut tag = self.ring.intent.as_ref().map(|intent| intent.tag.clone()).unwrap_or_default();
        if !self.iam_holds(&user, &admin, iam, &document).await? {
            tag = self.intend(Action::UploadMetadata).await?;
            let body = json!({"domain_id": iam.account_id, "xaccount_type": "", "metadata": document});
            let sent = user.send(call, &admin, "metadata import", Retry::Safe, ("POST", &path(iam), Some(&body))).await;
            let sent = sent.and_then(|answer| answer.text("/message").map(drop));
            // Whatever the answer was, what IAM now holds decides.
            let mut held = self.iam_holds(&user, &admin, iam, &document).await;
            for _ in 0..READ_BACKS {
                if matches!(held, Ok(true)) || sent.as_ref().is_err_and(HuaweiError::had_no_effect) || !self.has_time()
                {
                    break;
                }
                call.sleep(PAUSE).await;
                held = self.iam_holds(&user, &admin, iam, &document).await;
            }
            match (held, self.settle(&tag, sent).await) {
                (Ok(true), _) => {}
                // IAM says that it has the new certificate first, and had it second before. Holding back could lock users out.
                (Err(error), Ok(())) if switch => call.warn(&format!("the upload could not be read back: {error}")),
                (_, Err(error)) => return Err(error),
                (Err(error), Ok(())) => return Err(error.into()),
                (Ok(false), Ok(())) => {
                    return Err(Error::Stopped("IAM accepted the metadata, but shows other certificates".into()));
                }
            }
        }

        let (uploaded, now) = (plan::published_ids(&target), call.now());
        let record = |ring: &mut Ring| {
            match &next_id {
                Some(id) if ring.next().is_some_and(|next| next.id == *id) => plan::make_current(ring, id, now),
                // The wait before the switch runs from when IAM learnt of the key.
                _ => {
                    let is_news = |key: &&mut Key| key.state == State::Next && !ring.notes.uploaded.contains(&key.id);
                    ring.keys.iter_mut().filter(is_news).for_each(|key| key.since = now);
                }
            }
            ring.notes.uploaded.clone_from(&uploaded);
        };
        self.conclude(&tag, record).await?;
        Ok(Outcome::Done(match next_id {
            Some(id) => format!("IAM has the new certificate first, and key {id} is now current"),
            None => format!("IAM has the certificates of {}", uploaded.join(", ")),
        }))
    }

    /// Whether IAM has the document's certificates, in its order.
    async fn iam_holds(&self, user: &IamUser, admin: &Key, iam: &Iam, document: &str) -> Result<bool, HuaweiError> {
        Ok(certificates_at_iam(self.call, user, admin, iam).await? == saml::certificates_in(document))
    }
}

pub async fn certificates_at_iam(
    call: &Call<'_>,
    user: &IamUser,
    admin: &Key,
    iam: &Iam,
) -> Result<Vec<Certificate>, HuaweiError> {
    match user.send(call, admin, "metadata query", Retry::Safe, ("GET", &path(iam), None)).await {
        Ok(answer) => Ok(saml::certificates_in(answer.text("/data")?)),
        Err(error) if error.status() == Some(404) => Ok(Vec::new()),
        Err(error) => Err(error),
    }
}

fn path(iam: &Iam) -> String {
    format!("/v3-ext/OS-FEDERATION/identity_providers/{}/protocols/saml/metadata", iam.idp_id)
}
