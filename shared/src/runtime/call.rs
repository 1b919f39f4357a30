//! One invocation: its ID, its deadline, its credentials and its audit line.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::{Services, huawei, lock, log};
use crate::settings::Settings;
use crate::{Timestamp, crypto};

/// Kept back from the function's own time, to log and to answer.
const ANSWER_TIME: Duration = Duration::from_millis(400);

/// What the host knows about an invocation.
#[derive(Default)]
pub struct Invocation {
    pub id: Option<String>,
    /// How long until the platform ends the function.
    pub time_left: Option<Duration>,
    /// How long outside calls may take in all, where `network.deadline_seconds` does not apply.
    pub allowance: Option<Duration>,
    pub agency: Option<huawei::Credentials>,
}

pub struct Call<'a> {
    pub services: &'a Services,
    pub settings: &'a Settings,
    pub id: String,
    pub(super) agency: Option<huawei::Credentials>,
    deadline: Instant,
    notes: Mutex<Vec<(&'static str, String)>>,
}

impl<'a> Call<'a> {
    pub fn new(services: &'a Services, invocation: Invocation) -> Self {
        let allowance = invocation.allowance.unwrap_or(services.settings.network.deadline);
        let time = invocation.time_left.map_or(allowance, |left| left.saturating_sub(ANSWER_TIME).min(allowance));
        Self {
            services,
            settings: &services.settings,
            id: invocation.id.unwrap_or_else(crypto::random_id),
            agency: invocation.agency,
            deadline: Instant::now() + time,
            notes: Mutex::new(Vec::with_capacity(8)),
        }
    }

    pub fn now(&self) -> Timestamp {
        self.services.world.clock.now()
    }

    pub fn time_left(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    pub async fn sleep(&self, duration: Duration) {
        self.services.world.clock.sleep(duration).await;
    }

    /// Adds a field to this call's later log lines.
    pub fn note(&self, name: &'static str, value: impl Into<String>) {
        let mut notes = lock(&self.notes);
        notes.retain(|(known, _)| *known != name);
        notes.push((name, value.into()));
    }

    pub(super) fn noted(&self, name: &str) -> Option<String> {
        lock(&self.notes).iter().find(|(known, _)| *known == name).map(|(_, value)| value.clone())
    }

    /// The audit line of a request that gave the user something.
    pub fn audit_grant(&self, what: &str) {
        self.log("info", "grant", &[("granted", what)]);
    }

    /// The audit line of a request that was refused.
    pub fn audit_refusal(&self, level: &str, code: &str, detail: &str) {
        self.log(level, "refusal", &[("code", code), ("detail", detail)]);
    }

    pub fn warn(&self, detail: &str) {
        self.log("warn", "warning", &[("detail", detail)]);
    }

    pub fn log(&self, level: &str, event: &str, fields: &[(&str, &str)]) {
        let (time, notes) = (self.now().to_string(), lock(&self.notes));
        let head = [("time", time.as_str()), ("level", level), ("event", event), ("request_id", &self.id)];
        let notes = notes.iter().map(|(name, value)| (*name, value.as_str()));
        self.services.world.log.write(&log::line(head.into_iter().chain(notes).chain(fields.iter().copied())));
    }
}
