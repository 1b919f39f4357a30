//! The broker's first access key. It goes from IAM straight to the secret store, and is never shown.

use std::time::Duration;

use anyhow::{Context, Result};
use fedbridge_clouds::huawei::iam::{Caller, access_keys};
use fedbridge_protocol::keys::{Key, Material, Secret, State};
use fedbridge_rotate::{Rotator, manual};
use fedbridge_shared::Runtime;

use super::plan::Sign;
use super::reconciler::Reconciler;

/// IAM's limit.
const KEYS_OF_A_USER: usize = 2;
const STORE_TRIES: usize = 5;

pub(super) struct User {
    pub(super) id: String,
    pub(super) is_new: bool,
}

/// False also if the secrets are out of reach.
pub(super) async fn is_missing(pass: &Reconciler<'_>) -> Result<bool> {
    let rotator = Rotator::new(pass.terms.runtime);
    Ok(!pass.terms.marks.is_unverified && rotator.current_key(&Secret::Broker).await?.is_none())
}

pub(super) async fn set_up(pass: &mut Reconciler<'_>, name: &str, user: &User) -> Result<()> {
    if pass.terms.marks.is_unverified {
        pass.plan
            .not_compared
            .push(format!("the access keys of the user {name:?}"));
        return Ok(());
    }
    let listed = if user.is_new {
        Vec::new()
    } else {
        access_keys::list(pass.caller, Some(&user.id)).await?
    };
    let ring = Rotator::new(pass.terms.runtime)
        .read(&Secret::Broker)
        .await?
        .unwrap_or_default();
    let holds = |key: &Key, wanted: &str| match &key.material {
        Material::AccessKey { access, .. } => access == wanted,
        _ => false,
    };
    if ring.current().is_none()
        && listed
            .iter()
            .any(|key| !pass.standing(Some(&key.description)).is_ours())
    {
        return pass.stop_at(format!(
            "the user {name:?} has an access key that this deployment did not make. If it is the \
             broker's, store it with `fedbridge keys set broker`; if not, give the broker a user \
             of its own"
        ));
    }
    let is_stored = |access: &str| ring.keys.iter().any(|key| holds(key, access));
    // Unless one of the user's keys is ours, the others may be another deployment's live ones.
    let is_our_user = ring.current().is_none() || listed.iter().any(|key| is_stored(&key.access));
    for key in listed
        .iter()
        .filter(|key| is_our_user && !is_stored(&key.access))
    {
        let text = format!(
            "delete the broker's access key {}, which is not stored, and leaves rotation no room",
            key.access
        );
        pass.by_hand(Sign::Remove, text)?;
    }
    match ring.current() {
        Some(key) if let Some(own) = listed.iter().find(|listed| holds(key, &listed.access)) => {
            if own.is_inactive {
                pass.stop_at(format!(
                    "the broker's access key {} is disabled; enable it in IAM",
                    own.access
                ))?;
            }
            Ok(())
        }
        Some(Key {
            material: Material::Password { user, .. },
            ..
        }) if user == name => Ok(()),
        Some(_) => pass.stop_at(format!(
            "the secret broker is not a key of the user {name:?}. Set iam.broker_user to the user \
             whose it is; or, for a new one, run `fedbridge keys revoke broker`"
        )),
        None if listed.len() >= KEYS_OF_A_USER => pass.stop_at(format!(
            "the user {name:?} has no room for an access key; delete one in IAM"
        )),
        None => {
            let write = create(pass.terms.runtime, pass.caller, &user.id, pass.mark());
            pass.change(
                Sign::Add,
                format!("create an access key for {name:?}, and store it as the secret broker"),
                write,
            )
            .await
            .map(drop)
        }
    }
}

async fn create(
    runtime: &Runtime,
    caller: Caller<'_>,
    user_id: &str,
    description: String,
) -> Result<()> {
    let material = access_keys::create(caller, user_id, &description).await?;
    let rotator = Rotator::new(runtime);
    let key = Key::new(State::Current, material, rotator.now());
    // IAM never shows the key again, so a store that fails is tried several times.
    for _ in 1..STORE_TRIES {
        if manual::set(&rotator, &Secret::Broker, key.clone())
            .await
            .is_ok()
        {
            return Ok(());
        }
        runtime.clients.clock.sleep(Duration::from_secs(1)).await;
    }
    manual::set(&rotator, &Secret::Broker, key)
        .await
        .map(drop)
        .context("the new key could not be stored")
}
