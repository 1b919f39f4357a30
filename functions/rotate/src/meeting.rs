//! The Meeting appKey. Huawei shows a new one once, and keeps the old one for a month.

use fedbridge_clouds::huawei::meeting::{AccessToken, Contact, MeetingClient};
use fedbridge_protocol::keys::{Action, Key, Material, State};
use fedbridge_protocol::meeting::Subject;
use fedbridge_protocol::timestamp::DAY;
use fedbridge_shared::settings::Meeting;

use crate::error::Error;
use crate::open_ring::OpenRing;
use crate::rotator::Rotator;
use crate::step::StepResult;

/// The shortest month.
const OLD_KEY_LIFE: i64 = 28 * DAY;
pub const TEST_USER: &str = "fedbridge-check";

pub(crate) async fn reset(open: &mut OpenRing<'_>) -> Result<StepResult, Error> {
    let rotator = open.rotator;
    // Everything that can fail harmlessly comes before the intent.
    let client = client(rotator)?;
    let admin = sign_in(rotator, &open.current()?.material, &administrator(rotator)?).await?;

    let tag = open.begin_intent(Action::ResetAppKey).await?;
    let outcome = client.reset_app_key(rotator.deadline, &admin).await;
    let key = Key::new(
        State::Next,
        Material::Text(open.check_call(&tag, outcome).await?),
        rotator.now(),
    );
    open.store_new_key(&tag, &key).await?;
    Ok(StepResult::Done(format!(
        "the appKey is reset, and stored as key {}",
        key.id
    )))
}

pub(crate) async fn test_and_switch(open: &mut OpenRing<'_>) -> Result<StepResult, Error> {
    try_key(open.rotator, &open.next()?.material).await?;
    open.switch().await
}

/// Whether the reset happened cannot be known, and another might end the key in use. So only a person goes on.
pub(crate) fn report_lost(open: &OpenRing<'_>) -> StepResult {
    let began = open
        .ring
        .intent
        .as_ref()
        .map_or(open.rotator.now(), |intent| intent.at);
    StepResult::action_needed(format!(
        "a reset of the appKey began at {began} and its answer was lost, so the stored key may \
         stop working from {}. Reset the appKey in the Meeting console, and store it with \
         `fedbridge keys set meeting`",
        (began + OLD_KEY_LIFE).date()
    ))
}

/// After a rollback. The newer key is kept, since it may soon be the only one that works.
pub(crate) fn report_superseded(newer_id: &str) -> StepResult {
    StepResult::action_needed(format!(
        "the appKey in use is older than key {newer_id}, and Huawei ends a key one month after \
         its reset. Go back with `fedbridge keys rollback meeting`, or reset the appKey by hand \
         and run `fedbridge keys set meeting`. Revoke {newer_id} only if Huawei never issued it"
    ))
}

/// Proves an appKey with the least identity there is: an ordinary member. A service provider has no member outside its
/// customers' enterprises, so there it is the administrator.
pub(crate) async fn try_key(rotator: &Rotator<'_>, material: &Material) -> Result<(), Error> {
    let subject = if settings(rotator)?.is_provider {
        Subject::PROVIDER_ADMIN
    } else {
        Subject::user(None, TEST_USER)?
    };
    sign_in(rotator, material, &subject).await.map(drop)
}

/// Only the default administrator may reset an appKey.
fn administrator(rotator: &Rotator<'_>) -> Result<Subject<'static>, Error> {
    Ok(if settings(rotator)?.is_provider {
        Subject::PROVIDER_ADMIN
    } else {
        Subject::OWNER
    })
}

async fn sign_in(
    rotator: &Rotator<'_>,
    material: &Material,
    subject: &Subject<'_>,
) -> Result<AccessToken, Error> {
    let app_key = material
        .text()
        .ok_or_else(|| Error::Stopped("the appKey is not text".into()))?;
    Ok(client(rotator)?
        .sign_in(rotator.deadline, app_key, subject, &Contact::default())
        .await?)
}

fn client(rotator: &Rotator<'_>) -> Result<MeetingClient, Error> {
    Ok(MeetingClient::new(
        rotator.clients.http.clone(),
        settings(rotator)?.app.clone(),
    ))
}

fn settings<'a>(rotator: &Rotator<'a>) -> Result<&'a Meeting, Error> {
    rotator
        .settings
        .meeting
        .as_ref()
        .ok_or_else(|| Error::Stopped("[meeting] is not set".into()))
}
