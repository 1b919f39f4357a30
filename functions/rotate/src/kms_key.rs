//! Making and deleting keys inside a KMS. From before a key exists until its deletion is scheduled, its ring names it.

use std::time::Duration;

use fedbridge_clouds::kms::{DELETION_DAYS, Kms, KmsError, Label};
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
    let service = kms.service();
    let (tag, key_id) = match left_behind(open, kms, state).await? {
        Some(found) => found,
        None => order(open, kms, state).await?,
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
        if settle(ring, &tag) {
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

/// The tag and the ID of a key that an earlier try made and did not store. It is used, so that no second one bills.
async fn left_behind(
    open: &OpenRing<'_>,
    kms: &Kms,
    state: State,
) -> Result<Option<(String, String)>, Error> {
    let orders = open.ring.kms.ordered.iter();
    for order in orders.filter(|order| state == State::Current && order.service == kms.service()) {
        let found = kms
            .find(open.rotator.deadline, &label(open, &order.tag))
            .await?;
        if let [key_id] = found.as_slice() {
            return Ok(Some((order.tag.clone(), key_id.clone())));
        }
    }
    Ok(None)
}

/// Notes an order in the ring, and then makes its key. Returns the order's tag and the key's ID.
async fn order(
    open: &mut OpenRing<'_>,
    kms: &Kms,
    state: State,
) -> Result<(String, String), Error> {
    let (rotator, tag) = (open.rotator, crypto::random_id());
    let order = KmsOrder {
        service: kms.service(),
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
    let bits = rotator.settings.saml.key_bits;
    let created = kms.create(rotator.deadline, bits, &label(open, &tag)).await;
    if created.as_ref().is_err_and(KmsError::had_no_effect) {
        open.end_intent(&tag, |ring| _ = settle(ring, &tag)).await?;
    }
    Ok((tag, created?))
}

/// False if the order is no longer in the ring.
fn settle(ring: &mut Ring, tag: &str) -> bool {
    ring.kms
        .ordered
        .extract_if(.., |order| order.tag == tag)
        .count()
        > 0
}

fn label<'a>(open: &OpenRing<'a>, tag: &'a str) -> Label<'a> {
    let app = match open.secret {
        Secret::Saml(app) => app.as_str(),
        _ => "",
    };
    Label {
        prefix: &open.rotator.settings.secrets.prefix,
        app,
        tag,
    }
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
    let label = label(open, &order.tag);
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
