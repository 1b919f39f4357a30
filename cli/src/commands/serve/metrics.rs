//! The metrics of requests. Each label is a word of our own or an app's name in the settings, so no caller adds a series.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fedbridge_clouds::lock;
use fedbridge_protocol::Code;
use fedbridge_shared::Route;
use fedbridge_shared::log::{Audit, Event, Field, Granted, LogSink, decline_code};
use fedbridge_shared::settings::Settings;
use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

/// In seconds: from one signature to a request that has used all its time.
const BUCKETS: [f64; 10] = [0.001, 0.005, 0.01, 0.025, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0];

/// Each costs 4 KB a scrape. The series of further apps begin with their first refusal.
const APPS_WITH_EVERY_CODE: usize = 10;

/// It stands before the log, so it counts exactly the lines that the log gets.
pub(super) struct Metrics {
    log: Arc<dyn LogSink>,
    apps: Mutex<BTreeSet<String>>,
    reload_refused: Gauge,
    grants: Family<Grant, Counter>,
    refusals: Family<Refusal, Counter>,
    durations: Family<Timed, Histogram, fn() -> Histogram>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Grant {
    app: String,
    granted: &'static str,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Refusal {
    app: String,
    code: String,
    status: u16,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Timed {
    route: &'static str,
}

impl Metrics {
    pub(super) fn new(log: Arc<dyn LogSink>) -> Self {
        Self {
            log,
            apps: Mutex::default(),
            grants: Family::default(),
            refusals: Family::default(),
            durations: Family::new_with_constructor(|| Histogram::new(BUCKETS)),
            reload_refused: Gauge::default(),
        }
    }

    /// Prometheus sees no increase in a series that begins at 1, so those of these settings begin at 0.
    pub(super) fn expect(&self, settings: &Settings) {
        lock(&self.apps).extend(settings.apps.keys().cloned());
        for app in settings.apps.keys() {
            self.grant(app, Granted::Assertion);
        }
        let first_apps = settings.apps.keys().take(APPS_WITH_EVERY_CODE);
        for app in first_apps.map(String::as_str).chain([""]) {
            for code in Code::ALL {
                self.refusal(app, code.name(), code.status());
            }
        }
        let routes = Route::ALL
            .iter()
            .filter(|route| settings.is_on(route.function()));
        for route in routes.map(|route| route.pattern()).chain([""]) {
            self.duration(route);
        }
    }

    pub(super) fn note_reload(&self, is_accepted: bool) {
        self.reload_refused.set((!is_accepted).into());
    }

    pub(super) fn time_request(&self, audit: &Audit, duration: Duration) {
        let named = audit.get(Field::Route);
        let mut patterns = Route::ALL.iter().map(|route| route.pattern());
        let route = patterns.find(|pattern| named.as_deref() == Some(pattern));
        self.duration(route.unwrap_or_default())
            .observe(duration.as_secs_f64());
    }

    pub(super) fn register(&self, registry: &mut Registry) {
        registry.register(
            "reload_refused",
            "1 if the last SIGHUP found settings that were refused",
            self.reload_refused.clone(),
        );
        registry.register("grants", "What users were given", self.grants.clone());
        registry.register(
            "refusals",
            "Requests that were refused",
            self.refusals.clone(),
        );
        registry.register(
            "request_duration_seconds",
            "The time from a whole request to its answer",
            self.durations.clone(),
        );
    }

    /// Empty unless the request is for an app in the settings.
    fn app(&self, audit: &Audit) -> String {
        let app = audit.get(Field::App);
        app.filter(|app| lock(&self.apps).contains(app))
            .unwrap_or_default()
    }

    fn grant(&self, app: &str, granted: Granted) -> Counter {
        self.grants.get_or_create_owned(&Grant {
            app: app.into(),
            granted: granted.name(),
        })
    }

    fn refusal(&self, app: &str, code: &str, status: u16) -> Counter {
        self.refusals.get_or_create_owned(&Refusal {
            app: app.into(),
            code: code.into(),
            status,
        })
    }

    fn duration(&self, route: &'static str) -> Histogram {
        self.durations.get_or_create_owned(&Timed { route })
    }
}

impl LogSink for Metrics {
    fn write(&self, line: &[u8]) {
        self.log.write(line);
    }

    fn count(&self, audit: &Audit, event: &Event<'_>) {
        let counter = match event {
            Event::Grant(granted) => self.grant(&self.app(audit), *granted),
            Event::Refusal(refusal) => {
                self.refusal(&self.app(audit), refusal.code.name(), refusal.code.status())
            }
            // The service provider is told in a SAML message, so HTTP sees no failure.
            Event::Decline { status, .. } => {
                self.refusal(&self.app(audit), &decline_code(*status), 200)
            }
            _ => return,
        };
        counter.inc();
    }
}
