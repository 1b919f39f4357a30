//! The admin address: `/healthz`, `/readyz` and `/metrics`.

use std::sync::Arc;
use std::time::Duration;

use fedbridge_shared::web::{Request, Response};
use futures_util::future::join;
use prometheus_client::encoding::prometheus_text::{CONTENT_TYPE, encode};
use prometheus_client::registry::Registry;
use tokio::net::TcpListener;

use super::live::{Live, Loaded};
use super::metrics::Metrics;
use super::readiness::Readiness;
use super::rotation::LastRun;
use super::streams::Streams;
use super::{gauges, startup};
use crate::server::{self, Room};

/// However often it is asked, the replay store gets one write in this time.
const READINESS_LIFE: Duration = Duration::from_secs(10);

pub(super) struct Admin {
    pub(super) live: Arc<Live>,
    pub(super) metrics: Arc<Metrics>,
    pub(super) last_run: Arc<LastRun>,
    /// That of the sign-ins.
    pub(super) room: Arc<Room>,
    pub(super) streams: Streams,
    pub(super) rotates: bool,
}

impl Admin {
    pub(super) async fn serve(self, listener: TcpListener, stop: impl Future<Output = ()>) {
        let admin = Arc::new(self);
        let handle = move |request| {
            let admin = admin.clone();
            async move { admin.respond(&request).await }
        };
        server::run(listener, Room::small(), handle, stop).await;
    }

    async fn respond(&self, request: &Request) -> Response {
        if !matches!(request.method.as_str(), "GET" | "HEAD") {
            return text(405, "only GET and HEAD are served").with("allow", "GET, HEAD");
        }
        match request.path.as_str() {
            "/healthz" => text(200, "alive"),
            "/readyz" => self.say_if_ready(&self.live.get()).await,
            "/metrics" => self.scrape(&self.live.get()).await,
            _ => text(404, "this address serves /healthz, /readyz and /metrics"),
        }
    }

    async fn say_if_ready(&self, loaded: &Loaded) -> Response {
        let readiness = readiness(loaded).await;
        let mut problems: Vec<_> = readiness
            .problems
            .iter()
            .map(|problem| problem.detail.clone())
            .collect();
        problems.extend(self.streams.log_health().problem);
        match startup::cannot_rotate(&loaded.runtime).filter(|_| self.rotates) {
            _ if !problems.is_empty() => text(503, &problems.join("\n")),
            Some(remark) => text(200, &format!("ready, but {remark}")),
            None => text(200, "ready"),
        }
    }

    async fn scrape(&self, loaded: &Loaded) -> Response {
        let runtime = &loaded.runtime;
        let (readiness, record) = join(readiness(loaded), self.last_run.get(runtime)).await;
        // A new registry each time, so that the series of a key that is gone does not stay.
        let mut registry = Registry::with_prefix("fedbridge");
        self.metrics.register(&mut registry);
        let log = self.streams.log_health();
        let is_ready = readiness.problems.is_empty() && log.problem.is_none();
        gauges::of_the_process(&mut registry, is_ready, &self.room, &log);
        gauges::of_the_stores(&mut registry, runtime, &readiness, Option::as_ref(&record));
        let mut body = String::new();
        match encode(&mut body, &registry) {
            Ok(()) => Response::new(200, CONTENT_TYPE, body),
            Err(_) => text(500, "the metrics could not be written"),
        }
    }
}

async fn readiness(loaded: &Loaded) -> Arc<Readiness> {
    let probe = Readiness::probe(&loaded.runtime);
    loaded.readiness.get(READINESS_LIFE, probe).await
}

fn text(status: u16, lines: &str) -> Response {
    Response::new(status, "text/plain; charset=utf-8", format!("{lines}\n"))
}
