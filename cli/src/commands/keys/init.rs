//! `fedbridge keys init`.

use anyhow::Result;
use fedbridge_rotate::{Rotator, manual};
use fedbridge_shared::Runtime;

use crate::ui::{Colour, Ui};
use crate::{interrupt, ownership};

pub(super) async fn run(ui: &Ui, runtime: &Runtime) -> Result<()> {
    ownership::claim(ui, runtime).await?;
    let mut to_supply = Vec::new();
    for secret in runtime.settings.secrets_in_use() {
        let rotator = Rotator::new(runtime);
        if secret.is_generated() {
            ui.progress(format!("preparing {secret}"));
            let make = async {
                let (colour, label) = match manual::init(&rotator, &secret).await? {
                    true => (Colour::Green, "created"),
                    false => (Colour::Grey, "kept   "),
                };
                ui.labelled(colour, label, runtime.rings.locate(&secret));
                Ok(())
            };
            interrupt::shielded(ui, make).await?;
        } else if !secret.is_optional() && rotator.current_key(&secret).await?.is_none() {
            to_supply.push(format!("  {}", secret.creating_command()));
        }
    }
    ui.say(if to_supply.is_empty() {
        "Every secret is in place.".into()
    } else {
        format!("Still to supply:\n{}", to_supply.join("\n"))
    });
    Ok(())
}
