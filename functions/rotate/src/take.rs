//! Takes one step.

use fedbridge_protocol::keys::{Key, State};

use crate::error::Error;
use crate::future_times::{self, TOLERANCE};
use crate::open_ring::OpenRing;
use crate::rotator::Rotator;
use crate::step::{Step, StepResult};
use crate::{access_key, generate, iam_upload, kms_key, meeting};

/// A store may take only so many versions. No step uses the last ones, which a revocation and a new value need.
const REVOCATION_WRITES: u64 = 4;
/// More than one rotation needs after its point of no return, such as a key that Huawei shows only once.
const ROTATION_WRITES: u64 = 6;

/// `force` is the operator's word that this machine's clock is right.
pub(crate) async fn take(
    open: &mut OpenRing<'_>,
    step: &Step,
    force: bool,
) -> Result<StepResult, Error> {
    let mut writes = REVOCATION_WRITES + if step.is_start() { ROTATION_WRITES } else { 1 };
    if kms_key::is_wanted(open.rotator, open.secret) {
        // The order for a key, and its end.
        writes += 2;
    }
    open.rotator
        .rings
        .require_room(open.rotator.deadline, open.secret, writes)
        .await?;
    match step {
        Step::CorrectTimes => correct_times(open, force).await,
        Step::DropExpired => {
            let (id, now) = (open.next()?.id, open.rotator.now());
            open.store(|ring| {
                ring.drop_keys(now, |key| key.id == id);
                ring.notes.reminded = None;
            })
            .await?;
            Ok(StepResult::Done(format!(
                "the next key {id} is dropped, since its certificate has ended"
            )))
        }
        Step::FinishUpload => iam_upload::finish(open).await,
        Step::Generate => generate_next(open).await,
        Step::Drop(id) => {
            let now = open.rotator.now();
            open.store(|ring| _ = ring.drop_keys(now, |key| key.id == *id))
                .await?;
            Ok(StepResult::Done(format!(
                "the former key {id} is forgotten"
            )))
        }
        Step::Switch => open.switch().await,
        Step::Upload => iam_upload::upload(open).await,
        Step::UploadAndSwitch => iam_upload::upload_and_switch(open).await,
        Step::AskToConfirm => ask_to_confirm(open),
        Step::ResetAppKey => meeting::reset(open).await,
        Step::TestAppKey => meeting::test_and_switch(open).await,
        Step::ReportLostAppKey => Ok(meeting::report_lost(open)),
        Step::ReportSuperseded(id) => Ok(meeting::report_superseded(id)),
        Step::CreateAccessKey => access_key::create(open).await,
        Step::TestAccessKey => access_key::test_and_switch(open).await,
        Step::FindKmsOrphan(order) => kms_key::find_orphan(open, order).await,
        Step::DeleteKmsKey(service, id) => kms_key::delete(open, *service, id).await,
        Step::DeleteOrphans => access_key::delete_orphans(open).await,
        Step::DisableAccessKey(id) => access_key::disable(open, id).await,
        Step::DeleteAccessKey(id) => access_key::delete(open, id).await,
    }
}

async fn correct_times(open: &mut OpenRing<'_>, force: bool) -> Result<StepResult, Error> {
    let now = open.rotator.now();
    // Under a clock that is behind, the correction would make everything due once the clock was right again.
    if !force && !has_older_key(open.rotator).await? {
        return Err(Error::Stopped(format!(
            "it is {now} here, which is before any key was made. Correct this machine's clock; if \
             it is right, run `fedbridge keys rotate {} --force`",
            open.secret
        )));
    }
    let corrected = future_times::corrected(&open.ring, now).ok_or(Error::Raced)?;
    open.store(|ring| *ring = corrected).await?;
    Ok(StepResult::Done(
        "times that a wrong clock left in the future are corrected".into(),
    ))
}

async fn has_older_key(rotator: &Rotator<'_>) -> Result<bool, Error> {
    for secret in rotator.settings.secrets_in_use() {
        let ring = rotator.read(&secret).await?.unwrap_or_default();
        if ring
            .keys
            .iter()
            .any(|key| key.created - rotator.now() <= TOLERANCE)
        {
            return Ok(true);
        }
    }
    Ok(false)
}

async fn generate_next(open: &mut OpenRing<'_>) -> Result<StepResult, Error> {
    let rotator = open.rotator;
    if kms_key::is_wanted(rotator, open.secret) {
        if !kms_key::make(open, State::Next).await? {
            return Err(Error::Raced);
        }
        return Ok(StepResult::Done(format!(
            "key {} is made in the KMS, and published",
            open.next()?.id
        )));
    }
    let material = generate::material(open.secret, rotator.settings, rotator.now())?;
    let key = Key::new(State::Next, material, rotator.now());
    let text = format!("key {} is made and published", key.id);
    open.store(|ring| ring.keys.push(key)).await?;
    Ok(StepResult::Done(text))
}

fn ask_to_confirm(open: &OpenRing<'_>) -> Result<StepResult, Error> {
    let app = open.app()?;
    let settings = open.rotator.settings;
    let file = app
        .metadata(
            settings.public_url()?,
            &open.ring,
            true,
            settings.site_signs_out(app),
        )?
        .to_xml();
    let certificate = open.current()?.material.certificate();
    let ends = certificate
        .map(|certificate| certificate.not_after.date())
        .unwrap_or_default();
    let text = format!(
        "the signing certificate ends on {ends}, and the next one is ready. Upload the file from \
         `fedbridge metadata {} --next` {}, then at once run `fedbridge keys confirm {}`",
        app.name,
        app.profile.upload_place(),
        open.secret,
    );
    Ok(StepResult::ActionNeeded {
        text,
        file: Some(file),
    })
}
