//! What is left to do after `init`.

use std::path::Path;

use fedbridge_clouds::{Clock, SystemClock};
use fedbridge_protocol::keys::Secret;
use fedbridge_shared::apps::{App, HuaweiIam};
use fedbridge_shared::settings::Settings;
use fedbridge_shared::sources::{Kind, Source};
use fedbridge_shared::{Cloud, Route};

use crate::ui::Ui;

/// How far this run got.
pub(super) enum Progress {
    NoKeys,
    /// With the secrets that are still to supply, and the uploads that are still to do.
    KeysMade {
        missing: Vec<Secret>,
        uploads: Vec<String>,
    },
}

/// For comparing with what the service provider publishes.
pub(super) fn show_certificates(ui: &Ui, app: &App) {
    for provider in app.providers() {
        ui.say(format!("\nService provider {}", provider.entity_id));
        for certificate in &provider.certificates {
            ui.say(format!(
                "  certificate {}, valid until {}",
                certificate.subject,
                certificate.not_after.date()
            ));
            ui.say(format!(
                "  SHA-256 fingerprint {}",
                certificate.fingerprint()
            ));
        }
        for warning in provider.warnings(SystemClock.now()) {
            ui.say(format!("  warning: {warning}"));
        }
    }
}

pub(super) fn upload(app: &App, file: &Path, public_url: &str) -> String {
    let more = if app.profile.partner().is_some() {
        format!(
            " As the notification URL, give {}",
            Route::SamlBind.url(public_url, &app.name)
        )
    } else if let Some(HuaweiIam { idp_id, .. }) = app.profile.iam() {
        format!(" Name it {idp_id}. Or let `fedbridge iam apply` make it, with its mapping rules.")
    } else {
        String::new()
    };
    format!(
        "Upload {} {}.{more}",
        file.display(),
        app.profile.upload_place()
    )
}

/// `added` is the name of a new source beside the first.
pub(super) fn steps(settings: &Settings, progress: Progress, added: Option<&str>) -> String {
    let mut steps = Vec::new();
    let cloud = settings.secrets.cloud();
    if settings.public_url.is_none() && cloud != Some(Cloud::Aws) {
        steps.push("Choose a domain, and put it in the settings as public_url.".into());
    }
    match progress {
        Progress::NoKeys => {
            steps.push(
                "fedbridge init --keys\n     It makes the keys, and writes the metadata to upload."
                    .into(),
            );
            let mut supplied = settings.secrets_in_use();
            supplied.retain(|secret| {
                !secret.is_generated() && !secret.is_optional() && *secret != Secret::Handoff
            });
            steps.extend(supplied.iter().map(supplying));
        }
        Progress::KeysMade { missing, uploads } => {
            steps.extend(missing.iter().map(supplying));
            steps.extend(uploads);
        }
    }
    if settings.public_url.is_some() || cloud != Some(Cloud::Aws) {
        steps.extend(account_types(settings));
    }
    match settings.source(added).ok() {
        Some(source) => steps.extend(trying(settings, source)),
        None => steps.push(
            "Have your site make a bearer token (docs/reference/routes.md), and give it to \
             `fedbridge inspect`."
                .into(),
        ),
    }
    steps.push(match cloud {
        Some(_) => "fedbridge deploy".into(),
        None => "fedbridge serve --rotate\n     docs/guides/server.md makes that a service, \
                 behind TLS."
            .into(),
    });
    if settings.public_url.is_none() && cloud == Some(Cloud::Aws) {
        steps.push(
            "fedbridge init --keys --public-url URL\n     With the address that AWS gave, it \
             leads through the upload. Then deploy again."
                .into(),
        );
    }
    let lines: Vec<_> = steps
        .iter()
        .zip(1..)
        .map(|(step, number)| format!("  {number}. {step}"))
        .collect();
    format!("\nNext:\n{}", lines.join("\n"))
}

fn trying(settings: &Settings, source: &Source) -> Vec<String> {
    let Kind {
        guide, return_list, ..
    } = source.kind;
    let routes = [
        Route::SamlPost,
        Route::FederationCallback,
        Route::TokenCallback,
    ];
    let in_use = routes
        .into_iter()
        .filter(|route| settings.is_on(route.function()));
    let public_url = settings.public_url.as_deref().unwrap_or("PUBLIC_URL");
    let urls: Vec<_> = in_use
        .map(|route| source.return_to(route.url(public_url, "")))
        .collect();
    let first = format!(
        "First follow {guide}, and add to {return_list}: {}",
        urls.join(" ")
    );
    match &source.trust.source {
        None => vec![format!("fedbridge try\n     {first}")],
        Some(name) => vec![
            format!("fedbridge try --source {name}\n     {first}"),
            "Name its groups in a rule or an app. Until then its users can open nothing.".into(),
        ],
    }
}

fn account_types(settings: &Settings) -> impl Iterator<Item = String> {
    settings
        .apps
        .values()
        .filter(|app| app.awaits_account_type())
        .map(|app| {
            format!(
                "fedbridge init --yes --app {} --account-type ID\n     ID is the Partner Platform \
                 ID that Partner Center shows after the upload.",
                app.name
            )
        })
}

fn supplying(secret: &Secret) -> String {
    match secret {
        Secret::Broker => format!(
            "fedbridge iam apply\n     It makes the broker's user and stores its key. With a user \
             of your own: {}",
            secret.creating_command()
        ),
        _ => secret.creating_command(),
    }
}
