//! Making the next key current, or the former one.

use fedbridge_protocol::keys::{Key, Ring, Secret, State};
use fedbridge_shared::secrets::SWITCH_SECONDS;

use super::provider;
use super::store::after_replacing;
use crate::error::Error;
use crate::future_times::is_premature;
use crate::open_ring::OpenRing;
use crate::plan::{self, has_expired};
use crate::rotator::Rotator;
use crate::verify::verify;
use crate::{access_key, iam_upload};

/// The key that waits for an upload and for [`confirm`].
pub fn next_key(rotator: &Rotator<'_>, secret: &Secret, ring: &Ring) -> Result<Key, Error> {
    let problem = match ring.next() {
        _ if !matches!(secret, Secret::Saml(_)) => {
            format!("only a saml-* key waits for confirmation; {secret} switches by itself")
        }
        None => {
            format!("{secret} has no next key; `fedbridge keys rotate {secret} --force` makes one")
        }
        Some(next) if has_expired(next, rotator.now()) => format!(
            "the next certificate of {secret} has expired; `fedbridge keys rotate {secret} \
             --force` makes a new one"
        ),
        Some(next) if is_premature(next, rotator.now()) => format!(
            "the next certificate of {secret} is not valid yet; check the clock, and run \
             `fedbridge keys rotate {secret}`"
        ),
        Some(next) => return Ok(next.clone()),
    };
    Err(Error::Stopped(problem))
}

/// The key that [`rollback`] returns to.
pub fn former_key(rotator: &Rotator<'_>, secret: &Secret, ring: &Ring) -> Result<Key, Error> {
    let problem = match ring.all(State::Retired).max_by_key(|key| key.since) {
        None if ring.revoked.is_empty() => format!("{secret} has no former key"),
        None => format!("{secret} has no former key; a revoked key never comes back"),
        Some(former) if has_expired(former, rotator.now()) => {
            "the former key's certificate has expired".into()
        }
        Some(former) => return Ok(former.clone()),
    };
    Err(Error::Stopped(problem))
}

/// The operator says that the service provider has the next certificate.
pub async fn confirm(rotator: &Rotator<'_>, secret: &Secret) -> Result<String, Error> {
    let mut open = OpenRing::open(rotator, secret).await?;
    let next = next_key(rotator, secret, &open.ring)?;
    if rotator.can_upload(secret).await? {
        iam_upload::upload_and_switch(&mut open).await?;
    } else {
        open.switch().await?;
    }
    // Caches become short only once they have seen the next key.
    let seconds =
        (next.created + rotator.settings.secrets.cache_seconds - rotator.now()).max(SWITCH_SECONDS);
    Ok(format!(
        "key {} is now current; every function signs with it within {seconds} seconds",
        next.id
    ))
}

pub async fn rollback(rotator: &Rotator<'_>, secret: &Secret) -> Result<String, Error> {
    let mut open = OpenRing::open(rotator, secret).await?;
    let former = former_key(rotator, secret, &open.ring)?;
    // IAM still has the key that a rollback left, so this is the same command again, and not a return to that key.
    if open.ring.notes.uploaded.first() == Some(&former.id) && rotator.can_upload(secret).await? {
        let done = format!("key {} is current already.", open.current()?.id);
        return provider::inform(&mut open, done).await;
    }
    open.require_no_live_intent()?;
    if secret.has_rotating_access_key() && !former.by_hand {
        access_key::enable(&mut open, &former.id).await?;
    }
    verify(rotator, secret, &former).await.map_err(|error| {
        Error::Stopped(format!(
            "the former key no longer works, so the current one stays: {error}"
        ))
    })?;

    let demoted = open.ring.current().cloned();
    let now = rotator.now();
    let mut advice = String::new();
    open.store(|ring| {
        plan::make_current(ring, &former.id, now);
        if let Some(demoted) = demoted.filter(|_| former.by_hand) {
            if let Some(key) = ring.key_mut(&demoted.id) {
                key.by_hand = true;
            }
            advice = after_replacing(rotator, secret, ring, &demoted);
        }
    })
    .await?;
    if *secret == Secret::Meeting
        && open
            .ring
            .keys
            .last()
            .is_some_and(|newest| newest.id != former.id)
    {
        advice = "Huawei ends it one month after its reset, so alerts follow daily until the \
                  newest key is current or revoked."
            .into();
    }
    let done = format!("key {} is current again. {advice}", former.id);
    provider::inform(&mut open, done.trim_end().to_owned()).await
}
