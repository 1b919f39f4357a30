//! After a deployment: the checks, what is left to do, and the links.

use std::process::ExitCode;

use anyhow::Result;
use fedbridge_clouds::http::HttpRequest;
use fedbridge_shared::functions::Function;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::{Cloud, Route};

use super::platform::{Deployed, Found};
use super::project::Project;
use crate::fetch::Fetcher;
use crate::ui::Ui;

pub(super) async fn report(
    project: &Project,
    before: &Found,
    deployed: &Deployed,
) -> Result<ExitCode> {
    let (ui, settings) = (&project.ui, project.settings());
    let check = project.fedbridge(["check", "--after-deploy"]);
    let mut is_ok = check.status(ui).await?.success();
    let mut steps = Vec::from_iter(deployed.missing_step.clone());
    let url = settings
        .public_url
        .as_ref()
        .or(deployed.public_url.as_ref());
    if let Some(url) = url {
        let check = project.fedbridge(["check", "--url", url]);
        if is_pending(ui, settings, url, before, deployed).await? {
            steps.push(format!(
                "{url} does not lead here yet, so it was not checked. Add the DNS record, wait \
                 until it works, and run: {check}"
            ));
        } else {
            is_ok &= check.status(ui).await?.success();
        }
    }
    if settings.public_url.is_none() {
        let url = url.map_or("the stack's output PublicUrl", String::as_str);
        steps.push(format!(
            "To keep this address, set public_url to {url}, and deploy again"
        ));
    }
    if !before.is_live {
        let mut test = project.fedbridge(["check", "--run-rotate", "--test-alert"]);
        if let Some(name) = &deployed.rotate_function {
            test = test.args(["--rotate-function", name]);
        }
        steps.push(format!(
            "Confirm the subscription in the e-mail about alerts, and run: {test}"
        ));
    }

    ui.say(if is_ok {
        "\nDeployed."
    } else {
        "\nDeployed, but a check failed: see above."
    });
    for step in steps {
        ui.say(format!("Next: {step}"));
    }
    if let Some(url) = url {
        if let Some(target) = &deployed.dns_target {
            dns_record(ui, project.cloud, url, target);
        }
        links(ui, settings, url);
    }
    Ok(if is_ok {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

/// The last lines, with placeholders for what only a deployment can tell.
pub(super) fn preview(project: &Project) {
    let (ui, settings) = (&project.ui, project.settings());
    if let Some(url) = &settings.public_url {
        dns_record(ui, project.cloud, url, "GATEWAY");
    }
    links(
        ui,
        settings,
        settings.public_url.as_deref().unwrap_or("PUBLIC_URL"),
    );
}

/// Whether the URL waits for something that the user has yet to do. Any other silence is a failure.
async fn is_pending(
    ui: &Ui,
    settings: &Settings,
    url: &str,
    before: &Found,
    deployed: &Deployed,
) -> Result<bool> {
    let awaits_user = deployed.dns_target != before.dns_target || deployed.missing_step.is_some();
    ui.progress(format!("calling {url}"));
    if is_answered(ui, settings, url).await? {
        return Ok(false);
    }
    Ok(awaits_user || tokio::net::lookup_host((host(url), 443)).await.is_err())
}

/// Whether fedbridge is at the URL, and not some other site that the name still points at.
async fn is_answered(ui: &Ui, settings: &Settings, url: &str) -> Result<bool> {
    // Each of these refuses an empty POST, and gives the request's ID.
    let routes = [
        Route::SamlPost,
        Route::FederationUrl,
        Route::MeetingSignature,
    ];
    let Some(route) = routes
        .into_iter()
        .find(|route| settings.is_on(route.function()))
    else {
        return Ok(false);
    };
    let request = HttpRequest::new("POST", &route.url(url, ""))?.with("accept", "application/json");
    let answer = Fetcher::new(ui, None, Some(settings))?.send(request).await;
    Ok(answer.is_ok_and(|response| response.json().pointer("/error/request_id").is_some()))
}

fn host(url: &str) -> &str {
    url.trim_start_matches("https://").trim_end_matches('/')
}

fn dns_record(ui: &Ui, cloud: Cloud, url: &str, target: &str) {
    let kind = match cloud {
        Cloud::Aws => "CNAME",
        Cloud::Huawei => "A",
    };
    ui.say(format!("DNS record:   {}  {kind}  {target}", host(url)));
}

fn links(ui: &Ui, settings: &Settings, url: &str) {
    for app in settings.apps.values() {
        if app.can_start() {
            ui.say(format!(
                "Sign-in link: {}",
                Route::SamlStart.url(url, &app.name)
            ));
        } else {
            ui.say(format!(
                "Metadata:     {}",
                Route::SamlMetadata.url(url, &app.name)
            ));
        }
    }
    if settings.is_on(Function::FederationUrl) {
        match settings.sources.first() {
            Some(_) => ui.say(format!(
                "Console link: {}",
                Route::FederationLogin.url(url, "")
            )),
            None => ui.say(format!(
                "Console API:  {}",
                Route::FederationUrl.url(url, "")
            )),
        }
    }
    for (app, _) in settings.customer_apps() {
        ui.say(format!(
            "Customer API: {}",
            Route::Customers.url(url, &app.name)
        ));
    }
    if settings.is_on(Function::MeetingSignature) {
        ui.say(format!(
            "Meeting API:  {}",
            Route::MeetingSignature.url(url, "")
        ));
    }
}
