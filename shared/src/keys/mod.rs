//! Secrets: their names, the key ring that each one holds, and certificates.

mod certificate;
mod ring;

use std::fmt;

pub use certificate::{Certificate, Signer};
pub use ring::{Action, Hidden, Intent, Key, Material, Notes, Revoked, Ring, RingError, State};

use crate::settings::{ClientAuth, LoginKind, Profile, ReplayStore, Settings, TokenKeys};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Secret {
    Ticket,
    Grant,
    Pairwise,
    /// The signing keys of the app of that name.
    Saml(String),
    Handoff,
    Oidc,
    Meeting,
    Redis,
    Webhook,
    Alert,
    Broker,
    IamAdmin,
}

impl Secret {
    /// The secrets that come from the operator, through `keys set`.
    pub const SUPPLIED: [Self; 8] = [
        Self::Handoff,
        Self::Oidc,
        Self::Meeting,
        Self::Redis,
        Self::Webhook,
        Self::Alert,
        Self::Broker,
        Self::IamAdmin,
    ];

    pub fn is_generated(&self) -> bool {
        !Self::SUPPLIED.contains(self)
    }

    /// Whether the flows work without it: Redis may have no password, and IAM metadata can be uploaded by hand.
    pub fn is_optional(&self) -> bool {
        matches!(self, Self::Redis | Self::IamAdmin)
    }

    /// The secrets that these settings put to use.
    pub fn in_use(settings: &Settings) -> Vec<Self> {
        let any_app = |test: fn(&Profile) -> bool| settings.apps.values().any(|app| test(&app.profile));
        let login = settings.login.as_ref().map(|login| &login.kind);
        let hmac_bearer = settings.bearer.as_ref().is_some_and(|bearer| bearer.keys == TokenKeys::Handoff);
        let fixed = [
            (Self::Ticket, !settings.apps.is_empty()),
            (Self::Grant, settings.broker.is_some() || settings.token_apps().next().is_some()),
            (Self::Pairwise, any_app(Profile::may_be_pairwise)),
            (Self::Handoff, hmac_bearer || matches!(login, Some(LoginKind::Handoff { keys: TokenKeys::Handoff, .. }))),
            (Self::Oidc, matches!(login, Some(LoginKind::Oidc(client)) if client.auth != Some(ClientAuth::None))),
            (Self::Meeting, settings.meeting.is_some()),
            (Self::Redis, matches!(settings.replay, ReplayStore::Redis(_))),
            (Self::Webhook, any_app(|profile| matches!(profile, Profile::Partner(p) if p.bind_url.is_some()))),
            (Self::Alert, matches!(settings.alerts, Some(crate::settings::Alerts::Webhook { .. }))),
            (Self::Broker, settings.broker.is_some()),
            (Self::IamAdmin, any_app(|profile| matches!(profile, Profile::Iam(_)))),
        ];
        let fixed = fixed.into_iter().filter_map(|(secret, used)| used.then_some(secret));
        let mut secrets: Vec<_> = fixed.chain(settings.apps.keys().cloned().map(Self::Saml)).collect();
        secrets.sort();
        secrets
    }

    /// The command that creates it.
    pub fn cure(&self) -> String {
        if self.is_generated() { "fedbridge keys init".into() } else { format!("fedbridge keys set {self}") }
    }
}

impl fmt::Display for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Saml(app) => return write!(f, "saml-{app}"),
            Self::Ticket => "ticket",
            Self::Grant => "grant",
            Self::Pairwise => "pairwise",
            Self::Handoff => "handoff",
            Self::Oidc => "oidc",
            Self::Meeting => "meeting",
            Self::Redis => "redis",
            Self::Webhook => "webhook",
            Self::Alert => "alert",
            Self::Broker => "broker",
            Self::IamAdmin => "iam-admin",
        })
    }
}
