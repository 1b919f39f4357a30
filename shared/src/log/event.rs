//! What can happen, and the words for it in the log.

use fedbridge_protocol::Refusal;
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::saml::Status;

use crate::release::Release;

use super::line::Line;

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

/// The `code` of a refusal that the service provider was told of.
pub fn decline_code(status: Status) -> String {
    let (top, second) = status.codes();
    format!("saml:{}", second.unwrap_or(top))
}

impl Event<'_> {
    pub(super) fn level_and_name(&self) -> (Level, &'static str) {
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

    pub(super) fn add_fields(&self, line: &mut Line) {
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
    pub(super) fn name(self) -> &'static str {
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
