//! Loading the settings: at the start, and again on SIGHUP.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail};
use fedbridge_rotate::{AlertError, Rotator, send_reload_alert};
use fedbridge_shared::Runtime;
use fedbridge_shared::functions::Function;
use fedbridge_shared::log::{Event, Failure, LogSink};
use fedbridge_shared::settings::Settings;
use tokio::sync::mpsc;

use super::live::{Live, Loaded};
use super::metrics::Metrics;
use super::readiness::Readiness;
use crate::load;
use crate::ui::Ui;

pub(super) struct Reloader {
    pub(super) ui: Ui,
    pub(super) path: PathBuf,
    pub(super) live: Arc<Live>,
    pub(super) metrics: Arc<Metrics>,
}

/// Broken metadata fails only its own app, as in the functions. With nothing left to serve, it fails the start.
pub(super) async fn runtime(
    ui: &Ui,
    config: Option<&Path>,
    log: Arc<dyn LogSink>,
) -> Result<Runtime> {
    let settings = Settings::load_to_serve(config, &load::variables(ui))?;
    settings.public_url()?;
    let others = [
        Function::MeetingSignature,
        Function::FederationUrl,
        Function::Customer,
    ];
    if let Some(fault) = settings.faults().next()
        && settings.faults().count() == settings.apps.len()
        && !others.into_iter().any(|function| settings.is_on(function))
    {
        return Err(fault.clone().into());
    }
    let mut runtime = load::unattended_runtime(ui, settings).await?;
    runtime.logger.sink = log;
    Ok(runtime)
}

impl Reloader {
    /// It never ends.
    pub(super) async fn run(self, mut signals: mpsc::Receiver<()>) {
        while signals.recv().await.is_some() {
            let old = self.live.get();
            let outcome = self.load(&old.runtime).await;
            self.metrics.note_reload(outcome.is_ok());
            match outcome {
                Ok(new) => {
                    self.metrics.expect(&new.runtime.settings);
                    new.runtime.warn_of_metadata();
                    self.live.replace(new);
                    old.runtime.context().audit.log(Event::Reload);
                    self.ui.tell("the new settings are in force");
                }
                Err(error) => self.refuse(&old.runtime, &format!("{error:#}")).await,
            }
        }
        std::future::pending().await
    }

    /// Trying the new settings also fills their caches, so that no user waits for that.
    async fn load(&self, old: &Runtime) -> Result<Loaded> {
        let mut new = runtime(&self.ui, Some(&self.path), self.metrics.clone()).await?;
        new.take_over_from(old)?;
        let worked = |name| {
            old.settings
                .apps
                .get(name)
                .is_none_or(|app| app.fault.is_none())
        };
        if let Some(fault) = new
            .settings
            .apps
            .iter()
            .find_map(|(name, app)| app.fault.as_ref().filter(|_| worked(name)))
        {
            return Err(fault.clone().into());
        }
        let (before, after) = tokio::join!(Readiness::probe(old), Readiness::probe(&new));
        // A server that does not work now has nothing to lose.
        if let (Some(problem), true) = (after.problems.first(), before.problems.is_empty()) {
            bail!("{problem}");
        }
        Ok(Loaded::new(new))
    }

    async fn refuse(&self, runtime: &Runtime, cause: &str) {
        let detail =
            format!("the new settings are refused, and the old ones stay in force: {cause}");
        let context = runtime.context();
        context.audit.log(Event::Failure {
            kind: Failure::Reload,
            detail: &detail,
        });
        self.ui.error(&detail);
        let rotator = Rotator {
            deadline: context.deadline,
            ..Rotator::new(runtime)
        };
        match send_reload_alert(&rotator, &detail).await {
            Ok(()) | Err(AlertError::Nowhere) => {}
            Err(error) => context
                .audit
                .warn(&format!("the alert was not sent: {error}")),
        }
    }
}
