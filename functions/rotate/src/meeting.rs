//! The Meeting appKey. Huawei shows a new one once, and keeps the old one for a month.

use fedbridge_shared::keys::{Action, Key, Material, State};
use fedbridge_shared::meeting::Subject;
use fedbridge_shared::runtime::Call;
use fedbridge_shared::runtime::huawei::meeting::{AccessToken, app_auth};
use fedbridge_shared::runtime::huawei::{self, Credentials};
use fedbridge_shared::runtime::net::{Outgoing, Retry};
use fedbridge_shared::settings::Meeting;
use fedbridge_shared::timestamp::DAY;

use crate::Error;
use crate::turn::{Outcome, Turn};

/// The shortest month.
const OLD_KEY_LIFE: i64 = 28 * DAY;

impl Turn<'_> {
    pub(crate) async fn reset_app_key(&mut self) -> Result<Outcome, Error> {
        let (call, meeting) = (self.call, settings(self.call)?);
        // Everything that can fail harmlessly comes before the intent.
        let admin = sign_in(call, &self.current()?.material).await?;
        call.make_room(self.secret).await?;
        let tag = self.intend(Action::ResetAppKey).await?;

        let url = format!("{}/v2/usg/acs/corp/app/{}/reset", meeting.url, meeting.app_id);
        let build = || {
            Ok(Outgoing::new("PUT", &url)?
                .with("x-access-token", admin.token.expose())
                .with("content-type", "application/json"))
        };
        let answer = huawei::send(call, "appKey reset", &Credentials::None, Retry::IfUnheard, &build).await;
        let material = answer.and_then(|answer| Ok(Material::Text(answer.text("/app_key")?.into())));
        let key = Key::new(State::Next, self.settle(&tag, material).await?, call.now());
        self.keep(&tag, &key).await?;
        Ok(Outcome::Done(format!("the appKey is reset, and stored as key {}", key.id)))
    }

    pub(crate) async fn test_app_key(&mut self) -> Result<Outcome, Error> {
        sign_in(self.call, &self.next()?.material).await?;
        self.switch().await
    }

    /// Whether the reset happened cannot be known, and another might end the key in use. So only a person goes on.
    pub(crate) fn report_lost_app_key(&self) -> Outcome {
        let began = self.ring.intent.as_ref().map_or(self.call.now(), |intent| intent.at);
        let text = format!(
            "a reset of the appKey began at {began} and its answer was lost, so the stored key may stop working from {}. \
             Reset the appKey in the Meeting console, and store it with `fedbridge keys set meeting`",
            (began + OLD_KEY_LIFE).date()
        );
        Outcome::NeedsPerson(text, None)
    }
}

/// After a rollback. The newer key is kept, since it may soon be the only one that works.
pub(crate) fn report_superseded(newer_id: &str) -> Outcome {
    let text = format!(
        "the appKey in use is older than key {newer_id}, and Huawei ends a key one month after its reset. Go back with \
         `fedbridge keys rollback meeting`, or reset the appKey by hand and run `fedbridge keys set meeting`. Revoke \
         {newer_id} only if Huawei never issued it"
    );
    Outcome::NeedsPerson(text, None)
}

/// Signs in as the application's administrator, which creates no user.
pub(crate) async fn sign_in(call: &Call<'_>, material: &Material) -> Result<AccessToken, Error> {
    let meeting = settings(call)?;
    let app_key = material.text().ok_or_else(|| Error::Stopped("the appKey is not text".into()))?;
    let subject = if meeting.is_provider { Subject::PROVIDER_ADMIN } else { Subject::OWNER };
    Ok(app_auth(call, meeting, app_key, &subject, &[]).await?)
}

fn settings<'a>(call: &Call<'a>) -> Result<&'a Meeting, Error> {
    call.settings.meeting.as_ref().ok_or_else(|| Error::Stopped("[meeting] is not set".into()))
}
