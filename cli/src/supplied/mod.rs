//! Secrets that only the operator has: reading one, trying it, and storing it.

pub(crate) mod handoff_copy;
mod input;
mod pasted;

use anyhow::{Result, anyhow};
use fedbridge_protocol::keys::{Key, Material, Secret, State};
use fedbridge_protocol::{crypto, text};
use fedbridge_rotate::{Rotator, manual};
use fedbridge_shared::Runtime;

pub(crate) use self::input::{read, robot_in};
use crate::interrupt;
use crate::ui::Ui;

/// A value for a secret that the operator's own system must be given too.
pub(crate) fn generate() -> String {
    text::hex(crypto::random::<32>())
}

/// One of Huawei's credentials must work there.
pub(crate) async fn try_first(
    ui: &Ui,
    runtime: &Runtime,
    secret: &Secret,
    material: &Material,
) -> Result<()> {
    if *secret != Secret::Meeting && !secret.is_iam_user() {
        return Ok(());
    }
    ui.progress(format!("trying {secret} at Huawei"));
    let rotator = Rotator::new(runtime);
    let key = Key::new(State::Current, material.clone(), rotator.now());
    let tried = fedbridge_rotate::verify(&rotator, secret, &key).await;
    tried.map_err(|error| {
        anyhow!("{error}\nNothing was stored. To store it untried, pass --no-verify.")
    })
}

/// `show` gets what the operator should be told.
pub(crate) async fn store(
    ui: &Ui,
    runtime: &Runtime,
    secret: &Secret,
    material: Material,
    show: fn(&Ui, String),
) -> Result<()> {
    let rotator = Rotator::new(runtime);
    let key = Key::new(State::Current, material, rotator.now());
    interrupt::shielded(ui, async {
        show(ui, manual::set(&rotator, secret, key.clone()).await?);
        Ok(())
    })
    .await?;
    match sharing(&rotator, secret, &key).await {
        Ok(None) => {}
        Ok(Some(warning)) => ui.warn(format_args!("{warning}; {}", OWN_VALUE)),
        Err(error) => ui.note(format_args!(
            "it was not compared with the other secrets: {error}"
        )),
    }
    Ok(())
}

pub(crate) const OWN_VALUE: &str =
    "give each secret a value of its own, and each access key an IAM user of its own";

/// What is wrong, if another secret's key in use is this one too.
pub(crate) async fn sharing(
    rotator: &Rotator<'_>,
    secret: &Secret,
    key: &Key,
) -> Result<Option<String>> {
    let is_same = |other: &Key| other.state != State::Retired && other.material == key.material;
    let others = rotator.keys_elsewhere(secret, is_same).await?;
    Ok(others.first().map(|(other, _)| {
        let rotation = if secret.is_iam_user() {
            ", and rotation can replace neither"
        } else {
            ""
        };
        format!("{secret} and {other} hold the same key, so each has the other's power{rotation}")
    }))
}
