//! The admin address: `/healthz`, `/readyz` and `/metrics`.

use std::sync::Arc;
use std::time::Duration;

use fedbridge_shared::Runtime;
use fedbridge_shared::web::{Request, Response};
use futures_util::future::join;
use prometheus_client::encoding::prometheus_text::{CONTENT_TYPE, encode};
use prometheus_client::registry::Registry;
use tokio::net::TcpListener;

use super::cached::Cached;
use super::gauges;
use super::metrics::Metrics;
use super::readiness::Readiness;
use super::rotation::LastRun;
use crate::server;

/// However often it is asked, the replay store gets one write in this time.
const READINESS_LIFE: Duration = Duration::from_secs(10);

pub(super) struct Admin {
    runtime: Arc<Runtime>,
    metrics: Arc<Metrics>,
    last_run: Arc<LastRun>,
    readiness: Cached<Readiness>,
}

impl Admin {
    pub(super) fn new(
        runtime: Arc<Runtime>,
        metrics: Arc<Metrics>,
        last_run: Arc<LastRun>,
    ) -> Self {
        Self {
            runtime,
            metrics,
            last_run,
            readiness: Cached::default(),
        }
    }

    pub(super) async fn serve(self, listener: TcpListener, stop: impl Future<Output = ()>) {
        let work_time = self.runtime.settings.network.deadline;
        let admin = Arc::new(self);
        let handle = move |request| {
            let admin = admin.clone();
            async move { admin.respond(&request).await }
        };
        server::run(listener, work_time, handle, stop).await;
    }

    async fn respond(&self, request: &Request) -> Response {
        if !matches!(request.method.as_str(), "GET" | "HEAD") {
            return text(405, "only GET and HEAD are served").with("allow", "GET, HEAD");
        }
        match request.path.as_str() {
            "/healthz" => text(200, "alive"),
            "/readyz" => match self.readiness().await.problems.as_slice() {
                [] => text(200, "ready"),
                problems => text(503, &problems.join("\n")),
            },
            "/metrics" => self.scrape().await,
            _ => text(404, "this address serves /healthz, /readyz and /metrics"),
        }
    }

    async fn readiness(&self) -> Arc<Readiness> {
        let probe = Readiness::probe(&self.runtime);
        self.readiness.get(READINESS_LIFE, probe).await
    }

    async fn scrape(&self) -> Response {
        let (readiness, record) = join(self.readiness(), self.last_run.get(&self.runtime)).await;
        // A new registry each time, so that the series of a key that is gone does not stay.
        let mut registry = Registry::with_prefix("fedbridge");
        self.metrics.register(&mut registry);
        gauges::register(
            &mut registry,
            &self.runtime,
            &readiness,
            Option::as_ref(&record),
        );
        let mut body = String::new();
        match encode(&mut body, &registry) {
            Ok(()) => Response::new(200, CONTENT_TYPE, body),
            Err(_) => text(500, "the metrics could not be written"),
        }
    }
}

fn text(status: u16, lines: &str) -> Response {
    Response::new(status, "text/plain; charset=utf-8", format!("{lines}\n"))
}
