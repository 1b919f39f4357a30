//! What is missing, said once at the start. None of it stops the server.

use std::net::SocketAddr;
use std::sync::Arc;

use fedbridge_clouds::Deadline;
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::{Code, Refusal};
use fedbridge_rotate::Rotator;
use fedbridge_rotate::owner::{self, Ownership};
use fedbridge_shared::Runtime;
use fedbridge_shared::secrets::Exposure;
use fedbridge_shared::settings::Settings;

use super::live::Loaded;
use super::readiness;
use super::rotation::read_record;
use crate::deployable::NO_FLOW;
use crate::ui::Ui;

/// How the server was started.
pub(super) struct Startup {
    pub(super) public: SocketAddr,
    pub(super) admin: Option<SocketAddr>,
    pub(super) rotates: bool,
}

pub(super) async fn report(ui: Ui, loaded: Arc<Loaded>, started: Startup) {
    let runtime = &loaded.runtime;
    let mut warnings = settings(&runtime.settings);
    warnings.extend(addresses(&started));
    warnings.extend(secrets(runtime).await);
    warnings.extend(owner(runtime).await);
    warnings.extend(cannot_rotate(runtime).filter(|_| started.rotates));
    warnings.extend(rotation(runtime, &started).await);
    // Without the admin address, only a proven user causes a write to this store.
    if started.admin.is_some()
        && let Err(refusal) = readiness::try_replay_store(runtime, deadline(runtime)).await
    {
        warnings.push(refusal.detail);
    }
    for warning in &warnings {
        ui.warn(warning);
    }
    ui.tell(match warnings.len() {
        0 => "started; `fedbridge check` also tries your site and Huawei",
        _ => "started, with the warnings above; `fedbridge check` tries more",
    });
}

fn settings(settings: &Settings) -> Vec<String> {
    let mut warnings = Vec::new();
    if settings.flows().next().is_none() {
        warnings.push(NO_FLOW.into());
    }
    for app in settings.apps.values() {
        if let Some(fault) = &app.fault {
            warnings.push(format!("app {} refuses every sign-in: {fault}", app.name));
            continue;
        }
        for advice in app.advice() {
            warnings.push(format!(
                "app {}: {}; {}",
                app.name, advice.problem, advice.cure
            ));
        }
    }
    if settings.replay.is_off() && settings.needs_replay_store() {
        warnings.push(
            "replay.store is `none`, so a captured sign-in can be used again; for one server, \
             choose `memory`"
                .into(),
        );
    }
    warnings
}

fn addresses(started: &Startup) -> Vec<String> {
    let is_open = |address: SocketAddr| !address.ip().to_canonical().is_loopback();
    let mut warnings = Vec::new();
    if is_open(started.public) {
        warnings.push(format!(
            "{} takes plain HTTP from other machines; let only your TLS proxy reach it",
            started.public
        ));
    }
    if let Some(admin) = started.admin.filter(|admin| is_open(*admin)) {
        warnings.push(format!(
            "{admin} asks for no password; let only your monitoring reach it"
        ));
    }
    warnings
}

async fn secrets(runtime: &Runtime) -> Vec<String> {
    let mut warnings = Vec::new();
    for secret in runtime.settings.secrets_in_use() {
        match look_at(runtime, &secret).await {
            Ok(found) => warnings.extend(found),
            Err(refusal) if refusal.code == Code::SecretMissing && secret.is_optional() => {}
            // The other secrets would say the same.
            Err(refusal) if refusal.code == Code::SecretStoreUnavailable => {
                let cure = match runtime.settings.secrets.are_files() {
                    true => {
                        "see that the folder and its files belong to the user who runs the server"
                    }
                    false => "check [secrets], and the server's credentials for that store",
                };
                warnings.push(format!("{refusal}; {cure}"));
                break;
            }
            Err(refusal) => warnings.push(refusal.detail),
        }
        if let Some(Exposure { problem, cure }) = runtime.rings.exposure(&secret) {
            // An open folder is found once for each secret in it.
            let warning = format!("{problem}; {cure}");
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
    }
    warnings
}

/// It reads past the caches, so that a secret which is stored just after the warning works at once.
async fn look_at(runtime: &Runtime, secret: &Secret) -> Result<Option<String>, Refusal> {
    let loaded = runtime.rings.load(deadline(runtime), secret).await?;
    readiness::require_usable(runtime, secret, &loaded)?;
    let Some(certificate) = loaded.current().material.certificate() else {
        return Ok(None);
    };
    let end = certificate.not_after;
    if end - runtime.clients.clock.now() > runtime.settings.rotation.prepare {
        return Ok(None);
    }
    Ok(Some(format!(
        "the certificate of {secret} is valid only until {}; `fedbridge keys status` shows the \
         next step",
        end.date()
    )))
}

async fn owner(runtime: &Runtime) -> Option<String> {
    let rotator = Rotator {
        deadline: deadline(runtime),
        ..Rotator::new(runtime)
    };
    match Ownership::read(&rotator).await {
        Ok(Ownership::Foreign(theirs)) => Some(owner::foreign(&rotator, &theirs)),
        _ => None,
    }
}

pub(super) fn cannot_rotate(runtime: &Runtime) -> Option<String> {
    let obstacle = runtime.rings.obstacle_to_writing()?;
    Some(format!(
        "it cannot rotate its keys, since {obstacle}; give it a store that it can write"
    ))
}

async fn rotation(runtime: &Runtime, started: &Startup) -> Option<String> {
    if started.rotates {
        let unheard = "there is no [alerts], so only the log and the metrics will tell of a \
                       certificate that ends";
        return runtime.settings.alerts.is_none().then(|| unheard.into());
    }
    let record = read_record(runtime).await.unwrap_or_default();
    let advice = "rotation is not running; add --rotate, or run `fedbridge keys rotate` daily";
    record
        .is_overdue(runtime.clients.clock.now())
        .then(|| advice.into())
}

fn deadline(runtime: &Runtime) -> Deadline {
    Deadline::after(runtime.settings.network.deadline)
}
