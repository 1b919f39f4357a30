//! Makes the keys before the first deployment, so that the metadata can be uploaded first.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use fedbridge_protocol::keys::{Material, Secret};
use fedbridge_rotate::{Rotator, manual};
use fedbridge_shared::Runtime;
use fedbridge_shared::apps::App;
use fedbridge_shared::settings::Settings;

use super::answers::{Job, PartnerValues};
use super::next::{self, Progress};
use super::{flow, questions, tables};
use crate::disk::{self, Access};
use crate::settings_file::{NewFiles, SettingsFile};
use crate::supplied::{self, handoff_copy};
use crate::ui::Ui;
use crate::{interrupt, load, ownership};

pub(super) fn are_wanted(ui: &Ui, settings: &Settings) -> Result<bool> {
    if !ui.can_ask() {
        return Ok(false);
    }
    let place = match settings.secrets.cloud() {
        Some(_) => {
            "the cloud's secret store, which needs your credentials and bills for each secret"
        }
        None if settings.secrets.are_files() => "files that only you can read",
        None => "Secrets in the cluster of your kubeconfig",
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
    require_no_lost_keys(ui, &runtime, file)?;
    ownership::claim(ui, &runtime).await?;
    let missing = make_missing(ui, &runtime).await?;
    let mut uploads = Vec::new();
    let is_meant = |app: &&App| {
        matches!(job, Job::Complete(_)) || job.app().is_some_and(|new| new.name == app.name)
    };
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

/// `init` makes the folder of the secrets with the settings, and git leaves it out. So settings that have been worked
/// with and lack it are a fresh clone.
fn require_no_lost_keys(ui: &Ui, runtime: &Runtime, file: &SettingsFile) -> Result<()> {
    let Some(folder) = runtime.rings.missing_folder() else {
        return Ok(());
    };
    let was_uploaded = |app: &App| {
        let has_account_type = app.profile.partner().is_some() && !app.awaits_account_type();
        has_account_type || metadata_path(file.folder(), app).exists()
    };
    if !file.draft.text.contains(tables::RANDOM_LINE)
        && !runtime.settings.apps.values().any(was_uploaded)
    {
        return Ok(());
    }
    let advice = format!(
        "{} is missing. If these settings have been live, restore it from its backup, since new \
         keys would lock users out",
        folder.display()
    );
    ensure!(
        ui.can_ask(),
        "{advice}. If they have not, run `fedbridge keys init` first"
    );
    ui.warn(advice);
    ensure!(
        ui.confirm("Make new keys all the same?", false)?,
        "no key was made"
    );
    Ok(())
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
async fn make_missing(ui: &Ui, runtime: &Runtime) -> Result<Vec<Secret>> {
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
            let make = async {
                manual::init(&rotator, &secret).await?;
                ui.say(format!("created {}", runtime.rings.locate(&secret)));
                Ok(())
            };
            interrupt::shielded(ui, make).await?;
        }
    }
    if let Some(account) = runtime.rings.account() {
        ui.tell(format!("The secrets are in {account}."));
    }
    let mut still_missing = Vec::new();
    for secret in missing {
        if !supply(ui, runtime, &secret).await? {
            still_missing.push(secret);
        }
    }
    Ok(still_missing)
}

/// False if the secret is left for later.
async fn supply(ui: &Ui, runtime: &Runtime, secret: &Secret) -> Result<bool> {
    let question = match secret {
        Secret::Handoff
            if ui.confirm(
                "Make a secret for your site to sign with? Answer n if it has one.",
                true,
            )? =>
        {
            make_handoff(ui, runtime).await?;
            return Ok(true);
        }
        Secret::Handoff => "Store your site's secret now?",
        Secret::Oidc => {
            "Store the client's secret now? The provider shows it beside the client's ID."
        }
        Secret::Login => "Store the app's secret now? The console shows it beside the app's ID.",
        Secret::Source(name) => &format!("Store the secret of the source {name} now?"),
        Secret::Meeting => {
            "Store the appKey now? The Meeting console showed it once, with the App ID."
        }
        Secret::Alert if supplied::robot_in(&runtime.settings, secret).is_some() => {
            "Store the robot's URL now? The group's settings show it when you add a custom robot."
        }
        _ => return Ok(false),
    };
    if !ui.can_ask() || !ui.confirm(question, true)? {
        return Ok(false);
    }
    let material = supplied::read(ui, &runtime.settings, secret, false)?;
    supplied::try_first(ui, runtime, secret, &material).await?;
    supplied::store(ui, runtime, secret, material, Ui::say).await?;
    Ok(true)
}

/// The file is the operator's copy. It is written first, so that a stored value is never one that nobody has.
async fn make_handoff(ui: &Ui, runtime: &Runtime) -> Result<()> {
    let path = handoff_copy::path(&runtime.settings);
    let ring = Rotator::new(runtime)
        .read(&Secret::Handoff)
        .await?
        .unwrap_or_default();
    // After an interrupted run, the site may have been given the file's value already.
    let material = match handoff_copy::read(&runtime.settings) {
        Some(material) if ring.revocation_of(&material).is_none() => material,
        _ => {
            let value = supplied::generate();
            disk::make_secrets_folder(path.parent().unwrap_or(&path))?;
            disk::write(&path, &value, Access::OwnerOnly)?;
            Material::Text(value.into())
        }
    };
    ui.say(format_args!(
        "Give the text of {} to your site as the secret of the handoff, then delete the file: \
         whoever holds it can act as any user.",
        path.display()
    ));
    supplied::store(ui, runtime, &Secret::Handoff, material, Ui::say).await
}

fn metadata_path(folder: &Path, app: &App) -> PathBuf {
    folder.join(format!("{}-idp-metadata.xml", app.name))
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
    let path = metadata_path(folder, app);
    disk::write(&path, document, Access::Usual)?;
    ui.say(format!("wrote {}", path.display()));
    Ok(path)
}
