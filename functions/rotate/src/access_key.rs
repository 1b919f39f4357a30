//! The access key of the broker or of the partner API. A user may have two, so a rotation uses both slots and then frees one.
//!
//! Every change is signed with the current key, so the former one is never touched unless its successor works.

use fedbridge_clouds::huawei::HuaweiError;
use fedbridge_clouds::huawei::iam::access_keys::{self, ListedKey};
use fedbridge_protocol::keys::{Action, Key, Material, State};

use crate::error::Error;
use crate::open_ring::OpenRing;
use crate::plan::LEASE;
use crate::rotator::Rotator;
use crate::step::StepResult;

/// A new key can be refused even after one good answer, so it must give several in a row.
const GOOD_ANSWERS: usize = 3;
const TRIES: usize = 15;
const OWN_USER: &str = "give each secret an IAM user of its own, with `fedbridge keys set`";

enum Change {
    Enable,
    Disable,
    Delete,
}

pub(crate) async fn create(open: &mut OpenRing<'_>) -> Result<StepResult, Error> {
    let rotator = open.rotator;
    let current = open.current()?;
    if let Some(advice) = shared_with(open, access_key_id(&current).unwrap_or_default()).await? {
        return Ok(StepResult::action_needed(advice));
    }
    let user_id = owner(rotator, &current).await?;
    let existing = list(open).await?;
    if let Some(other) = existing
        .iter()
        .find(|key| Some(key.access.as_str()) != access_key_id(&current))
    {
        // Another run may have made it since we read the ring.
        if rotator.read(open.secret).await?.as_ref() != Some(&open.ring) {
            return Err(Error::Raced);
        }
        let (secret, access) = (open.secret, &other.access);
        let is_other = |key: &Key| access_key_id(key) == Some(access);
        let holder = rotator.keys_elsewhere(secret, is_other).await?.pop();
        return Ok(StepResult::action_needed(match holder {
            Some((holder, _)) => format!(
                "the user of {secret} has a second access key, {access}, which is stored as \
                 {holder}. Rotation needs both of a user's keys, so {OWN_USER}"
            ),
            None if open.ring.keys.iter().any(is_other) => format!(
                "the user of {secret} still has its former access key, {access}. Delete it in IAM \
                 so that rotation can go on"
            ),
            None => format!(
                "the user of {secret} has a second access key, {access}, which is not ours. \
                 Delete it in IAM so that rotation can go on"
            ),
        }));
    }

    let tag = open.begin_intent(Action::CreateAccessKey).await?;
    let user = rotator.iam_user();
    let outcome =
        access_keys::create(user.with_key(&current, rotator.deadline), &user_id, &tag).await;
    let key = Key::new(
        State::Next,
        open.check_call(&tag, outcome).await?,
        rotator.now(),
    );
    open.store_new_key(&tag, &key).await?;
    let access = access_key_id(&key).unwrap_or_default();
    Ok(StepResult::Done(format!(
        "access key {access} is created, and stored as key {}",
        key.id
    )))
}

pub(crate) async fn test_and_switch(open: &mut OpenRing<'_>) -> Result<StepResult, Error> {
    let next = open.next()?;
    if works_steadily(open, &next).await? {
        return open.switch().await;
    }
    if open.rotator.now() < next.since + LEASE {
        return Ok(StepResult::Pending(
            "the new access key does not work yet; the old one stays in use".into(),
        ));
    }
    let access = access_key_id(&next).unwrap_or_default();
    if list(open).await?.iter().any(|key| key.access == access) {
        return Err(Error::Stopped(format!(
            "access key {access} is still refused; enable or delete it in IAM"
        )));
    }
    open.store(|ring| ring.keys.retain(|key| key.id != next.id))
        .await?;
    Ok(StepResult::Done(
        "the new access key is gone from IAM, so it is forgotten".into(),
    ))
}

async fn works_steadily(open: &OpenRing<'_>, key: &Key) -> Result<bool, Error> {
    let mut good = 0;
    for _ in 0..TRIES {
        match owner(open.rotator, key).await {
            Ok(_) => good += 1,
            Err(error) if error.status().is_some_and(|status| status < 429) => good = 0,
            Err(error) => return Err(error.into()),
        }
        if good == GOOD_ANSWERS {
            return Ok(true);
        }
        if !open.has_time() {
            break;
        }
        open.pause().await;
    }
    Ok(false)
}

/// The interrupted run's intent covers this: only a key that has its tag as the description is touched.
pub(crate) async fn delete_orphans(open: &mut OpenRing<'_>) -> Result<StepResult, Error> {
    let tag = open.ring.intent.as_ref().ok_or(Error::Raced)?.tag.clone();
    let mut count = 0;
    for listed in list(open).await? {
        let is_stored = open
            .ring
            .keys
            .iter()
            .any(|key| access_key_id(key) == Some(&listed.access));
        if listed.description == tag && !is_stored {
            change(
                open.rotator,
                &open.current()?,
                &listed.access,
                Change::Delete,
            )
            .await?;
            count += 1;
        }
    }
    open.end_intent(&tag, |_| {}).await?;
    Ok(StepResult::Done(format!(
        "an interrupted run left {count} access keys, now deleted"
    )))
}

pub(crate) async fn disable(open: &mut OpenRing<'_>, id: &str) -> Result<StepResult, Error> {
    let now = open.rotator.now();
    let (access, tag) = change_under_intent(open, id, Change::Disable).await?;
    open.end_intent(&tag, |ring| {
        if let Some(key) = ring.key_mut(id) {
            key.disabled = Some(now);
        }
    })
    .await?;
    Ok(StepResult::Done(format!(
        "the former access key {access} is disabled"
    )))
}

pub(crate) async fn delete(open: &mut OpenRing<'_>, id: &str) -> Result<StepResult, Error> {
    let (access, tag) = change_under_intent(open, id, Change::Delete).await?;
    open.end_intent(&tag, |ring| ring.keys.retain(|key| key.id != id))
        .await?;
    Ok(StepResult::Done(format!(
        "the former access key {access} is deleted"
    )))
}

/// For a rollback.
pub(crate) async fn enable(open: &mut OpenRing<'_>, id: &str) -> Result<(), Error> {
    if open
        .ring
        .intent
        .as_ref()
        .is_some_and(|intent| intent.action == Action::CreateAccessKey)
    {
        return Err(Error::Stopped(format!(
            "an interrupted rotation must be settled first; run `fedbridge keys rotate {}`",
            open.secret
        )));
    }
    let (_, tag) = change_under_intent(open, id, Change::Enable).await?;
    open.end_intent(&tag, |ring| {
        if let Some(key) = ring.key_mut(id) {
            key.disabled = None;
        }
    })
    .await
}

/// Returns the key's ID at Huawei, and the tag of the intent, which the caller ends.
async fn change_under_intent(
    open: &mut OpenRing<'_>,
    id: &str,
    wanted: Change,
) -> Result<(String, String), Error> {
    let Some(access) = open.ring.key(id).and_then(access_key_id).map(String::from) else {
        return Err(Error::Stopped(format!("key {id} is no access key")));
    };
    if !matches!(wanted, Change::Enable)
        && let Some(advice) = shared_with(open, &access).await?
    {
        return Err(Error::Stopped(advice));
    }
    let current = open.current()?;
    let action = match wanted {
        Change::Enable => Action::EnableAccessKey,
        Change::Disable => Action::DisableAccessKey,
        Change::Delete => Action::DeleteAccessKey,
    };
    let tag = open.begin_intent(action).await?;
    let outcome = change(open.rotator, &current, &access, wanted).await;
    open.check_call(&tag, outcome).await?;
    Ok((access, tag))
}

async fn change(
    rotator: &Rotator<'_>,
    current: &Key,
    access: &str,
    wanted: Change,
) -> Result<(), HuaweiError> {
    let user = rotator.iam_user();
    let caller = user.with_key(current, rotator.deadline);
    let outcome = match wanted {
        Change::Enable => return access_keys::set_active(caller, access, true).await,
        Change::Disable => access_keys::set_active(caller, access, false).await,
        Change::Delete => access_keys::delete(caller, access).await,
    };
    match outcome {
        // A key that is gone needs nothing more.
        Err(error) if error.status() == Some(404) => Ok(()),
        outcome => outcome,
    }
}

/// What to tell the operator, if another secret depends on this access key.
async fn shared_with(open: &OpenRing<'_>, access: &str) -> Result<Option<String>, Error> {
    let depends = |key: &Key| key.state != State::Retired && access_key_id(key) == Some(access);
    let holder = open
        .rotator
        .keys_elsewhere(open.secret, depends)
        .await?
        .pop();
    Ok(holder.map(|(holder, _)| {
        format!(
            "the access key {access} is also the key of {holder}, which rotating {} would stop; \
             {OWN_USER}",
            open.secret
        )
    }))
}

async fn list(open: &OpenRing<'_>) -> Result<Vec<ListedKey>, Error> {
    let user = open.rotator.iam_user();
    Ok(access_keys::list(user.with_key(&open.current()?, open.rotator.deadline), None).await?)
}

/// Asks IAM whose access key this is, signing with that same key.
pub(crate) async fn owner(rotator: &Rotator<'_>, key: &Key) -> Result<String, HuaweiError> {
    let user = rotator.iam_user();
    access_keys::owner(
        user.with_key(key, rotator.deadline),
        access_key_id(key).unwrap_or_default(),
    )
    .await
}

pub(crate) fn access_key_id(key: &Key) -> Option<&str> {
    match &key.material {
        Material::AccessKey { access, .. } => Some(access),
        _ => None,
    }
}
