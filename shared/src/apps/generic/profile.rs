//! A generic app's settings, and what they change in a sign-in.

use fedbridge_protocol::limits::RELAY_STATE_BYTES;
use fedbridge_protocol::params::Params;
use fedbridge_protocol::saml::{IdpMetadata, NameIdFormat, ServiceProvider};
use fedbridge_protocol::timestamp::DAY;
use fedbridge_protocol::urls::web_url;
use fedbridge_protocol::{Code, Quoted, Refusal};

use super::advice::advice;
use super::attributes::{AttributeMap, NAME_ID_FORMATS};
use crate::apps::policy::{Advice, NameIdPolicy, Signing, Start};
use crate::table::{SettingsError, Table};

pub(crate) const KEYS: &[&str] = &[
    "acs_url",
    "attributes",
    "fixed_attributes",
    "released_groups",
    "scopes",
    "name_id",
    "name_id_claim",
    "audience",
    "session_seconds",
    "relay_state",
    "service_hosts",
    "sign",
    "require_signed_requests",
    "polls_metadata",
];

const SIGNINGS: [(&str, Signing); 3] = [
    ("assertion", Signing::Assertion),
    ("response", Signing::Response),
    ("both", Signing::Both),
];

#[derive(Debug)]
pub struct Generic {
    pub(crate) attributes: AttributeMap,
    name_id: Option<NameIdFormat>,
    name_id_claim: Option<String>,
    pub(crate) audience: Option<String>,
    pub(crate) session_seconds: Option<i64>,
    /// For `/start` without `service`.
    relay_state: Option<String>,
    /// Where `/start` may land.
    service_origins: Vec<String>,
    pub(crate) signing: Signing,
    require_signed_requests: bool,
    pub(crate) polls_metadata: bool,
}

impl Generic {
    pub(crate) fn read(
        table: &Table<'_>,
        provider: &ServiceProvider,
    ) -> Result<Self, SettingsError> {
        let mut generic = Self {
            attributes: AttributeMap::read(table)?,
            name_id: table.choice("name_id", &NAME_ID_FORMATS)?,
            name_id_claim: table.text("name_id_claim")?,
            audience: table.text("audience")?,
            session_seconds: table.optional_number("session_seconds", 60..=366 * DAY)?,
            relay_state: table.text("relay_state")?,
            service_origins: table.origins_of_hosts("service_hosts")?,
            signing: table
                .choice("sign", &SIGNINGS)?
                .unwrap_or(Signing::Assertion),
            require_signed_requests: table.flag("require_signed_requests")?.unwrap_or(false),
            polls_metadata: table.flag("polls_metadata")?.unwrap_or(false),
        };
        for endpoint in &provider.acs_endpoints {
            generic
                .service_origins
                .extend(web_url(&endpoint.url).map(|url| url.origin().ascii_serialization()));
        }
        generic.check(table, provider)?;
        if table.text("acs_url")?.is_some() {
            // No key is known, so any user can write a request, and could ask for the format that suits them.
            generic.name_id.get_or_insert(NameIdFormat::Transient);
        }
        Ok(generic)
    }

    fn check(&self, table: &Table<'_>, provider: &ServiceProvider) -> Result<(), SettingsError> {
        if self.signing == Signing::Response && provider.wants_signed_assertions {
            return Err(table.error(
                "sign",
                "must be \"assertion\" or \"both\", since the metadata has WantAssertionsSigned",
            ));
        }
        if self.name_id_claim.is_some()
            && matches!(self.name_id, None | Some(NameIdFormat::Transient))
        {
            return Err(table.error(
                "name_id_claim",
                "needs `name_id` to be persistent, email or unspecified",
            ));
        }
        if self
            .relay_state
            .as_ref()
            .is_some_and(|state| state.len() > RELAY_STATE_BYTES)
        {
            return Err(table.error(
                "relay_state",
                format!("has more than {RELAY_STATE_BYTES} bytes"),
            ));
        }
        Ok(())
    }

    /// By convention the RelayState of an unsolicited response is the page to land on, so it must be the provider's.
    fn landing_page(&self, asked: &str) -> Result<String, Refusal> {
        match web_url(asked) {
            Ok(url)
                if url.as_str().len() <= RELAY_STATE_BYTES
                    && self
                        .service_origins
                        .contains(&url.origin().ascii_serialization()) =>
            {
                Ok(url.into())
            }
            _ => Err(Code::BadService.because(format!(
                "service {} is not on the service provider's site, nor on one of service_hosts",
                Quoted(asked)
            ))),
        }
    }

    pub(crate) fn start(&self, params: &Params<'_>) -> Result<Start, Refusal> {
        let relay_state = match params.optional("service")? {
            Some(asked) => Some(self.landing_page(&asked)?),
            None => self.relay_state.clone(),
        };
        Ok(Start::Unsolicited {
            service: None,
            relay_state,
        })
    }

    pub(crate) fn needs_signed_requests(&self, provider: &ServiceProvider) -> bool {
        self.require_signed_requests || provider.signs_requests
    }

    pub(crate) fn name_id_policy(&self, provider: &ServiceProvider) -> NameIdPolicy {
        if let Some(format) = self.name_id {
            return NameIdPolicy::only(format);
        }
        let listed = &provider.name_id_formats;
        // A user can write an unsigned request, so there the metadata says what the service provider expects.
        let allowed = if listed.is_empty() || self.needs_signed_requests(provider) {
            NameIdFormat::ALL.to_vec()
        } else {
            listed.clone()
        };
        NameIdPolicy {
            default: listed.first().copied().unwrap_or(NameIdFormat::Transient),
            allowed,
        }
    }

    pub(crate) fn name_id_claim(&self, format: NameIdFormat) -> Option<&str> {
        self.name_id_claim
            .as_deref()
            .filter(|_| self.name_id == Some(format))
    }

    pub(crate) fn amend_metadata(&self, metadata: &mut IdpMetadata<'_>) {
        if self.name_id.is_none() {
            metadata.name_id_formats = NameIdFormat::ALL.to_vec();
        }
        metadata.scopes = self.attributes.scopes.0.clone();
    }

    pub(crate) fn derives_persistent_ids(&self) -> bool {
        let persistent = NameIdFormat::Persistent;
        if self.name_id_claim(persistent).is_some() {
            return false;
        }
        self.name_id.is_none_or(|format| format == persistent)
            || self
                .attributes
                .name_ids()
                .iter()
                .any(|(_, format)| *format == persistent)
    }

    pub(crate) fn advice(&self, provider: &ServiceProvider) -> Vec<Advice> {
        let mut advice = advice(provider, &self.attributes);
        if !self.needs_signed_requests(provider)
            && self.name_id.is_none()
            && provider.name_id_formats.is_empty()
        {
            advice.push(Advice {
                problem: "its requests are unsigned and its metadata lists no NameID format, so a \
                          user can choose to be named by their e-mail address or ID"
                    .into(),
                cure: "set the app's `name_id` to the format that the service expects",
            });
        }
        advice
    }
}
