//! What an operator does to a ring by hand. Each function that changes one returns what the operator should be told.

use fedbridge_protocol::Timestamp;
use fedbridge_protocol::keys::{Key, KeyPair, Material, Revoked, Ring, Secret, State};
use fedbridge_shared::Cloud;
use fedbridge_shared::secrets::SWITCH_SECONDS;

use crate::error::Error;
use crate::open_ring::OpenRing;
use crate::rotator::Rotator;
use crate::step::{Step, StepResult};
use crate::verify::verify;
use crate::{access_key, generate, iam_upload, kms_key, plan};

/// Creates a generated secret. False if it has a key already, which is never replaced.
pub async fn init(rotator: &Rotator<'_>, secret: &Secret) -> Result<bool, Error> {
    if rotator
        .read(secret)
        .await?
        .is_some_and(|ring| ring.current().is_some())
    {
        return Ok(false);
    }
    if kms_key::is_wanted(rotator, secret) {
        let mut open = OpenRing {
            rotator,
            secret,
            ring: Ring::default(),
        };
        return kms_key::make(&mut open, State::Current).await;
    }
    let key = Key::new(
        State::Current,
        generate::material(secret, rotator.settings, rotator.now())?,
        rotator.now(),
    );
    let add = |ring: &mut Ring| {
        let is_missing = ring.current().is_none();
        ring.keys.extend(is_missing.then(|| key.clone()));
        Ok(is_missing)
    };
    rotator.update(secret, add).await
}

/// Stores a supplied secret. The former value stays for `rollback`.
pub async fn set(rotator: &Rotator<'_>, secret: &Secret, key: Key) -> Result<String, Error> {
    let now = rotator.now();
    let change = |ring: &mut Ring| {
        refuse_revoked(ring, &key.material)?;
        let former = ring
            .current()
            .filter(|former| former.material != key.material)
            .cloned();
        // A new appKey comes from a reset by hand, which settles a lost one and starts the month again.
        if *secret == Secret::Meeting
            && (former.is_some() || (ring.current().is_none() && !ring.revoked.is_empty()))
        {
            ring.intent = None;
            ring.notes.reset = Some(now);
        }
        let same = ring
            .keys
            .iter()
            .find(|known| known.material == key.material)
            .cloned();
        ring.keys.retain(|known| known.material != key.material);
        // A new ID even for the same value, so that a function which gave up on a password tries it again.
        let since = same
            .as_ref()
            .filter(|same| same.state == State::Current)
            .map_or(now, |same| same.since);
        ring.keys.push(Key {
            state: State::Retired,
            created: same.map_or(now, |same| same.created),
            ..key.clone()
        });
        plan::make_current(ring, &key.id, since);
        let Some(former) = former else {
            return Ok(format!("{secret} is stored"));
        };

        // An access key that rotation made and never used is retired too, so that rotation removes it from IAM.
        for known in &mut ring.keys {
            if known.state == State::Next {
                known.state = State::Retired;
                known.since = now;
            }
            known.by_hand |= known.id == former.id;
        }

        Ok(format!(
            "{secret} is replaced. {}",
            after_replacing(rotator, secret, ring, &former)
        ))
    };
    rotator.update(secret, change).await
}

/// Adopts an existing key. It never replaces one in use: beside a current key it becomes the next.
pub async fn import(
    rotator: &Rotator<'_>,
    secret: &Secret,
    material: Material,
) -> Result<String, Error> {
    KeyPair::new(&material)?;
    let key = Key::new(State::Current, material, rotator.now());
    let change = |ring: &mut Ring| {
        refuse_revoked(ring, &key.material)?;
        if ring
            .keys
            .iter()
            .any(|known| known.material.certificate() == key.material.certificate())
        {
            return Ok(format!("{secret} has this certificate already"));
        }
        if ring.current().is_none() {
            ring.keys.push(key.clone());
            return Ok(format!("{secret} now signs with the imported key"));
        }
        if let Some(next) = ring.next() {
            return Err(Error::Stopped(format!(
                "{secret} has a next key; confirm it, or drop it with `fedbridge keys revoke \
                 {secret} --key {}`",
                next.id
            )));
        }
        ring.keys.push(Key {
            state: State::Next,
            ..key.clone()
        });
        Ok(format!(
            "{secret} has a key in use, so the imported one is its next key. Once the service \
             provider has the certificate, run `fedbridge keys confirm {secret}`"
        ))
    };
    rotator.update(secret, change).await
}

/// The operator says that the service provider has the next certificate.
pub async fn confirm(rotator: &Rotator<'_>, secret: &Secret) -> Result<String, Error> {
    let mut open = OpenRing::open(rotator, secret).await?;
    if !matches!(secret, Secret::Saml(_)) {
        return Err(Error::Stopped(format!(
            "only a saml-* key waits for confirmation; {secret} switches by itself"
        )));
    }
    let next = open.next().map_err(|error| {
        Error::Stopped(format!(
            "{error}; `fedbridge keys rotate {secret} --force` makes one"
        ))
    })?;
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
    let former = open
        .ring
        .all(State::Retired)
        .max_by_key(|key| key.since)
        .cloned()
        .ok_or_else(|| {
            let why = if open.ring.revoked.is_empty() {
                ""
            } else {
                "; a revoked key never comes back"
            };
            Error::Stopped(format!("{secret} has no former key{why}"))
        })?;
    if former
        .material
        .certificate()
        .is_some_and(|certificate| certificate.not_after <= rotator.now())
    {
        return Err(Error::Stopped(
            "the former key's certificate has expired".into(),
        ));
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
    Ok(format!(
        "key {} is current again. {advice}{}",
        former.id,
        inform_provider(&mut open).await
    ))
}

/// Drops one key, or without `only` all of them, since a secret usually leaks whole.
pub async fn revoke(
    rotator: &Rotator<'_>,
    secret: &Secret,
    only: Option<&str>,
) -> Result<String, Error> {
    if *secret == Secret::Pairwise {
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
    let replacement = (secret.is_generated() && !is_in_kms)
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
        if dropped.is_empty() {
            return Err(Error::Stopped(format!(
                "{secret} has no such key; `fedbridge keys status` lists them"
            )));
        }
        ring.revoked.extend(dropped.iter().map(|key| Revoked {
            id: key.id.clone(),
            at: now,
            digest: key.material.digest(),
        }));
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
    if is_in_kms && open.ring.current().is_none() {
        kms_key::make(&mut open, State::Current)
            .await
            .map_err(|error| {
                Error::Stopped(format!(
                    "revoked: {}, but no new key could be made: {error}\nThe service provider \
                     still trusts the revoked key. Run `fedbridge keys init`, and upload the new \
                     metadata.",
                    ids.join(", ")
                ))
            })?;
    }
    let cache = rotator.settings.secrets.cache_seconds;
    let stale = rotator.settings.secrets.stale_seconds;
    let state = match open.ring.current() {
        Some(current) => format!("Key {} is current.", current.id),
        None => format!(
            "{secret} is empty, and its flow is refused until you run `{}`.",
            secret.creating_command()
        ),
    };
    let rest = match secret {
        Secret::Saml(_) => format!(
            "The service provider trusts the revoked key until it has new metadata. {}",
            inform_provider(&mut open).await
        ),
        Secret::Ticket | Secret::Grant => {
            "Sign-ins under way must start again. Nothing is left to do at Huawei.".into()
        }
        Secret::Meeting => "Huawei accepts the old appKey for a month after a reset. To shut it \
                            out now, disable or delete the application in the Meeting console, \
                            and create another."
            .into(),
        _ if secret.is_iam_user() => {
            let keys: Vec<_> = dropped
                .iter()
                .filter_map(access_key::access_key_id)
                .collect();
            let cure = if keys.is_empty() {
                "change the user's password".into()
            } else {
                format!("delete the access keys {}", keys.join(", "))
            };
            format!(
                "Huawei still accepts it: in IAM, {cure}. Temporary keys already issued may live \
                 on for a day."
            )
        }
        _ => "Change it in the other system too.".into(),
    };
    let rest = rest + &other_copies(rotator, secret, &dropped).await;
    Ok(format!(
        "revoked: {}. {state}\nRunning functions keep their copy for up to {cache} seconds, or \
         {stale} if the store is down. To end that now, {}\n{rest}",
        ids.join(", "),
        how_to_restart(rotator)
    ))
}

/// A deployment of the same zips restarts nothing, so the templates have a value for this.
fn how_to_restart(rotator: &Rotator<'_>) -> &'static str {
    match rotator.settings.secrets.cloud() {
        Some(Cloud::Aws) => {
            "run the `sam deploy` line that `fedbridge deploy --dry-run` prints, with \
             `Restart=$(date +%s)` at its end, or restart `fedbridge serve`."
        }
        Some(Cloud::Huawei) => {
            "give `restart` a new value in terraform.tfvars and deploy again, or restart \
             `fedbridge serve`."
        }
        None => "restart `fedbridge serve`.",
    }
}

/// The same key may have been imported or stored under another name. Revoking it there stops that flow, so it is left to
/// the operator.
async fn other_copies(rotator: &Rotator<'_>, revoked: &Secret, dropped: &[Key]) -> String {
    let digests: Vec<_> = dropped.iter().map(|key| key.material.digest()).collect();
    let mut text = String::new();
    for secret in rotator
        .settings
        .secrets_in_use()
        .iter()
        .filter(|secret| *secret != revoked)
    {
        let Ok(Some(ring)) = rotator.read(secret).await else {
            continue;
        };
        if let Some(key) = ring
            .keys
            .iter()
            .find(|key| digests.contains(&key.material.digest()))
        {
            text += &format!(
                "\nThe same key is in {secret}. Run `fedbridge keys revoke {secret} --key {}` too.",
                key.id
            );
        }
    }
    text
}

/// The ring, and the steps that lie ahead of it.
pub async fn outlook(
    rotator: &Rotator<'_>,
    secret: &Secret,
) -> Result<Option<(Ring, Vec<(Timestamp, Step)>)>, Error> {
    let Some(ring) = rotator.read(secret).await? else {
        return Ok(None);
    };
    let steps = rotator
        .planner(rotator.can_upload(secret).await?, false)
        .plan(secret, &ring);
    Ok(Some((ring, steps)))
}

/// After a signing ring has changed outside a rotation: uploads the metadata if we can, and otherwise says who must.
async fn inform_provider(open: &mut OpenRing<'_>) -> String {
    let Ok(app) = open.app() else {
        return String::new();
    };
    let by_hand = format!(
        "Upload the file from `fedbridge metadata {}` {} now.",
        app.name,
        app.profile.upload_place()
    );
    if !open.rotator.can_upload(open.secret).await.unwrap_or(false) {
        return by_hand;
    }
    match iam_upload::upload(open).await {
        Ok(
            StepResult::Done(text)
            | StepResult::Pending(text)
            | StepResult::ActionNeeded { text, .. },
        ) => format!("{text}."),
        Err(error) => format!("The upload to IAM failed ({error}). {by_hand}"),
    }
}

/// Starts `handoff`'s overlap, and says what becomes of a value that a person has replaced.
fn after_replacing(
    rotator: &Rotator<'_>,
    secret: &Secret,
    ring: &mut Ring,
    former: &Key,
) -> String {
    if *secret == Secret::Handoff {
        let until = rotator.now() + rotator.settings.rotation.handoff_overlap;
        if let Some(key) = ring.key_mut(&former.id) {
            key.until = Some(until);
        }
        return format!(
            "The former value stays valid until {until}; give the site the current one before \
             then."
        );
    }
    let seconds = rotator.settings.secrets.cache_seconds;
    match access_key::access_key_id(former) {
        Some(access) => format!(
            "Functions may use {access} for {seconds} more seconds; after that, delete it in IAM."
        ),
        None => format!("Functions may use the former value for {seconds} more seconds."),
    }
}

fn refuse_revoked(ring: &Ring, material: &Material) -> Result<(), Error> {
    match ring
        .revoked
        .iter()
        .find(|revoked| revoked.digest == material.digest())
    {
        Some(revoked) => Err(Error::Stopped(format!(
            "this value was revoked on {}; make a new one",
            revoked.at.date()
        ))),
        None => Ok(()),
    }
}
