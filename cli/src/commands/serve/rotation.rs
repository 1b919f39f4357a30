//! `--rotate`: the `rotate` function on a timer of our own, and the record of its last run.

use std::sync::Arc;
use std::time::Duration;

use fedbridge_clouds::Deadline;
use fedbridge_protocol::crypto;
use fedbridge_rotate::{Record, Rotate, Rotator};
use fedbridge_shared::host::Job;
use fedbridge_shared::log::{Audit, Event, Failure};
use fedbridge_shared::{Context, Parts, Runtime};
use serde_json::json;
use tokio::runtime::Handle;
use tokio::sync::Mutex;
use tokio::task::{JoinHandle, spawn_blocking};
use tokio::time::{MissedTickBehavior, interval};

use super::cached::Cached;
use super::live::Live;
use crate::ui::Ui;

/// Each read of a cloud's secret is billed, and runs are an hour apart.
const RECORD_LIFE: Duration = Duration::from_secs(60);

pub(super) struct Schedule {
    timer: JoinHandle<()>,
    /// Held during a run.
    running: Arc<Mutex<()>>,
}

/// It comes from the store, so it also shows `fedbridge keys rotate` and another server's runs.
#[derive(Default)]
pub(super) struct LastRun(Cached<Option<Record>>);

impl Schedule {
    /// The first run begins at once.
    pub(super) fn start(live: Arc<Live>, period: Duration, last_run: Arc<LastRun>) -> Self {
        let running = Arc::new(Mutex::new(()));
        let turn = running.clone();
        let timer = tokio::spawn(async move {
            let mut ticks = interval(period);
            ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
            loop {
                ticks.tick().await;
                let _running = turn.lock().await;
                let (loaded, executor) = (live.get(), Handle::current());
                // Making an RSA key and waiting for the files' lock both block, so a run has a thread of its own.
                let _ = spawn_blocking(move || executor.block_on(run_once(&loaded.runtime))).await;
                last_run.0.forget().await;
            }
        });
        Self { timer, running }
    }

    /// Lets a run end by itself, since it may hold the only copy of a key that Huawei has just made.
    pub(super) async fn finish(self, ui: &Ui) {
        if self.running.try_lock().is_err() {
            ui.tell("waiting for rotation to finish; a second signal stops at once");
        }
        let _idle = self.running.lock().await;
        self.timer.abort();
    }
}

async fn run_once(runtime: &Runtime) {
    let job = Rotate::new(&Parts::of(runtime));
    let context = Context {
        deadline: Deadline::after(job.time_limit()),
        audit: Audit::new(runtime.logger.clone(), crypto::random_id()),
    };
    if let Err(error) = job.run(&context, json!({})).await {
        context.audit.log(Event::Failure {
            kind: Failure::Invocation,
            detail: &error.to_string(),
        });
    }
}

impl LastRun {
    /// `None` if the store does not answer.
    pub(super) async fn get(&self, runtime: &Runtime) -> Arc<Option<Record>> {
        self.0.get(RECORD_LIFE, read_record(runtime)).await
    }
}

pub(super) async fn read_record(runtime: &Runtime) -> Option<Record> {
    let rotator = Rotator {
        deadline: Deadline::after(runtime.settings.network.deadline),
        ..Rotator::new(runtime)
    };
    Record::read(&rotator).await.ok()
}
