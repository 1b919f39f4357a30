//! Name identifiers (Core 8.3).

use serde::{Deserialize, Serialize};

use super::AuthnRequest;
use crate::settings::{App, Profile};
use crate::{crypto, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum NameIdFormat {
    Transient,
    Persistent,
    Email,
    Unspecified,
}

#[derive(Debug)]
pub struct NameId {
    pub format: NameIdFormat,
    pub value: String,
}

impl NameIdFormat {
    pub(crate) const SETTINGS: [(&str, Self); 4] = [
        ("transient", Self::Transient),
        ("persistent", Self::Persistent),
        ("email", Self::Email),
        ("unspecified", Self::Unspecified),
    ];

    pub fn uri(self) -> &'static str {
        match self {
            Self::Transient => "urn:oasis:names:tc:SAML:2.0:nameid-format:transient",
            Self::Persistent => "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent",
            Self::Email => "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress",
            Self::Unspecified => "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified",
        }
    }

    pub fn from_uri(uri: &str) -> Option<Self> {
        Self::SETTINGS.into_iter().map(|(_, format)| format).find(|format| format.uri() == uri)
    }

    /// The format for a request that names none.
    pub fn default_for(app: &App) -> Self {
        match &app.profile {
            Profile::Generic(generic) => {
                generic.name_id.or(app.provider.name_id_formats.first().copied()).unwrap_or(Self::Transient)
            }
            _ => Self::Transient,
        }
    }

    pub fn is_allowed_for(self, app: &App) -> bool {
        // An unsigned request is the user's own work, so there the metadata says what the service provider expects.
        let listed = &app.provider.name_id_formats;
        let is_wanted = app.needs_signed_requests() || listed.is_empty() || listed.contains(&self);
        let is_open = matches!(&app.profile, Profile::Generic(generic) if generic.name_id.is_none());
        (is_open && is_wanted) || self == Self::default_for(app)
    }

    /// Core 3.4.1.1. `None` is the status InvalidNameIDPolicy.
    pub fn for_request(app: &App, request: &AuthnRequest) -> Option<Self> {
        // Another qualifier would ask for the identifier that a different service provider knows.
        if request.name_qualifier.as_ref().is_some_and(|qualifier| *qualifier != app.provider.entity_id) {
            return None;
        }
        match request.name_id_format.as_deref().map(Self::from_uri) {
            None | Some(Some(Self::Unspecified)) => Some(Self::default_for(app)),
            Some(format) => format.filter(|format| format.is_allowed_for(app)),
        }
    }
}

impl NameId {
    pub fn transient() -> Self {
        Self { format: NameIdFormat::Transient, value: format!("_{}", text::hex(crypto::random::<20>())) }
    }

    /// Differs for each service provider, and depends on no signing key. Service providers store it, so this
    /// derivation must never change.
    pub fn pairwise(key: &[u8], sp_entity_id: &str, user_id: &str) -> Self {
        // Neither part can hold a NUL.
        let value = text::hex(crypto::hmac_sha256(key, format!("{sp_entity_id}\0{user_id}")));
        Self { format: NameIdFormat::Persistent, value }
    }
}
