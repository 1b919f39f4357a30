//! Which secret a name on the command line means: its own name, its name in the store, or its app's name.

use anyhow::{Result, bail};
use fedbridge_protocol::keys::Secret;
use fedbridge_rotate::Rotator;
use fedbridge_shared::Runtime;
use fedbridge_shared::settings::Settings;

use crate::load;
use crate::ui::Ui;

/// A secret that is stored can be named even if the settings no longer use it.
pub(super) async fn any(ui: &Ui, runtime: &Runtime, name: &str) -> Result<Secret> {
    let settings = &runtime.settings;
    let mut choices = settings.secrets_in_use();
    choices.retain(Secret::is_generated);
    choices.extend(all_supplied(settings));
    choices.retain(|secret| *secret != Secret::Login || settings.uses(secret));
    let forms = [Some(name), without_prefix(settings, name)];
    for secret in forms.into_iter().flatten().filter_map(Secret::named) {
        let is_other = !choices.contains(&secret) && !Secret::RECORDS.contains(&secret);
        if is_other
            && runtime
                .rings
                .exists(Rotator::new(runtime).deadline, &secret)
                .await?
        {
            choices.push(secret);
        }
    }
    one_of(ui, settings, name, &choices)
}

/// Only a signing key waits for confirmation, so here an app named `meeting` is not mistaken for that secret.
pub(super) async fn to_confirm(ui: &Ui, runtime: &Runtime, name: &str) -> Result<Secret> {
    match runtime.settings.apps.get(name) {
        Some(app) if is_fixed(name) => Ok(app.secret()),
        _ => any(ui, runtime, name).await,
    }
}

/// `keys import` takes an app's name first.
pub(super) fn signing_key(settings: &Settings, name: &str) -> Result<Secret> {
    let own = without_prefix(settings, name).unwrap_or(name);
    let app = settings.apps.get(name);
    match app.or_else(|| settings.apps.get(own.strip_prefix("saml-")?)) {
        Some(app) => Ok(app.secret()),
        None => Ok(load::app(settings, name)?.secret()),
    }
}

/// The error does not repeat the name, since people put the secret itself there.
pub(super) fn supplied(settings: &Settings, name: &str) -> Result<Secret> {
    let own = without_prefix(settings, name);
    let is_meant = |secret: &Secret| [Some(name), own].contains(&Some(&secret.to_string()));
    if let Some(secret) = all_supplied(settings).into_iter().find(is_meant) {
        return Ok(secret);
    }
    let advice = match signing_key(settings, name) {
        Ok(secret) => {
            format!("To bring your own signing key, run `fedbridge keys import {secret}`")
        }
        Err(_) => "The value goes on standard input: fedbridge keys set NAME < FILE".into(),
    };
    bail!(
        "the name is not one of: {}. {advice}",
        listed(&all_supplied(settings))
    )
}

/// A secret's own name always wins. Any other form must fit one secret alone, since `revoke` cannot be undone.
fn one_of(ui: &Ui, settings: &Settings, name: &str, choices: &[Secret]) -> Result<Secret> {
    let named = |name: &str| choices.iter().find(|secret| secret.to_string() == name);
    let app_key = settings.apps.get(name).map(|app| app.secret());
    if let Some(secret) = named(name) {
        if let Some(app_key) = app_key {
            ui.note(format!(
                "this is the secret {secret}. The signing key of the app {name} is {app_key}."
            ));
        }
        return Ok(secret.clone());
    }
    let in_store = without_prefix(settings, name).and_then(named);
    match (in_store, app_key) {
        (Some(secret), None) => Ok(secret.clone()),
        (None, Some(key)) if !is_fixed(name) && !name.starts_with("saml-") => Ok(key),
        (_, Some(key)) => bail!(
            "{name} is an app, but also reads as a secret's name; for the app's signing key, \
             write {key}"
        ),
        (None, None) => bail!("{name:?} is not one of: {}", listed(choices)),
    }
}

fn all_supplied(settings: &Settings) -> Vec<Secret> {
    let of_sources = settings
        .sources
        .secrets()
        .filter(|secret| !Secret::SUPPLIED.contains(secret));
    Secret::SUPPLIED
        .into_iter()
        .chain(of_sources.cloned())
        .collect()
}

fn without_prefix<'a>(settings: &Settings, name: &'a str) -> Option<&'a str> {
    name.strip_prefix(&settings.secrets.prefix)?
        .strip_prefix('-')
}

/// Whether a secret has this name under some settings.
fn is_fixed(name: &str) -> bool {
    // An app could have these names before the secrets did.
    let is_later = |secret: &Secret| matches!(secret, Secret::Owner | Secret::Login);
    Secret::fixed().any(|secret| !is_later(&secret) && secret.to_string() == name)
}

fn listed(secrets: &[Secret]) -> String {
    let names: Vec<_> = secrets.iter().map(Secret::to_string).collect();
    names.join(", ")
}
