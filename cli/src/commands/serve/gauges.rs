//! The metrics that are read at each scrape: readiness, connections, the log, the stores, certificates and rotation.

use fedbridge_protocol::keys::State;
use fedbridge_rotate::Record;
use fedbridge_shared::Runtime;
use fedbridge_shared::settings::Settings;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::info::Info;
use prometheus_client::registry::Registry;

use super::readiness::Readiness;
use super::streams::LogHealth;
use crate::release::RELEASE;
use crate::server::Room;

type Labelled<const N: usize, M> = Family<[(&'static str, String); N], M>;

pub(super) fn of_the_process(
    registry: &mut Registry,
    is_ready: bool,
    room: &Room,
    log: &LogHealth,
) {
    let release = [
        ("version", RELEASE.version),
        ("commit", RELEASE.commit.unwrap_or("unknown")),
    ];
    registry.register("build", "The release that is running", Info::new(release));
    let census = room.census();
    for (name, help, value) in [
        (
            "ready",
            "1 if a sign-in could work, as /readyz says",
            is_ready.into(),
        ),
        ("connections", "Those that are open", census.open),
        (
            "connections_limit",
            "The most that stay open",
            room.limits().connections,
        ),
        (
            "stalled_requests",
            "Those that a client has been sending for over a second",
            census.stalled,
        ),
    ] {
        registry.register(name, help, ConstGauge::new(value as i64));
    }
    registry.register(
        "dropped_connections",
        "Those that were too slow, were closed to make room, or could not be accepted",
        counters(
            "reason",
            [
                ("slow", census.closed_as_slow),
                ("full", census.closed_for_room),
                ("accept_failed", census.failed_accepts),
            ],
        ),
    );
    registry.register(
        "unwritten_log_lines",
        "Lines that had to wait in memory, or found no room there",
        counters(
            "outcome",
            [("delayed", log.delayed_lines), ("lost", log.lost_lines)],
        ),
    );
}

/// `record` is absent if it could not be read.
pub(super) fn of_the_stores(
    registry: &mut Registry,
    runtime: &Runtime,
    readiness: &Readiness,
    record: Option<&Record>,
) {
    if let Some((marks, limit)) = runtime.replay.fullness() {
        registry.register(
            "replay_marks",
            "Those in the memory store",
            ConstGauge::new(marks as i64),
        );
        registry.register(
            "replay_marks_limit",
            "At this many, sign-ins are refused",
            ConstGauge::new(limit as i64),
        );
    }
    registry.register(
        "store_errors",
        "Calls to a store that failed",
        counters(
            "store",
            [
                ("secrets", runtime.rings.failures()),
                ("replay", runtime.replay.failures()),
            ],
        ),
    );
    registry.register(
        "certificate_end_timestamp_seconds",
        "When one of our signing certificates ends",
        own_certificates(&runtime.settings, readiness),
    );
    registry.register(
        "provider_certificate_end_timestamp_seconds",
        "When a certificate in a service provider's metadata ends",
        provider_certificates(&runtime.settings),
    );
    // A series that is absent fires no alert rule, so a record that cannot be read counts as no run.
    let unread = Record::default();
    let record = record.unwrap_or(&unread);
    registry.register(
        "rotation_last_run_timestamp_seconds",
        "When rotation last looked at every secret, or 0",
        ConstGauge::new(record.last_run.map_or(0, |time| time.0)),
    );
    registry.register(
        "rotation_failed_secrets",
        "For how many secrets that run failed",
        ConstGauge::new(record.failed.len() as i64),
    );
}

fn counters<const N: usize>(label: &'static str, counts: [(&str, u64); N]) -> Labelled<1, Counter> {
    let family = Labelled::<1, Counter>::default();
    for (value, count) in counts {
        family.get_or_create(&[(label, value.into())]).inc_by(count);
    }
    family
}

fn own_certificates(settings: &Settings, readiness: &Readiness) -> Labelled<2, Gauge> {
    let ends = Labelled::<2, Gauge>::default();
    for app in settings.apps.values() {
        let Some(loaded) = readiness.rings.get(&app.secret()) else {
            continue;
        };
        for (name, state) in [("current", State::Current), ("next", State::Next)] {
            let key = loaded.ring.all(state).next();
            if let Some(certificate) = key.and_then(|key| key.material.certificate()) {
                let labels = [("app", app.name.clone()), ("key", name.into())];
                ends.get_or_create(&labels).set(certificate.not_after.0);
            }
        }
    }
    ends
}

/// A label names the setting and a place in its file, since the file's own text is someone else's.
fn provider_certificates(settings: &Settings) -> Labelled<3, Gauge> {
    let ends = Labelled::<3, Gauge>::default();
    for app in settings.apps.values() {
        for (file, provider) in ["metadata", "token_metadata"]
            .into_iter()
            .zip(app.providers())
        {
            for (number, certificate) in (1_u32..).zip(&provider.certificates) {
                let labels = [
                    ("app", app.name.clone()),
                    ("file", file.into()),
                    ("number", number.to_string()),
                ];
                ends.get_or_create(&labels).set(certificate.not_after.0);
            }
        }
    }
    ends
}
