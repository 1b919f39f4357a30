//! Dropping keys for good.

use fedbridge_protocol::keys::{Key, Revoked, Ring, Secret, State};

use super::provider;
use crate::error::Error;
use crate::open_ring::OpenRing;
use crate::rotator::Rotator;
use crate::{access_key, generate, kms_key, plan};

/// Drops one key, or without `only` all of them, since a secret usually leaks whole.
pub async fn revoke(
    rotator: &Rotator<'_>,
    secret: &Secret,
    only: Option<&str>,
) -> Result<String, Error> {
    let is_used = rotator.settings.uses(secret);
    let was_empty = only.is_none() && rotator.rings.clear_lost(rotator.deadline, secret).await?;
    if *secret == Secret::Pairwise && is_used && !was_empty {
        return Err(Error::Stopped(
            "pairwise is never replaced: every persistent identifier depends on it, and it signs \
             nobody in"
                .into(),
        ));
    }
    let mut open = OpenRing::open(rotator, secret).await?;
    let now = rotator.now();
    // A key in the KMS is made only if it is needed, and afterwards, so that no outage there holds up a revocation.
    let is_in_kms = kms_key::is_wanted(rotator, secret);
    let replacement = (secret.is_generated() && is_used && !is_in_kms)
        .then(|| generate::material(secret, rotator.settings, now))
        .transpose()?;
    let replacement = replacement.map(|material| Key::new(State::Current, material, now));
    let change = |ring: &mut Ring| {
        // One key may stand under several IDs, as when it was imported again with a renewed certificate.
        let digest = only
            .and_then(|id| ring.key(id))
            .map(|key| key.material.digest());
        let dropped = ring.drop_keys(now, |key| {
            only.is_none() || digest == Some(key.material.digest())
        });
        // A run that failed after this write is finished by the next.
        let was_revoked = ring
            .revoked
            .iter()
            .any(|key| only.is_none_or(|id| id == key.id));
        if dropped.is_empty() && !was_revoked && !was_empty {
            return Err(Error::Stopped(format!(
                "{secret} has no such key; `fedbridge keys status` lists them"
            )));
        }
        ring.revoked.extend(dropped.iter().map(|key| Revoked {
            id: key.id.clone(),
            at: now,
            digest: key.material.digest(),
        }));
        if ring.current().is_none() {
            ring.drop_keys(now, |key| {
                key.state == State::Next && plan::has_expired(key, now)
            });
        }
        match (ring.current(), ring.next().map(|next| next.id.clone())) {
            (None, Some(next)) => plan::make_current(ring, &next, now),
            (None, None) => ring.keys.extend(replacement.clone()),
            (Some(_), _) => ring.notes.reminded = None,
        }
        Ok((dropped, ring.clone()))
    };
    let dropped;
    (dropped, open.ring) = rotator.update(secret, change).await?;

    let ids: Vec<_> = dropped.iter().map(|key| key.id.as_str()).collect();
    let revoked = match ids.as_slice() {
        [] if was_empty => "the empty value is replaced".to_owned(),
        [] => "it was revoked already".to_owned(),
        _ => format!("revoked: {}", ids.join(", ")),
    };
    if is_in_kms
        && open.ring.current().is_none()
        && let Err(error) = kms_key::make(&mut open, State::Current).await
    {
        return Err(Error::Stopped(format!(
            "{revoked}, but no new key could be made: {error}\nThe service provider still trusts \
             the revoked key. Run `fedbridge keys init`, and upload the new metadata."
        )));
    }
    let secrets = &rotator.settings.secrets;
    let done = format!(
        "{revoked}. {}\nRunning functions keep their copy for up to {} seconds, or {} if the \
         store is down. To end that now, {}{}\n{}",
        state(&open),
        secrets.cache_seconds,
        secrets.stale_seconds,
        how_to_restart(rotator),
        other_copies(rotator, secret, &dropped).await,
        what_is_left(&open, &dropped),
    );
    provider::inform(&mut open, done).await
}

fn state(open: &OpenRing<'_>) -> String {
    let secret = open.secret;
    match open.ring.current() {
        Some(current) => format!("Key {} is current.", current.id),
        None if open.rotator.settings.uses(secret) => format!(
            "{secret} is empty, and its flow is refused until you run `{}`.",
            secret.creating_command()
        ),
        None if open.ring.uses_kms() => format!(
            "The settings no longer use {secret}, so in two hours run `fedbridge keys rotate \
             {secret}`, which has the KMS delete its keys."
        ),
        None => format!("{secret} is empty, and the settings do not use it."),
    }
}

/// What still accepts the key, outside fedbridge.
fn what_is_left(open: &OpenRing<'_>, dropped: &[Key]) -> String {
    match open.secret {
        Secret::Saml(_) if open.app().is_err() => {
            "The service provider trusts the revoked key until you remove it there.".into()
        }
        Secret::Saml(_) => {
            "The service provider trusts the revoked key until it has new metadata.".into()
        }
        Secret::Ticket | Secret::Grant => {
            "Sign-ins under way must start again. Nothing is left to do at Huawei.".into()
        }
        Secret::Pairwise => "A new one gives every user another persistent identifier.".into(),
        Secret::Meeting => "Huawei accepts the old appKey for a month after a reset. To shut it \
                            out now, disable or delete the application in the Meeting console, \
                            and create another."
            .into(),
        secret if secret.is_iam_user() => {
            let keys: Vec<_> = dropped
                .iter()
                .filter_map(access_key::access_key_id)
                .collect();
            let cure = match (dropped, keys.as_slice()) {
                ([], _) => "delete its access key, or change its password".into(),
                (_, []) => "change the user's password".into(),
                _ => format!("delete the access keys {}", keys.join(", ")),
            };
            format!(
                "Huawei still accepts it: in IAM, {cure}. Temporary keys already issued may live \
                 on for a day."
            )
        }
        _ => "Change it in the other system too.".into(),
    }
}

fn how_to_restart(rotator: &Rotator<'_>) -> &'static str {
    match rotator.settings.secrets.cloud() {
        Some(_) => "run `fedbridge deploy --restart`, or restart `fedbridge serve`.",
        None => "restart `fedbridge serve`.",
    }
}

/// The same key may have been imported or stored under another name. Revoking it there stops that flow, so it is left to
/// the operator.
async fn other_copies(rotator: &Rotator<'_>, revoked: &Secret, dropped: &[Key]) -> String {
    let digests: Vec<_> = dropped.iter().map(|key| key.material.digest()).collect();
    let is_copy = |key: &Key| digests.contains(&key.material.digest());
    let line = |(secret, key): (Secret, Key)| {
        format!(
            "\nThe same key is in {secret}. Run `fedbridge keys revoke {secret} --key {}` too.",
            key.id
        )
    };
    match rotator.keys_elsewhere(revoked, is_copy).await {
        Ok(copies) => copies.into_iter().map(line).collect(),
        Err(refusal) => {
            format!("\nIt is not known whether another secret has the same key: {refusal}")
        }
    }
}
