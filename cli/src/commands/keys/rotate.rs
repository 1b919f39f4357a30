//! `fedbridge keys rotate`.

use std::process::ExitCode;

use anyhow::Result;
use fedbridge_protocol::keys::Secret;
use fedbridge_rotate::{Entry, Rotator, manual};
use fedbridge_shared::Runtime;
use fedbridge_shared::log::RotationOutcome;

use super::{names, status};
use crate::ui::{Colour, Ui};
use crate::{interrupt, ownership};

pub(super) async fn run(
    ui: &Ui,
    runtime: &Runtime,
    name: Option<String>,
    force: bool,
) -> Result<ExitCode> {
    let secrets = match name {
        Some(name) => vec![names::any(ui, runtime, &name).await?],
        None => runtime.settings.secrets_in_use(),
    };
    if force {
        ownership::claim(ui, runtime).await?;
    }
    ui.progress("rotating");
    let rotator = Rotator::new(runtime);
    let work = async {
        let entries = fedbridge_rotate::rotate(&rotator, &secrets, force).await;
        for secret in &secrets {
            show(ui, &rotator, secret, &entries).await;
        }
        let has_failed = entries
            .iter()
            .any(|entry| entry.outcome == RotationOutcome::Failed);
        Ok(if has_failed {
            ExitCode::FAILURE
        } else {
            ExitCode::SUCCESS
        })
    };
    interrupt::shielded(ui, work).await
}

async fn show(ui: &Ui, rotator: &Rotator<'_>, secret: &Secret, entries: &[Entry]) {
    let mut is_settled = true;
    for entry in entries.iter().filter(|entry| entry.secret == *secret) {
        let (colour, label) = match entry.outcome {
            RotationOutcome::Done => (Colour::Green, "done   "),
            RotationOutcome::Pending => (Colour::Yellow, "pending"),
            RotationOutcome::ActionNeeded => (Colour::Yellow, "for you"),
            RotationOutcome::Failed => (Colour::Red, "FAILED "),
        };
        ui.labelled(colour, label, format!("{secret}: {}", entry.text));
        is_settled &= entry.outcome == RotationOutcome::Done;
    }
    // The steps are taken, so a store that fails only now must not make the run look failed.
    if is_settled && let Ok(Some((ring, steps))) = manual::outlook(rotator, secret).await {
        let (next, _) = status::next_step(rotator, secret, &ring, &steps);
        ui.labelled(Colour::Grey, "next   ", format!("{secret}: {next}"));
    }
}
