//! Loading the settings: at the start, and again on SIGHUP.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use fedbridge_protocol::{Code, Refusal};
use fedbridge_rotate::{AlertError, Rotator, send_reload_alert};
use fedbridge_shared::Runtime;
use fedbridge_shared::functions::Function;
use fedbridge_shared::log::{Event, Failure, LogSink};
use fedbridge_shared::settings::Settings;
use tokio::sync::mpsc;
use tokio::time::sleep;

use super::live::{Live, Loaded};
use super::metrics::Metrics;
use super::readiness::Readiness;
use crate::load;
use crate::ui::Ui;

const OUTAGES: [Code; 2] = [Code::SecretStoreUnavailable, Code::ReplayStoreUnavailable];
const RETRY_GAP: Duration = Duration::from_secs(5);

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
        // Settings that only a store's outage keeps out. They may take someone's access away, so they are not forgotten.
        let mut waiting = None;
        loop {
            tokio::select! {
                Some(()) = signals.recv() => waiting = self.reload().await,
                () = sleep(RETRY_GAP) => {
                    if let Some(new) = waiting.take() {
                        waiting = self.take(new).await.err().map(|(new, _)| new);
                    }
                }
            }
        }
    }

    /// Returns the settings that are to be tried again.
    async fn reload(&self) -> Option<Box<Runtime>> {
        let old = self.live.get();
        let (waiting, cause) = match self.load(&old.runtime).await {
            Err(error) => (None, format!("{error:#}")),
            Ok(new) => match self.take(Box::new(new)).await.err()? {
                (new, problem) if OUTAGES.contains(&problem.code) => (
                    Some(new),
                    format!(
                        "{problem}; they are taken once the store answers",
                        problem = problem.detail
                    ),
                ),
                (_, problem) => (None, problem.detail),
            },
        };
        self.metrics.note_reload(false);
        self.refuse(&old.runtime, &cause).await;
        waiting
    }

    async fn load(&self, old: &Runtime) -> Result<Runtime> {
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
        Ok(new)
    }

    /// Fails if the new settings have a problem that the old ones do not. Trying them also fills their caches, so that
    /// no user waits for that.
    async fn take(&self, new: Box<Runtime>) -> Result<(), (Box<Runtime>, Refusal)> {
        let old = self.live.get();
        let (before, after) = tokio::join!(Readiness::probe(&old.runtime), Readiness::probe(&new));
        let is_new = |problem: &Refusal| {
            before
                .problems
                .iter()
                .all(|known| known.detail != problem.detail)
        };
        if let Some(problem) = after.problems.into_iter().find(is_new) {
            return Err((new, problem));
        }
        self.metrics.note_reload(true);
        self.metrics.expect(&new.settings);
        new.warn_of_metadata();
        self.live.replace(Loaded::new(*new));
        old.runtime.context().audit.log(Event::Reload);
        self.ui.tell("the new settings are in force");
        Ok(())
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
