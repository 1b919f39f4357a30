//! The partner's settings, and where the partner guide departs from standard SAML.

use std::sync::Arc;

use fedbridge_protocol::identity::{ClaimNames, User};
use fedbridge_protocol::params::Params;
use fedbridge_protocol::saml::{Assertion, Attributes, IdpMetadata, Recipient, StatusResponse};
use fedbridge_protocol::{Code, Refusal, text, urls};

use super::attributes::CustomerAttributes;
use super::customers::CustomerRules;
use crate::apps::huawei;
use crate::apps::policy::{Advice, Start};
use crate::huawei_settings::HuaweiSettings;
use crate::table::{SettingsError, Table};

pub(crate) const KEYS: &[&str] = &[
    "bp_id",
    "account_type",
    "mobile_leading_zeros",
    "bind_url",
    "customers",
    "domain_area",
    "huawei_marketing",
];

#[derive(Debug)]
pub struct HuaweiPartner {
    /// Where bind notices are sent on.
    pub bind_url: Option<String>,
    /// Present if we create and look up its customers.
    pub customers: Option<CustomerRules>,
    account_type: Option<String>,
    attributes: CustomerAttributes,
    pub(crate) huawei: Arc<HuaweiSettings>,
}

impl HuaweiPartner {
    pub(crate) const CLAIMS: [&str; 5] = ["email", "account_name", "mobile", "bp_id", "groups"];

    pub(crate) fn read(
        table: &Table<'_>,
        huawei: &Arc<HuaweiSettings>,
    ) -> Result<Self, SettingsError> {
        let account_type = table.text("account_type")?;
        if account_type.is_some() {
            HuaweiSettings::need(table, "account_type", "auth_url", huawei.auth_url.as_ref())?;
        }
        Ok(Self {
            account_type,
            attributes: CustomerAttributes {
                bp_id: table.text("bp_id")?,
                mobile_leading_zeros: table.flag("mobile_leading_zeros")?.unwrap_or(true),
            },
            bind_url: table.parsed("bind_url", urls::address)?,
            customers: CustomerRules::read(table, huawei)?,
            huawei: huawei.clone(),
        })
    }

    pub fn bp_id(&self) -> Option<&str> {
        self.attributes.bp_id.as_deref()
    }

    pub fn account_type(&self) -> Option<&str> {
        self.account_type.as_deref()
    }

    /// Without it, the customer would come under the reseller in the settings.
    pub(crate) fn decisive_claim(names: &ClaimNames) -> Option<&'static str> {
        names.is_renamed("bp_id").then_some("bp_id")
    }

    pub(crate) fn attributes(&self, user: &User) -> Result<Attributes, Refusal> {
        self.attributes.of(user)
    }

    pub(crate) fn start(&self, app: &str, params: &Params<'_>) -> Result<Start, Refusal> {
        let (Some(account_type), Some(auth_url)) = (&self.account_type, &self.huawei.auth_url)
        else {
            return Err(Code::Misconfigured.because(format!(
                "/start needs apps.{app}.account_type, which Partner Center issues"
            )));
        };
        let first_login = params.flag("first_login")?.unwrap_or(false).to_string();
        let service = self
            .huawei
            .service(params.optional("service")?.as_deref())?;
        let query = text::form(&[
            ("xAccountType", account_type),
            ("isFirstLogin", &first_login),
            ("service", &service),
        ]);
        Ok(Start::Link(format!("{auth_url}/authui/saml/login?{query}")))
    }

    /// Huawei may rely on the shape of the guide's sample, here and in the response.
    pub(crate) fn amend_assertion(assertion: &mut Assertion, to: &Recipient) {
        huawei::amend_assertion(assertion, to);
        assertion.locality = Some(to.entity_id.clone());
        assertion.has_session_index = false;
    }

    pub(crate) fn amend_response(response: &mut StatusResponse<'_>) {
        response.consent = Some("urn:oasis:names:tc:SAML:2.0:consent:unspecified");
        response.status_message = Some(response.status_uri());
    }

    pub(crate) fn amend_metadata(metadata: &mut IdpMetadata<'_>) {
        huawei::amend_metadata(metadata);
        // Partner Center's sample has one. Nothing is ever decrypted with it.
        metadata.encryption_certificate = metadata.signing_certificates.first().copied();
    }

    pub(crate) fn advice(&self, app: &str) -> Vec<Advice> {
        let mut advice = Vec::new();
        if self.account_type.is_none() {
            advice.push(Advice {
                problem: format!("apps.{app}.account_type is not set, so the sign-in link fails"),
                cure: "upload the file from `fedbridge metadata` in Partner Center, which then \
                       issues it",
            });
        }
        if self.attributes.bp_id.is_none() {
            advice.push(Advice {
                problem: "bp_id is not set".into(),
                cure: "set your partner ID, unless every token has the claim bp_id",
            });
        }
        advice
    }
}
