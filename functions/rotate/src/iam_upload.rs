//! Keeps IAM's copy of our metadata in step with the ring.

use fedbridge_clouds::huawei::HuaweiError;
use fedbridge_clouds::huawei::iam::{Caller, identity_providers};
use fedbridge_protocol::Timestamp;
use fedbridge_protocol::keys::{Action, Certificate, Key, Ring, Secret, State};
use fedbridge_protocol::saml::certificates_in;
use fedbridge_shared::apps::HuaweiIam;
use fedbridge_shared::log::Event;

use crate::error::Error;
use crate::open_ring::OpenRing;
use crate::plan;
use crate::step::StepResult;

/// Further tries at reading an upload back.
const READ_BACKS: usize = 10;

/// Gives IAM the ring's certificates as they are.
pub(crate) async fn upload(open: &mut OpenRing<'_>) -> Result<StepResult, Error> {
    let target = open.ring.clone();
    let tag = send(open, &target, false).await?;
    let uploaded = plan::published_ids(&target);
    let now = open.rotator.now();
    open.end_intent(&tag, |ring| record_upload(ring, &uploaded, now))
        .await?;
    Ok(StepResult::Done(format!(
        "IAM has the certificates of {}",
        uploaded.join(", ")
    )))
}

/// Gives IAM the ring as it will be after the switch, with the next certificate first, and then switches.
pub(crate) async fn upload_and_switch(open: &mut OpenRing<'_>) -> Result<StepResult, Error> {
    let next = open.next()?;
    open.rotator.require_in_kms(&next).await?;
    let id = next.id;
    let mut target = open.ring.clone();
    plan::make_current(&mut target, &id, open.rotator.now());
    let tag = send(open, &target, true).await?;
    let uploaded = plan::published_ids(&target);
    let now = open.rotator.now();
    open.end_intent(&tag, |ring| {
        if ring.next().is_some_and(|next| next.id == id) {
            plan::make_current(ring, &id, now);
        }
        record_upload(ring, &uploaded, now);
    })
    .await?;
    Ok(StepResult::Done(format!(
        "IAM has the new certificate first, and key {id} is now current"
    )))
}

/// After an upload whose run was cut: what IAM holds shows how far it got.
pub(crate) async fn finish(open: &mut OpenRing<'_>) -> Result<StepResult, Error> {
    let (idp_id, admin_key) = target_of(open).await?;
    let user = open.rotator.iam_user();
    let held =
        certificates_at_iam(user.with_key(&admin_key, open.rotator.deadline), idp_id).await?;
    let next = open
        .ring
        .next()
        .and_then(|next| next.material.certificate());
    if next.is_some() && held.first() == next.as_ref() {
        return upload_and_switch(open).await;
    }
    if !plan::awaits_upload(&open.ring) {
        // It was a switch, and its call may still arrive.
        open.require_no_live_intent()?;
    }
    upload(open).await
}

/// The signing certificates in IAM's copy of our metadata, in order.
pub async fn certificates_at_iam(
    admin: Caller<'_>,
    idp_id: &str,
) -> Result<Vec<Certificate>, HuaweiError> {
    let document = identity_providers::metadata(admin, idp_id).await?;
    Ok(certificates_in(&document.unwrap_or_default()))
}

fn record_upload(ring: &mut Ring, uploaded: &[String], now: Timestamp) {
    for key in &mut ring.keys {
        // The wait before the switch runs from when IAM learnt of the key.
        if key.state == State::Next && !ring.notes.uploaded.contains(&key.id) {
            key.since = now;
        }
    }
    ring.notes.uploaded = uploaded.to_vec();
}

/// The identity provider in IAM, and the key that may change it.
async fn target_of<'a>(open: &OpenRing<'a>) -> Result<(&'a str, Key), Error> {
    let Some(HuaweiIam { idp_id, .. }) = open.app()?.profile.iam() else {
        return Err(Error::Stopped("only huawei-iam apps are uploaded".into()));
    };
    let admin_key = open.rotator.current_key(&Secret::IamAdmin).await?;
    Ok((
        idp_id,
        admin_key.ok_or(Error::NoCurrentKey(Secret::IamAdmin))?,
    ))
}

/// Makes IAM hold the certificates of `target`. Returns the tag of the intent, which the caller ends.
async fn send(open: &mut OpenRing<'_>, target: &Ring, is_switch: bool) -> Result<String, Error> {
    let rotator = open.rotator;
    let app = open.app()?;
    let (idp_id, admin_key) = target_of(open).await?;
    let user = rotator.iam_user();
    let admin = user.with_key(&admin_key, rotator.deadline);
    let document = app
        .metadata(
            rotator.settings.public_url()?,
            target,
            false,
            rotator.settings.site_signs_out(app),
        )?
        .to_xml();
    let wanted = certificates_in(&document);

    // An earlier run may have uploaded it and died. Then sign-ins may be failing now, so its lease is not waited out.
    if certificates_at_iam(admin, idp_id).await? == wanted {
        return Ok(open
            .ring
            .intent
            .as_ref()
            .map(|intent| intent.tag.clone())
            .unwrap_or_default());
    }
    let tag = open.begin_intent(Action::UploadMetadata).await?;
    let sent = identity_providers::import_metadata(admin, idp_id, &document).await;

    // Whatever the answer was, what IAM now holds decides.
    let mut held = certificates_at_iam(admin, idp_id).await;
    for _ in 0..READ_BACKS {
        let is_there = held.as_ref().is_ok_and(|held| *held == wanted);
        if is_there || sent.as_ref().is_err_and(HuaweiError::had_no_effect) || !open.has_time() {
            break;
        }
        open.pause().await;
        held = certificates_at_iam(admin, idp_id).await;
    }
    match (held, open.check_call(&tag, sent).await) {
        (Ok(held), _) if held == wanted => Ok(tag),
        // IAM says that it has the new certificate first, and had it second before. Holding back could lock users out.
        (Err(error), Ok(())) if is_switch => {
            rotator.log(Event::Warning(&format!(
                "the upload could not be read back: {error}"
            )));
            Ok(tag)
        }
        (_, Err(error)) => Err(error),
        (Err(error), Ok(())) => Err(error.into()),
        (Ok(_), Ok(())) => Err(Error::Stopped(
            "IAM accepted the metadata, but shows other certificates".into(),
        )),
    }
}
