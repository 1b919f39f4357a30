//! `keys confirm`, `rollback` and `revoke`. Each can lock users out, so at a terminal each says how, and asks.

use anyhow::{Result, ensure};
use fedbridge_protocol::keys::{Key, Secret};
use fedbridge_rotate::owner::Ownership;
use fedbridge_rotate::{Error, Rotator, manual};
use fedbridge_shared::Runtime;

use super::names;
use crate::interrupt;
use crate::ui::Ui;

#[derive(clap::Args)]
pub(crate) struct Target {
    /// The secret, as in `keys status`, or an app for its signing key
    name: String,
    /// Do not ask first
    #[arg(long, short)]
    yes: bool,
}

pub(super) async fn confirm(ui: &Ui, runtime: &Runtime, target: &Target) -> Result<()> {
    let ui = &ui.assuming(target.yes);
    let secret = names::to_confirm(ui, runtime, &target.name).await?;
    if ui.can_ask() {
        let rotator = Rotator::new(runtime);
        let ring = rotator.read(&secret).await?.unwrap_or_default();
        let next = manual::next_key(&rotator, &secret, &ring)?;
        let consequence = signing_with(&rotator, &secret, &next).await?;
        ask(ui, runtime, &consequence, "Switch to it?").await?;
    }
    change(ui, manual::confirm(&Rotator::new(runtime), &secret)).await
}

pub(super) async fn rollback(ui: &Ui, runtime: &Runtime, target: &Target) -> Result<()> {
    let ui = &ui.assuming(target.yes);
    let secret = names::any(ui, runtime, &target.name).await?;
    if ui.can_ask() {
        let rotator = Rotator::new(runtime);
        let ring = rotator.read(&secret).await?.unwrap_or_default();
        let former = manual::former_key(&rotator, &secret, &ring)?;
        let consequence = match secret {
            Secret::Saml(_) => signing_with(&rotator, &secret, &former).await?,
            _ => format!(
                "{secret} returns to key {}, which was replaced on {}. Whatever has only the \
                 newer key stops working.",
                former.id,
                former.since.date()
            ),
        };
        ask(ui, runtime, &consequence, "Roll back?").await?;
    }
    change(ui, manual::rollback(&Rotator::new(runtime), &secret)).await
}

pub(super) async fn revoke(
    ui: &Ui,
    runtime: &Runtime,
    target: &Target,
    key: Option<&str>,
) -> Result<()> {
    let ui = &ui.assuming(target.yes);
    let secret = names::any(ui, runtime, &target.name).await?;
    if ui.can_ask() {
        let keys = key.map_or("Every key".into(), |id| format!("Key {id}"));
        let effect = match &secret {
            _ if !runtime.settings.uses(&secret) => "These settings do not use it.".into(),
            _ if key.is_some() => {
                "If it is the key in use, whatever depends on it stops working.".into()
            }
            Secret::Saml(app) => {
                format!("Sign-ins to {app} fail until the service provider has new metadata.")
            }
            Secret::Grant => {
                "Every terminal's login ends, and sign-ins that are under way must start again."
                    .into()
            }
            _ if secret.is_generated() => "Sign-ins that are under way must start again.".into(),
            _ => format!(
                "All that needs it is refused until you run `{}`.",
                secret.creating_command()
            ),
        };
        ask(
            ui,
            runtime,
            &format!("{keys} of {secret} is dropped for good. {effect}"),
            "Revoke it?",
        )
        .await?;
    }
    change(ui, manual::revoke(&Rotator::new(runtime), &secret, key)).await
}

async fn signing_with(rotator: &Rotator<'_>, secret: &Secret, key: &Key) -> Result<String> {
    let certificate = key.material.certificate();
    let fingerprint = certificate
        .map(|certificate| certificate.fingerprint())
        .unwrap_or_default();
    let effect = match rotator.can_upload(secret).await? {
        true => "fedbridge uploads it to IAM.",
        false => {
            "Every sign-in fails unless the service provider has it, which fedbridge cannot see."
        }
    };
    Ok(format!(
        "{secret} will sign under the certificate with the SHA-256 fingerprint\n  \
         {fingerprint}\n{effect}"
    ))
}

async fn ask(ui: &Ui, runtime: &Runtime, consequence: &str, question: &str) -> Result<()> {
    let settings = &runtime.settings;
    let url = settings.public_url.as_deref().unwrap_or("(no public_url)");
    let doubt = match Ownership::read(&Rotator::new(runtime)).await? {
        Ownership::Ours(_) => "",
        _ => ". No owner is recorded for these keys, so they may be another deployment's too",
    };
    ui.tell(format_args!(
        "Deployment: {url}, with the prefix {}{doubt}\n{consequence}",
        settings.secrets.prefix
    ));
    ensure!(ui.confirm(question, false)?, "nothing was changed");
    Ok(())
}

async fn change(ui: &Ui, work: impl Future<Output = Result<String, Error>>) -> Result<()> {
    let shown = async {
        ui.say(work.await?.trim_end());
        Ok(())
    };
    interrupt::shielded(ui, shown).await
}
