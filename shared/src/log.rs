//! The log: one JSON object a line, so that no value can forge a line.

use std::io::Write;
use std::net::IpAddr;
use std::sync::{Arc, Mutex};

use fedbridge_clouds::{Clock, lock};
use fedbridge_protocol::identity::{Member, User};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::saml::Status;
use fedbridge_protocol::{Refusal, Timestamp};

use crate::evidence::Evidence;
use crate::release::Release;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Info,
    Warn,
    Error,
}

/// Something that happened. `docs/reference/errors.md` describes the line of each.
pub enum Event<'a> {
    Start(Release),
    /// A server's new settings are in force.
    Reload,
    Grant(Granted),
    Refusal(&'a Refusal),
    /// The service provider was sent this status in place of what it asked for.
    Decline {
        status: Status,
        detail: &'a str,
    },
    Warning(&'a str),
    Logout,
    Bind {
        id: &'a str,
        is_forwarded: bool,
    },
    Rotation {
        secret: &'a Secret,
        outcome: RotationOutcome,
        detail: &'a str,
    },
    RotationRun {
        steps: usize,
    },
    /// A fault of the function itself, outside any answer to a user.
    Failure {
        kind: Failure,
        detail: &'a str,
    },
}

/// What a user was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Granted {
    Assertion,
    MeetingSignature,
    MeetingToken,
    ConsoleLink,
    TerminalCode,
    TerminalLogin,
    /// The list of what a login may take.
    Choices,
    UnscopedToken,
    ScopedToken,
    Credentials,
    NewCustomer,
    KnownCustomer,
    /// Whether an account is the user's own.
    LinkStatus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RotationOutcome {
    Done,
    /// A later run will go on.
    Pending,
    ActionNeeded,
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Misconfigured,
    Invocation,
    Runtime,
    Reload,
}

/// Something known about a request, which each of its later lines repeats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Address,
    Route,
    App,
    User,
    Source,
    Acr,
    /// The ID of a terminal's login.
    Login,
    SessionName,
    Rule,
    Seconds,
    ExpiresAt,
    Account,
    AccountId,
    Agency,
    Role,
    CorpId,
    ClaimedUser,
    DomainId,
}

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
        let mut line = Line(Vec::with_capacity(512));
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
        line.0.extend(b"}\n");
        self.logger.sink.write(&line.0);
    }
}

/// The `code` of a refusal that the service provider was told of.
pub fn decline_code(status: Status) -> String {
    let (top, second) = status.codes();
    format!("saml:{}", second.unwrap_or(top))
}

struct Line(Vec<u8>);

impl Line {
    fn add(&mut self, name: &str, value: &str) {
        self.0.push(if self.0.is_empty() { b'{' } else { b',' });
        // Writing text to a Vec cannot fail.
        let _ = serde_json::to_writer(&mut self.0, name);
        self.0.push(b':');
        // JSON lets these stand as they are, and a terminal or a reader of lines would act on them.
        let is_active = |c: char| matches!(c, '\u{7f}'..='\u{9f}' | '\u{2028}' | '\u{2029}');
        if !value.contains(is_active) {
            let _ = serde_json::to_writer(&mut self.0, value);
            return;
        }
        for c in serde_json::Value::from(value).to_string().chars() {
            match is_active(c) {
                true => self.0.extend(format!("\\u{:04x}", u32::from(c)).bytes()),
                false => self.0.extend(c.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
    }
}

impl Event<'_> {
    fn level_and_name(&self) -> (Level, &'static str) {
        match self {
            Self::Start(_) => (Level::Info, "start"),
            Self::Reload => (Level::Info, "reload"),
            Self::Grant(_) => (Level::Info, "grant"),
            Self::Refusal(refusal) if refusal.code.status() >= 500 => (Level::Error, "refusal"),
            Self::Refusal(_) | Self::Decline { .. } => (Level::Warn, "refusal"),
            Self::Warning(_) => (Level::Warn, "warning"),
            Self::Logout => (Level::Info, "logout"),
            Self::Bind { .. } => (Level::Info, "bind"),
            Self::Rotation { outcome, .. } => (outcome.level(), "rotation"),
            Self::RotationRun { .. } => (Level::Info, "rotation_run"),
            Self::Failure { .. } => (Level::Error, "failure"),
        }
    }

    fn add_fields(&self, line: &mut Line) {
        match self {
            Self::Grant(granted) => line.add("granted", granted.name()),
            Self::Refusal(refusal) => {
                line.add("code", refusal.code.name());
                line.add("detail", &refusal.detail);
            }
            Self::Decline { status, detail } => {
                line.add("code", &decline_code(*status));
                line.add("detail", detail);
            }
            Self::Warning(detail) => line.add("detail", detail),
            Self::Start(release) => {
                line.add("version", release.version);
                line.add("commit", release.commit.unwrap_or("unknown"));
            }
            Self::Logout | Self::Reload => {}
            Self::Bind { id, is_forwarded } => {
                line.add("id", id);
                line.add("forwarded", &is_forwarded.to_string());
            }
            Self::Rotation {
                secret,
                outcome,
                detail,
            } => {
                line.add("secret", &secret.to_string());
                line.add("outcome", outcome.name());
                line.add("detail", detail);
            }
            Self::RotationRun { steps } => line.add("steps", &steps.to_string()),
            Self::Failure { kind, detail } => {
                line.add("code", kind.name());
                line.add("detail", detail);
            }
        }
    }
}

impl Level {
    fn name(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warn => "warn",
            Self::Error => "error",
        }
    }
}

impl Granted {
    pub fn name(self) -> &'static str {
        match self {
            Self::Assertion => "assertion",
            Self::MeetingSignature => "meeting_signature",
            Self::MeetingToken => "meeting_token",
            Self::ConsoleLink => "console_link",
            Self::TerminalCode => "terminal_code",
            Self::TerminalLogin => "terminal_login",
            Self::Choices => "choices",
            Self::UnscopedToken => "unscoped_token",
            Self::ScopedToken => "scoped_token",
            Self::Credentials => "credentials",
            Self::NewCustomer => "new_customer",
            Self::KnownCustomer => "known_customer",
            Self::LinkStatus => "link_status",
        }
    }
}

impl RotationOutcome {
    pub fn name(self) -> &'static str {
        match self {
            Self::Done => "done",
            Self::Pending => "pending",
            Self::ActionNeeded => "action_needed",
            Self::Failed => "failed",
        }
    }

    fn level(self) -> Level {
        match self {
            Self::Done | Self::Pending => Level::Info,
            Self::ActionNeeded => Level::Warn,
            Self::Failed => Level::Error,
        }
    }
}

impl Failure {
    fn name(self) -> &'static str {
        match self {
            Self::Misconfigured => "misconfigured",
            Self::Invocation => "invocation_failed",
            Self::Runtime => "runtime_failed",
            Self::Reload => "reload_refused",
        }
    }
}

impl Field {
    fn name(self) -> &'static str {
        match self {
            Self::Address => "address",
            Self::Route => "route",
            Self::App => "app",
            Self::User => "user",
            Self::Source => "source",
            Self::Acr => "acr",
            Self::Login => "login",
            Self::Rule => "rule",
            Self::Seconds => "seconds",
            Self::ExpiresAt => "expires_at",
            Self::SessionName => "session_name",
            Self::Account => "account",
            Self::AccountId => "account_id",
            Self::Agency => "agency",
            Self::Role => "role",
            Self::CorpId => "corp_id",
            Self::ClaimedUser => "claimed_user",
            Self::DomainId => "domain_id",
        }
    }
}
