//! Making and deleting keys inside a KMS. From before a key exists until its deletion is scheduled, its ring names it.

use std::time::Duration;

use fedbridge_clouds::kms::{DELETION_DAYS, Kms, Label};
use fedbridge_protocol::keys::{
    DroppedKmsKey, Key, KmsOrder, KmsService, Material, Ring, Secret, State,
};
use fedbridge_protocol::{crypto, text};

use crate::error::Error;
use crate::kms_certificate;
use crate::open_ring::OpenRing;
use crate::rotator::Rotator;
use crate::step::StepResult;

/// Further tries at using a new key. AWS can take minutes to honour the rights that follow its tags.
const EARLY_TRIES: usize = 48;
const PAUSE: Duration = Duration::from_secs(5);

/// Whether this secret's new keys are made in the KMS.
pub(crate) fn is_wanted(rotator: &Rotator<'_>, secret: &Secret) -> bool {
    matches!(secret, Secret::Saml(app) if rotator.settings.kms.apps.contains(app))
}

/// Gives the ring a key in `state`. False if another run did so first.
pub(crate) async fn make(open: &mut OpenRing<'_>, state: State) -> Result<bool, Error> {
    let (rotator, app) = (open.rotator, &open.app()?.name);
    let kms = rotator
        .clients
        .kms
        .as_deref()
        .ok_or_else(|| Error::Stopped("the settings name no KMS".into()))?;
    let (service, tag) = (kms.service(), crypto::random_id());
    let order = KmsOrder {
        service,
        tag: tag.clone(),
        at: rotator.now(),
    };
    let before = open.ring.clone();
    let place = |ring: &mut Ring| {
        // A first key is made whatever else has changed, since nobody can sign in without it.
        if state == State::Next && *ring != before {
            return Err(Error::Raced);
        }
        ring.kms.ordered.push(order.clone());
        Ok(())
    };
    rotator.update(open.secret, place).await?;
    let settle = |ring: &mut Ring| {
        ring.kms
            .ordered
            .extract_if(.., |order| order.tag == tag)
            .count()
            > 0
    };

    let label = Label {
        prefix: &rotator.settings.secrets.prefix,
        app,
        tag: &tag,
    };
    let key_id = match kms
        .create(rotator.deadline, rotator.settings.saml.key_bits, &label)
        .await
    {
        Ok(key_id) => key_id,
        Err(error) => {
            if error.had_no_effect() {
                open.end_intent(&tag, |ring| _ = settle(ring)).await?;
            }
            return Err(error.into());
        }
    };

    let key = certify(open, kms, app, &key_id).await.map(|certificate| {
        Key::new(
            state,
            Material::Kms {
                service,
                key_id: key_id.clone(),
                certificate,
            },
            rotator.now(),
        )
    });
    let dropped = DroppedKmsKey {
        service,
        key_id,
        at: rotator.now(),
    };
    open.end_intent(&tag, |ring| {
        // Without its order, the key is stored already, or another run has taken it for an orphan.
        if settle(ring) {
            // After a failure, which is alerted, the plan waits a day from this.
            ring.notes.reminded = key.is_err().then(|| rotator.now());
            match &key {
                Ok(key) if ring.all(state).next().is_none() => ring.keys.push(key.clone()),
                _ => ring.kms.dropped.push(dropped.clone()),
            }
        }
    })
    .await?;
    let id = key?.id;
    let holder = open.ring.all(state).next().ok_or(Error::Raced)?;
    Ok(holder.id == id)
}

async fn certify(open: &OpenRing<'_>, kms: &Kms, app: &str, key_id: &str) -> Result<String, Error> {
    let mut tries = 0;
    loop {
        match kms_certificate::issue(open.rotator, kms, app, key_id).await {
            Err(Error::Kms(error))
                if error.may_be_too_early() && tries < EARLY_TRIES && open.has_time() =>
            {
                tries += 1;
                open.rotator.clients.clock.sleep(PAUSE).await;
            }
            outcome => return Ok(text::base64(outcome?.der)),
        }
    }
}

/// Settles an order whose run has ended. Its key, if there is one, was never published.
pub(crate) async fn find_orphan(
    open: &mut OpenRing<'_>,
    order: &KmsOrder,
) -> Result<StepResult, Error> {
    let rotator = open.rotator;
    let label = Label {
        prefix: &rotator.settings.secrets.prefix,
        app: &open.app()?.name,
        tag: &order.tag,
    };
    let found = rotator
        .kms(order.service)?
        .find(rotator.deadline, &label)
        .await?;
    let result = match found.as_slice() {
        // There, a key that the caller may not read looks like somebody else's.
        [] if order.service == KmsService::Aws => StepResult::action_needed(format!(
            "a run was interrupted while it made a KMS key, and none can be seen. If one has a \
             tag with the value {}, delete it, since it bills",
            order.tag
        )),
        [] => StepResult::Done("an interrupted run left no key in the KMS".into()),
        ids => StepResult::Done(format!(
            "an interrupted run left {} in the KMS, to be deleted",
            ids.join(", ")
        )),
    };
    open.store(|ring| {
        ring.kms.ordered.retain(|other| other != order);
        for key_id in found {
            ring.kms.dropped.push(DroppedKmsKey {
                service: order.service,
                key_id,
                at: order.at,
            });
        }
    })
    .await?;
    Ok(result)
}

pub(crate) async fn delete(
    open: &mut OpenRing<'_>,
    service: KmsService,
    key_id: &str,
) -> Result<StepResult, Error> {
    let is_held =
        |key: &Key| matches!(&key.material, Material::Kms { key_id: held, .. } if held == key_id);
    if open.ring.keys.iter().any(is_held) {
        return Err(Error::Stopped("the ring still holds that key".into()));
    }
    let rotator = open.rotator;
    let was_there = rotator
        .kms(service)?
        .schedule_deletion(rotator.deadline, key_id)
        .await?;
    open.store(|ring| ring.kms.dropped.retain(|key| key.key_id != key_id))
        .await?;
    Ok(if was_there {
        StepResult::Done(format!(
            "{service} deletes {key_id} within {DELETION_DAYS} days"
        ))
    } else {
        StepResult::action_needed(format!(
            "{service} has no key {key_id} to delete. If [kms] has changed, delete the key where \
             it was made, since it bills"
        ))
    })
}
