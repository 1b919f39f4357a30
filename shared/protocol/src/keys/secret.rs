//! The names of the secrets, and what each holds.

use std::fmt;

use super::key_pair::KeyPair;
use super::ring::Material;
use crate::limits::HMAC_SECRET_BYTES;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Secret {
    Ticket,
    Grant,
    Pairwise,
    /// The signing keys of the app of that name.
    Saml(String),
    Handoff,
    Oidc,
    /// The app secret of a chat product in `[login]`.
    Login,
    /// The secret of the source of that name, whatever its kind.
    Source(String),
    Meeting,
    Redis,
    Webhook,
    Alert,
    Broker,
    IamAdmin,
    PartnerApi,
    /// The record of rotation's last run, which holds no key.
    Rotation,
    /// The record of which deployment these secrets belong to, which holds no key.
    Owner,
}

impl Secret {
    /// The secrets that come from the operator, through `keys set`, beside those of the sources.
    pub const SUPPLIED: [Self; 10] = [
        Self::Handoff,
        Self::Oidc,
        Self::Login,
        Self::Meeting,
        Self::Redis,
        Self::Webhook,
        Self::Alert,
        Self::Broker,
        Self::IamAdmin,
        Self::PartnerApi,
    ];

    /// Those that fedbridge makes, beside the signing keys.
    pub const RANDOM: [Self; 3] = [Self::Ticket, Self::Grant, Self::Pairwise];

    pub const RECORDS: [Self; 2] = [Self::Rotation, Self::Owner];

    /// The secret that has this name under some settings.
    pub fn named(name: &str) -> Option<Self> {
        // It becomes part of a path or a URL.
        let is_plain = |own: &str| {
            !own.is_empty()
                && own
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
        };
        match name.split_once('-') {
            Some(("saml", app)) if is_plain(app) => Some(Self::Saml(app.to_owned())),
            Some(("login", source)) if is_plain(source) => Some(Self::Source(source.to_owned())),
            _ => Self::fixed().find(|secret| secret.to_string() == name),
        }
    }

    /// All whose names do not depend on the settings.
    pub fn fixed() -> impl Iterator<Item = Self> {
        Self::RECORDS
            .into_iter()
            .chain(Self::RANDOM)
            .chain(Self::SUPPLIED)
    }

    pub fn is_generated(&self) -> bool {
        !Self::SUPPLIED.contains(self) && !matches!(self, Self::Source(_))
    }

    /// Whether it holds an IAM user's access key or password.
    pub fn is_iam_user(&self) -> bool {
        matches!(self, Self::Broker | Self::IamAdmin | Self::PartnerApi)
    }

    /// Whether rotation replaces its access key.
    pub fn has_rotating_access_key(&self) -> bool {
        matches!(self, Self::Broker | Self::PartnerApi)
    }

    /// Whether the flows work without it: Redis may have no password, and IAM metadata can be uploaded by hand.
    pub fn is_optional(&self) -> bool {
        matches!(self, Self::Redis | Self::IamAdmin)
    }

    /// Fails, with the reason, if a handler could do nothing with this key.
    pub fn check(&self, material: &Material) -> Result<(), String> {
        let (is_usable, wanted) = match self {
            Self::Saml(_) if material.is_in_kms() => (
                material.certificate().is_some(),
                "stored with a certificate".into(),
            ),
            Self::Saml(_) => {
                return KeyPair::new(material)
                    .map(drop)
                    .map_err(|error| error.to_string());
            }
            Self::Ticket | Self::Grant | Self::Pairwise => {
                (material.bytes().is_some(), "32 random bytes".into())
            }
            _ if self.is_iam_user() => (
                matches!(
                    material,
                    Material::AccessKey { .. } | Material::Password { .. }
                ),
                "an access key or a password".into(),
            ),
            Self::Handoff => (
                material
                    .text()
                    .is_some_and(|text| text.len() >= HMAC_SECRET_BYTES),
                format!("text of {HMAC_SECRET_BYTES} bytes or more"),
            ),
            _ => (material.text().is_some(), "text".into()),
        };
        if is_usable {
            Ok(())
        } else {
            Err(format!("it is not {wanted}"))
        }
    }

    pub fn creating_command(&self) -> String {
        if self.is_generated() {
            "fedbridge keys init".into()
        } else {
            format!("fedbridge keys set {self}")
        }
    }
}

impl fmt::Display for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Saml(app) => return write!(f, "saml-{app}"),
            Self::Source(source) => return write!(f, "login-{source}"),
            Self::Ticket => "ticket",
            Self::Grant => "grant",
            Self::Pairwise => "pairwise",
            Self::Handoff => "handoff",
            Self::Oidc => "oidc",
            Self::Login => "login",
            Self::Meeting => "meeting",
            Self::Redis => "redis",
            Self::Webhook => "webhook",
            Self::Alert => "alert",
            Self::Broker => "broker",
            Self::IamAdmin => "iam-admin",
            Self::PartnerApi => "partner-api",
            Self::Rotation => "rotation",
            Self::Owner => "owner",
        })
    }
}
