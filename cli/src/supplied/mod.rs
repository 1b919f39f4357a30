//! Secrets that only the operator has: reading one, trying it, and storing it.

mod input;
mod pasted;

use anyhow::{Result, anyhow};
use fedbridge_protocol::keys::{Key, Material, Secret, State};
use fedbridge_rotate::{Rotator, manual};
use fedbridge_shared::Runtime;

pub(crate) use self::input::read;
use crate::ui::Ui;

/// With `tries_first`, one of Huawei's credentials must work there. Returns what the operator should be told.
pub(crate) async fn store(
    ui: &Ui,
    runtime: &Runtime,
    secret: &Secret,
    material: Material,
    tries_first: bool,
) -> Result<String> {
    let rotator = Rotator::new(runtime);
    let key = Key::new(State::Current, material, rotator.now());
    if tries_first && (*secret == Secret::Meeting || secret.is_iam_user()) {
        ui.progress(format!("trying {secret} at Huawei"));
        let tried = fedbridge_rotate::verify(&rotator, secret, &key).await;
        tried.map_err(|error| {
            anyhow!("{error}\nNothing was stored. To store it untried, pass --no-verify.")
        })?;
    }
    Ok(manual::set(&rotator, secret, key).await?)
}
