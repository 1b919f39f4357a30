//! Makes the keys before the first deployment, so that the metadata can be uploaded first.

use std::path::{Path, PathBuf};

use anyhow::Result;
use fedbridge_protocol::keys::{Material, Secret};
use fedbridge_protocol::{crypto, text};
use fedbridge_rotate::{Rotator, manual};
use fedbridge_shared::Runtime;
use fedbridge_shared::apps::App;
use fedbridge_shared::settings::Settings;

use super::answers::{Job, PartnerValues};
use super::next::{self, Progress};
use super::{flow, questions};
use crate::disk::{self, Access};
use crate::settings_file::{NewFiles, SettingsFile};
use crate::ui::Ui;
use crate::{load, ownership, supplied};

pub(super) fn are_wanted(ui: &Ui, settings: &Settings) -> Result<bool> {
    if !ui.can_ask() {
        return Ok(false);
    }
    let place = match settings.secrets.cloud() {
        Some(_) => {
            "the cloud's secret store, which needs your credentials and bills for each secret"
        }
        None => "files that only you can read",
    };
    ui.tell(format!(
        "\nThe keys go to {place}.\nTo keep another identity provider's key, answer n and run \
         `fedbridge keys import` first."
    ));
    ui.confirm("Make the missing keys now?", true)
}

/// Makes what is missing, writes the metadata of the job's apps, and leads through a partner's upload.
pub(super) async fn make(ui: &Ui, job: &Job, file: &mut SettingsFile) -> Result<Progress> {
    let runtime = load::runtime(ui, load::settings(ui, Some(&file.path))?).await?;
    ownership::claim(ui, &runtime).await?;
    let missing = make_missing(ui, &runtime, file.folder()).await?;
    let mut uploads = Vec::new();
    let is_meant =
        |app: &&App| job.flow().is_none() || job.app().is_some_and(|new| new.name == app.name);
    for app in runtime.settings.apps.values().filter(is_meant) {
        let Some(public_url) = &runtime.settings.public_url else {
            break;
        };
        let path = write_metadata(ui, &runtime, app, file.folder()).await?;
        let upload = next::upload(app, &path, public_url);
        if !(ui.can_ask() && app.awaits_account_type() && ask_account_type(ui, app, &upload, file)?)
        {
            uploads.push(upload);
        }
    }
    Ok(Progress::KeysMade { missing, uploads })
}

/// False if the operator leaves the upload for later.
fn ask_account_type(ui: &Ui, app: &App, upload: &str, file: &mut SettingsFile) -> Result<bool> {
    ui.tell(format!(
        "\n{upload}\nThen save. fedbridge need not be running yet."
    ));
    let question = questions::ACCOUNT_TYPE;
    let account_type = ui.ask(question.prompt, |text| question.accept(text))?;
    if account_type.is_none() {
        return Ok(false);
    }
    let values = PartnerValues {
        app: app.name.clone(),
        bp_id: None,
        account_type,
    };
    flow::complete_partner(&values, &mut file.draft)?;
    file.save(ui, &NewFiles::new())?;
    Ok(true)
}

/// Returns the secrets that are still missing.
async fn make_missing(ui: &Ui, runtime: &Runtime, folder: &Path) -> Result<Vec<Secret>> {
    let mut missing = Vec::new();
    for secret in runtime.settings.secrets_in_use() {
        let rotator = Rotator::new(runtime);
        if secret.is_optional() || rotator.current_key(&secret).await?.is_some() {
            continue;
        }
        if !secret.is_generated() {
            missing.push(secret);
        // In a cloud, `deploy` makes the other keys, and takes them as the sign of an earlier deployment.
        } else if matches!(secret, Secret::Saml(_)) || runtime.settings.secrets.cloud().is_none() {
            ui.progress(format!("preparing {secret}"));
            manual::init(&rotator, &secret).await?;
            ui.say(format!("created {}", runtime.rings.locate(&secret)));
        }
    }
    if let Some(account) = runtime.rings.account() {
        ui.tell(format!("The secrets are in {account}."));
    }
    let mut still_missing = Vec::new();
    for secret in missing {
        if !supply(ui, runtime, folder, &secret).await? {
            still_missing.push(secret);
        }
    }
    Ok(still_missing)
}

/// False if the secret is left for later.
async fn supply(ui: &Ui, runtime: &Runtime, folder: &Path, secret: &Secret) -> Result<bool> {
    let question = match secret {
        Secret::Handoff
            if ui.confirm(
                "Make a secret for your site to sign with? Answer n if it has one.",
                true,
            )? =>
        {
            make_handoff(ui, runtime, folder).await?;
            return Ok(true);
        }
        Secret::Handoff => "Store your site's secret now?",
        Secret::Oidc => {
            "Store the client's secret now? The provider shows it beside the client's ID."
        }
        Secret::Meeting => {
            "Store the appKey now? The Meeting console showed it once, with the App ID."
        }
        _ => return Ok(false),
    };
    if !ui.can_ask() || !ui.confirm(question, true)? {
        return Ok(false);
    }
    let material = supplied::read(ui, secret, false)?;
    ui.say(supplied::store(ui, runtime, secret, material, true).await?);
    Ok(true)
}

/// The file is the operator's copy. It is written first, so that a stored value is never one that nobody has.
async fn make_handoff(ui: &Ui, runtime: &Runtime, folder: &Path) -> Result<()> {
    disk::make_secrets_folder(&folder.join("secrets"))?;
    let path = folder.join("secrets/handoff.txt");
    let value = text::hex(crypto::random::<32>());
    disk::write(&path, &value, Access::OwnerOnly)?;
    supplied::store(
        ui,
        runtime,
        &Secret::Handoff,
        Material::Text(value.into()),
        false,
    )
    .await?;
    ui.say(
        "Give its text to your site as the secret of the handoff, then delete the file: whoever \
         holds it can act as any user.",
    );
    Ok(())
}

/// Writes the file that the app's service provider must be given. It holds no secret.
async fn write_metadata(ui: &Ui, runtime: &Runtime, app: &App, folder: &Path) -> Result<PathBuf> {
    let loaded = runtime
        .rings
        .load(Rotator::new(runtime).deadline, &app.secret())
        .await?;
    let site_signs_out = load::site_signs_out(runtime, app).await;
    let document = app
        .metadata(
            runtime.settings.public_url()?,
            &loaded.ring,
            false,
            site_signs_out,
        )?
        .to_xml();
    let path = folder.join(format!("{}-idp-metadata.xml", app.name));
    disk::write(&path, document, Access::Usual)?;
    ui.say(format!("wrote {}", path.display()));
    Ok(path)
}
