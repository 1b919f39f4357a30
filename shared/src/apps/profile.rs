//! The kinds of service provider, and where their SAML differs.

use fedbridge_protocol::identity::ClaimNames;
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::saml::{
    Assertion, Attribute, IdpMetadata, NameIdFormat, Recipient, ServiceProvider, StatusResponse,
};
use fedbridge_protocol::{Code, Refusal};

use super::generic::Generic;
use super::huawei;
use super::huawei_iam::HuaweiIam;
use super::huawei_partner::HuaweiPartner;
use super::policy::Signing;
use crate::huawei_settings::HuaweiSettings;

#[derive(Debug)]
pub enum Profile {
    HuaweiPartner(HuaweiPartner),
    HuaweiIam(HuaweiIam),
    Generic(Generic),
}

impl Profile {
    pub fn partner(&self) -> Option<&HuaweiPartner> {
        match self {
            Self::HuaweiPartner(partner) => Some(partner),
            _ => None,
        }
    }

    pub fn iam(&self) -> Option<&HuaweiIam> {
        match self {
            Self::HuaweiIam(iam) => Some(iam),
            _ => None,
        }
    }

    pub(super) fn generic(&self) -> Option<&Generic> {
        match self {
            Self::Generic(generic) => Some(generic),
            _ => None,
        }
    }

    /// `None` unless the service provider is Huawei.
    pub fn huawei(&self) -> Option<&HuaweiSettings> {
        match self {
            Self::HuaweiPartner(partner) => Some(&partner.huawei),
            Self::HuaweiIam(iam) => Some(&iam.huawei),
            Self::Generic(_) => None,
        }
    }

    /// The claims that it uses, beside `sub`.
    pub fn claims(&self) -> Vec<&str> {
        match self {
            Self::HuaweiPartner(_) => HuaweiPartner::CLAIMS.to_vec(),
            Self::HuaweiIam(_) => vec!["groups"],
            Self::Generic(generic) => generic.attributes.claims().chain(["groups"]).collect(),
        }
    }

    /// One of them that may not be missing merely because the site could not be asked.
    pub fn decisive_claim(&self, names: &ClaimNames) -> Option<&'static str> {
        self.partner().and(HuaweiPartner::decisive_claim(names))
    }

    /// Where the operator uploads our metadata, to follow "Upload it".
    pub fn upload_place(&self) -> &'static str {
        match self {
            Self::HuaweiPartner(_) => "in Partner Center (Support > Open APIs > Configure)",
            Self::HuaweiIam(_) => "to the identity provider in IAM",
            Self::Generic(_) => "to the service provider",
        }
    }

    /// Checks a `service` that has come back in a ticket.
    pub fn check_service(&self, service: &str) -> Result<String, Refusal> {
        match self.iam() {
            Some(iam) => iam.huawei.service(Some(service)),
            None => Err(Code::BadService.because("this app's assertions name no page to land on")),
        }
    }

    /// More attributes, each of which is to get a NameID of that format as its value.
    pub fn name_id_attributes(&self) -> Vec<(Attribute, NameIdFormat)> {
        self.generic()
            .map_or_else(Vec::new, |generic| generic.attributes.name_ids())
    }

    /// The audience of its assertions, if that is not the service provider's entity ID.
    pub fn audience(&self) -> Option<&str> {
        self.generic()?.audience.as_deref()
    }

    pub fn signing(&self) -> Signing {
        self.generic()
            .map_or(Signing::Assertion, |generic| generic.signing)
    }

    /// Whether the service provider explains a failed sign-in to the user. Huawei does not, so our own page does.
    pub fn explains_failures(&self) -> bool {
        self.huawei().is_none()
    }

    pub(crate) fn amend_assertion(&self, assertion: &mut Assertion, to: &Recipient) {
        match self {
            Self::HuaweiPartner(_) => HuaweiPartner::amend_assertion(assertion, to),
            Self::HuaweiIam(_) => huawei::amend_assertion(assertion, to),
            Self::Generic(generic) => assertion.session_seconds = generic.session_seconds,
        }
    }

    pub(crate) fn amend_response(&self, response: &mut StatusResponse<'_>) {
        if self.partner().is_some() {
            HuaweiPartner::amend_response(response);
        }
    }

    pub(super) fn amend_metadata(&self, metadata: &mut IdpMetadata<'_>) {
        match self {
            Self::HuaweiPartner(_) => HuaweiPartner::amend_metadata(metadata),
            Self::HuaweiIam(_) => huawei::amend_metadata(metadata),
            Self::Generic(generic) => generic.amend_metadata(metadata),
        }
    }

    /// Whether it needs this secret, beside `ticket` and its own signing key.
    pub fn uses(&self, secret: &Secret) -> bool {
        match (self, secret) {
            (Self::HuaweiPartner(partner), Secret::Webhook) => partner.bind_url.is_some(),
            (Self::HuaweiPartner(partner), Secret::PartnerApi) => partner.customers.is_some(),
            (Self::HuaweiIam(_), Secret::IamAdmin) => true,
            (Self::Generic(generic), Secret::Pairwise) => generic.derives_persistent_ids(),
            _ => false,
        }
    }

    /// A second service provider, which takes assertions in exchange for tokens.
    pub fn token_provider(&self) -> Option<&ServiceProvider> {
        self.iam()?.token_provider.as_deref()
    }

    /// Whether the service provider fetches our metadata by itself.
    pub fn polls_metadata(&self) -> bool {
        self.generic().is_some_and(|generic| generic.polls_metadata)
    }
}
