//! The settings and clients that a command works with.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use fedbridge_clouds::huawei::OwnCredentials;
use fedbridge_clouds::{Deadline, Operator, Variables};
use fedbridge_shared::apps::App;
use fedbridge_shared::functions::AcsPost;
use fedbridge_shared::settings::{self, Alerts, Settings};
use fedbridge_shared::{Cloud, Environment, Parts, Runtime, files};

use crate::ui::Ui;
use crate::{aws, kubernetes, variables};

const DISCOVERY_TIME: Duration = Duration::from_secs(3);

pub(crate) fn settings(ui: &Ui, config: Option<&Path>) -> Result<Settings> {
    Ok(Settings::load(config, &variables(ui))?)
}

/// The process's, after a warning of each that looks like a setting and is none.
pub(crate) fn variables(ui: &Ui) -> Variables {
    let given = Variables::from_process();
    for warning in variables::warnings(&given) {
        ui.warn(warning);
    }
    given
}

/// For commands that also work with no settings at all. Settings that exist must load.
pub(crate) fn settings_if_any(ui: &Ui, config: Option<&Path>) -> Result<Option<Settings>> {
    match settings::find(config, &Variables::from_process()) {
        Ok(path) => Ok(Some(settings(ui, Some(&path))?)),
        Err(_) => Ok(None),
    }
}

/// The same stores and clients as the functions have, under the operator's own credentials.
pub(crate) async fn runtime(ui: &Ui, mut settings: Settings) -> Result<Runtime> {
    let mut environment = environment(ui, &mut settings).await?;
    let ui = ui.clone();
    environment.operator = Some(Operator::new(move |reason| ui.note(reason)));
    Ok(Runtime::new(settings, environment))
}

/// For a server, whose users cannot wait as an operator can.
pub(crate) async fn unattended_runtime(ui: &Ui, mut settings: Settings) -> Result<Runtime> {
    let environment = environment(ui, &mut settings).await?;
    Ok(Runtime::new(settings, environment))
}

/// With the clients that only the command has.
async fn environment(ui: &Ui, settings: &mut Settings) -> Result<Environment> {
    settings.secrets.reach_cluster_with(kubernetes::open);
    let mut variables = Variables::from_process();
    if let Some(warning) = OwnCredentials::disagreement(&variables) {
        ui.warn(warning);
    }
    let uses_aws = [
        settings.secrets.cloud(),
        settings.replay.cloud(),
        settings.kms.cloud(),
    ]
    .contains(&Some(Cloud::Aws))
        || matches!(settings.alerts, Some(Alerts::Sns { .. }));
    let chain = if uses_aws {
        Some(aws::Chain::new(&mut variables, settings, ui.tracer()).await?)
    } else {
        None
    };
    let mut environment = Environment::traced(settings, variables, ui.tracer());
    if let Some(chain) = chain {
        environment.aws_credentials = Some(Arc::new(chain));
    }
    Ok(environment)
}

/// As the function that serves the metadata decides it.
pub(crate) async fn site_signs_out(runtime: &Runtime, app: &App) -> bool {
    let mut context = runtime.context();
    context.deadline = Deadline::after(DISCOVERY_TIME);
    let login = Parts::<AcsPost>::of(runtime).login_redirect();
    login.site_signs_out(&context, app).await
}

pub(crate) fn app<'a>(settings: &'a Settings, name: &str) -> Result<&'a App> {
    settings.apps.get(name).ok_or_else(|| {
        let names: Vec<_> = settings.apps.keys().map(String::as_str).collect();
        anyhow!(
            "the settings have no app {name:?}; they have: {}",
            names.join(", ")
        )
    })
}

pub(crate) fn file(path: &Path, limit: usize) -> Result<Vec<u8>> {
    files::read(path, limit).with_context(|| path.display().to_string())
}
