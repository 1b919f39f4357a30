//! One request's lines, and where they go.

use std::io::Write;
use std::net::IpAddr;
use std::sync::{Arc, Mutex};

use fedbridge_clouds::{Clock, lock};
use fedbridge_protocol::Timestamp;
use fedbridge_protocol::identity::{Member, User};

use super::event::Event;
use super::field::Field;
use super::line::Line;
use crate::evidence::Evidence;

/// Where lines go.
pub trait LogSink: Send + Sync {
    /// `line` ends in a newline.
    fn write(&self, line: &[u8]);

    /// Sees each event before its line is written. `fedbridge serve` takes its metrics from here.
    fn count(&self, _audit: &Audit, _event: &Event<'_>) {}

    /// With one, sources put there what they were told.
    fn evidence(&self) -> Option<&Mutex<Evidence>> {
        None
    }
}

/// Both clouds collect standard output.
pub struct Stdout;

#[derive(Clone)]
pub struct Logger {
    pub sink: Arc<dyn LogSink>,
    pub clock: Arc<dyn Clock>,
}

/// One request's lines.
pub struct Audit {
    logger: Logger,
    request_id: String,
    fields: Mutex<Vec<(Field, String)>>,
    /// Each under its name in a line.
    claims: Mutex<Vec<(String, String)>>,
}

impl LogSink for Stdout {
    fn write(&self, line: &[u8]) {
        // A closed log must not end the process, as `println!` would.
        let _ = std::io::stdout().write_all(line);
    }
}

impl Audit {
    pub fn new(logger: Logger, request_id: String) -> Self {
        Self {
            logger,
            request_id,
            fields: Mutex::new(Vec::with_capacity(8)),
            claims: Mutex::default(),
        }
    }

    pub fn request_id(&self) -> &str {
        &self.request_id
    }

    pub fn set(&self, field: Field, value: impl Into<String>) {
        let mut fields = lock(&self.fields);
        fields.retain(|(known, _)| *known != field);
        fields.push((field, value.into()));
    }

    pub fn get(&self, field: Field) -> Option<String> {
        let fields = lock(&self.fields);
        let (_, value) = fields.iter().find(|(known, _)| *known == field)?;
        Some(value.clone())
    }

    pub(crate) fn set_address(&self, address: Option<IpAddr>) {
        if let Some(address) = address {
            self.set(Field::Address, address.to_string());
        }
    }

    pub fn now(&self) -> Timestamp {
        self.logger.clock.now()
    }

    /// From a time in the other side's spelling.
    pub fn set_expiry(&self, time: &str) {
        if let Some(time) = Timestamp::parse(time) {
            self.set(Field::ExpiresAt, time.to_string());
        }
    }

    /// `claims` are those of `[log]`.
    pub fn set_member(&self, member: &Member, claims: &[String]) {
        self.set(Field::User, member.id());
        self.set(Field::Source, member.source());
        if !member.acr().is_empty() {
            self.set(Field::Acr, member.acr().join(" "));
        }
        // The prefix keeps a claim from passing for one of our own fields.
        let logged = |claim: &String| {
            Some((
                format!("claim.{claim}"),
                member.kept_claim(claim)?.to_owned(),
            ))
        };
        *lock(&self.claims) = claims.iter().filter_map(logged).collect();
    }

    pub(crate) fn set_user(&self, user: &User, claims: &[String]) {
        self.set_member(user.member(), claims);
        for warning in user.warnings() {
            self.warn(warning);
        }
    }

    pub(crate) fn keeps_evidence(&self) -> bool {
        self.logger.sink.evidence().is_some()
    }

    pub(crate) fn keep(&self, add: impl FnOnce(&mut Evidence)) {
        if let Some(evidence) = self.logger.sink.evidence() {
            add(&mut lock(evidence));
        }
    }

    pub fn warn(&self, detail: &str) {
        self.log(Event::Warning(detail));
    }

    pub fn log(&self, event: Event<'_>) {
        self.logger.sink.count(self, &event);
        let (level, name) = event.level_and_name();
        let mut line = Line::new();
        line.add("time", &self.logger.clock.now().to_string());
        line.add("level", level.name());
        line.add("event", name);
        line.add("request_id", &self.request_id);
        for (field, value) in lock(&self.fields).iter() {
            line.add(field.name(), value);
        }
        for (name, value) in lock(&self.claims).iter() {
            line.add(name, value);
        }
        event.add_fields(&mut line);
        self.logger.sink.write(&line.finish());
    }
}
