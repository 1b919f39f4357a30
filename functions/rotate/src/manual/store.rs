//! Putting a key in a ring.

use fedbridge_protocol::keys::{Key, KeyPair, Material, Ring, Secret, State};

use crate::error::Error;
use crate::open_ring::OpenRing;
use crate::rotator::Rotator;
use crate::{access_key, generate, kms_key, plan};

/// Creates a generated secret. False if it has a key already, which is never replaced.
pub async fn init(rotator: &Rotator<'_>, secret: &Secret) -> Result<bool, Error> {
    let ring = rotator.read(secret).await?.unwrap_or_default();
    if ring.current().is_some() {
        return Ok(false);
    }
    if kms_key::is_wanted(rotator, secret) {
        let mut open = OpenRing {
            rotator,
            secret,
            ring,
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

/// Starts the overlap of a handoff's secret, and says what becomes of a value that a person has replaced.
pub(super) fn after_replacing(
    rotator: &Rotator<'_>,
    secret: &Secret,
    ring: &mut Ring,
    former: &Key,
) -> String {
    if *rotator.settings.sources.like(secret) == Secret::Handoff {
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
    match ring.revocation_of(material) {
        Some(time) => Err(Error::Stopped(format!(
            "this value was revoked on {}; make a new one",
            time.date()
        ))),
        None => Ok(()),
    }
}
