//! An app: one service provider, and who may enter it.

use std::collections::BTreeSet;
use std::sync::Arc;

use fedbridge_protocol::identity::{FIRST_SOURCE, Groups, Member, RequiredAcr, User};
use fedbridge_protocol::keys::{Ring, Secret};
use fedbridge_protocol::params::Params;
use fedbridge_protocol::saml::{
    Attributes, AuthnRequest, IdpMetadata, NameIdFormat, POST_BINDING, REDIRECT_BINDING,
    ServiceProvider,
};
use fedbridge_protocol::{Code, Quoted, Refusal};

use super::policy::{Advice, NameIdPolicy, Start};
use super::profile::Profile;
use crate::routes::Route;
use crate::sources::Source;
use crate::table::SettingsError;

#[derive(Debug)]
pub struct App {
    pub name: String,
    /// With one, the portal and the front page offer it.
    pub label: Option<String>,
    pub provider: Arc<ServiceProvider>,
    /// Who may enter.
    pub groups: Groups,
    /// The sources beside the first that may lead in. Absent: all, unless a NameID would not show which it was.
    pub sources: Option<Vec<String>>,
    /// Which of a user's groups the service provider is told of.
    pub released_groups: Groups,
    pub required_acr: RequiredAcr,
    /// Whether a sign-in may begin on our side.
    pub allows_start: bool,
    pub encrypt: bool,
    pub profile: Profile,
    pub watched: Option<WatchedMetadata>,
    /// Absent: our metadata's URL.
    pub entity_id: Option<String>,
    /// Why its metadata cannot be used. Its provider then has no key and no address, so nothing can be granted.
    pub fault: Option<SettingsError>,
}

/// Where the service provider publishes its metadata, which rotation compares with the packaged file.
#[derive(Debug)]
pub struct WatchedMetadata {
    pub url: String,
    /// Every certificate in the packaged file, those of its own signature and of issuers too.
    pub certificates: BTreeSet<Vec<u8>>,
}

/// What a user must meet to enter an app.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Requirement {
    Source,
    Groups,
    Acr,
}

impl App {
    /// Each requirement with its verdict. The functions enforce this list, and the command shows it.
    pub fn judge(&self, member: &Member) -> [(Requirement, Result<(), Refusal>); 3] {
        [
            (
                Requirement::Source,
                self.admit_source(member.source(), self.name_id_policy().default),
            ),
            (
                Requirement::Groups,
                self.groups.admit(member, "the app's groups"),
            ),
            (Requirement::Acr, self.required_acr.admit(member)),
        ]
    }

    /// Whether the user could enter, after a stronger sign-in if need be.
    pub fn is_for(&self, member: &Member) -> bool {
        self.judge(member)
            .iter()
            .all(|(requirement, verdict)| *requirement == Requirement::Acr || verdict.is_ok())
    }

    /// Whether any user of this source could pass [`App::judge`].
    pub fn could_admit(&self, source: &Source) -> bool {
        self.admit_source(source.name(), self.name_id_policy().default)
            .is_ok()
            && self.groups.could_include(&source.trust)
            && source.could_meet(&self.required_acr)
    }

    /// A NameID that repeats an address or a claim lacks the source's name, so one source could name another's user.
    pub fn admit_source(&self, source: &str, format: NameIdFormat) -> Result<(), Refusal> {
        let why = match (&self.sources, self.name_id_claim(format)) {
            _ if source == FIRST_SOURCE => return Ok(()),
            (Some(listed), _) if listed.iter().any(|name| name == source) => return Ok(()),
            (None, None | Some("sub")) => return Ok(()),
            (None, Some(claim)) => format!(", as it must where the NameID is the claim {claim}"),
            (Some(_), _) => String::new(),
        };
        Err(Code::NotPermitted.because(format!("the app does not list {source} in `sources`{why}")))
    }

    /// `service` is a page that [`App::start`] chose.
    pub fn attributes(&self, user: &User, service: Option<&str>) -> Result<Attributes, Refusal> {
        match &self.profile {
            Profile::HuaweiPartner(partner) => partner.attributes(user),
            Profile::HuaweiIam(iam) => {
                iam.attributes(&self.released_groups, user.member(), service)
            }
            Profile::Generic(generic) => Ok(generic.attributes.of(user, &self.released_groups)),
        }
    }

    /// What `/start` does.
    pub fn start(&self, params: &Params<'_>) -> Result<Start, Refusal> {
        match &self.profile {
            Profile::HuaweiPartner(partner) => partner.start(&self.name, params),
            Profile::HuaweiIam(iam) => iam.start(params),
            Profile::Generic(generic) => generic.start(params),
        }
    }

    pub fn advice(&self) -> Vec<Advice> {
        match &self.profile {
            Profile::HuaweiPartner(partner) => partner.advice(&self.name),
            Profile::HuaweiIam(_) => Vec::new(),
            Profile::Generic(generic) => generic.advice(&self.provider),
        }
    }

    /// Where each of its service providers is known to publish its metadata.
    pub fn published_metadata(&self) -> Vec<(String, &ServiceProvider)> {
        let Some(huawei) = self.profile.huawei() else {
            return Vec::new();
        };
        let urls = [huawei.metadata_url(), Some(huawei.token_metadata_url())];
        let pairs = urls.into_iter().zip(self.providers());
        pairs
            .filter_map(|(url, provider)| Some((url?, provider)))
            .collect()
    }

    /// Our own entity ID towards this service provider.
    pub fn entity_id(&self, public_url: &str) -> String {
        match &self.entity_id {
            Some(id) => id.clone(),
            None => Route::SamlMetadata.url(public_url, &self.name),
        }
    }

    pub fn secret(&self) -> Secret {
        Secret::Saml(self.name.clone())
    }

    pub fn needs_signed_requests(&self) -> bool {
        let generic = self.profile.generic();
        generic.is_none_or(|generic| generic.needs_signed_requests(&self.provider))
    }

    pub fn name_id_policy(&self) -> NameIdPolicy {
        match self.profile.generic() {
            Some(generic) => generic.name_id_policy(&self.provider),
            None => NameIdPolicy::only(NameIdFormat::Transient),
        }
    }

    /// The format that a request gets (Core 3.4.1.1). The error is the reason for the status InvalidNameIDPolicy.
    pub fn name_id_format(&self, request: &AuthnRequest) -> Result<NameIdFormat, String> {
        // Another qualifier would ask for the identifier that a different service provider knows.
        if let Some(qualifier) = &request.name_qualifier
            && *qualifier != self.provider.entity_id
        {
            return Err(format!(
                "the request asks for the SPNameQualifier {}; only {:?} is allowed",
                Quoted(qualifier),
                self.provider.entity_id
            ));
        }
        let policy = self.name_id_policy();
        let uri = request
            .name_id_format
            .as_deref()
            .unwrap_or(NameIdFormat::Unspecified.uri());
        match NameIdFormat::from_uri(uri) {
            // Core 3.4.1.4: the assertion's subject should then be written like the request's.
            Some(NameIdFormat::Unspecified) => match &request.subject {
                Some(subject)
                    if subject.format != NameIdFormat::Unspecified
                        && policy.allowed.contains(&subject.format) =>
                {
                    Ok(subject.format)
                }
                _ => Ok(policy.default),
            },
            Some(format) if policy.allowed.contains(&format) => Ok(format),
            _ => {
                let allowed: Vec<_> = policy.allowed.iter().map(|format| format.uri()).collect();
                Err(format!(
                    "the request asks for the NameID format {}; the app allows {}; see name_id",
                    Quoted(uri),
                    allowed.join(", ")
                ))
            }
        }
    }

    /// The claim that a NameID of this format repeats, if it is not made from the user's ID.
    pub fn name_id_claim(&self, format: NameIdFormat) -> Option<&str> {
        self.profile
            .generic()
            .and_then(|generic| generic.name_id_claim(format))
            .or((format == NameIdFormat::Email).then_some("email"))
    }

    /// Whether our metadata depends on what the site can do, which may take a call to find out.
    pub fn logout_depends_on_site(&self) -> bool {
        self.offers_logout(true) != self.offers_logout(false)
    }

    /// Shibboleth shows the user an error page if a logout that we offer then fails.
    fn offers_logout(&self, site_signs_out: bool) -> bool {
        let provider = &self.provider;
        self.profile.generic().is_none()
            || (site_signs_out && provider.logout.is_some() && !provider.signing_keys.is_empty())
    }

    pub fn can_start(&self) -> bool {
        self.allows_start && !self.awaits_account_type()
    }

    /// Partner Center issues it only after our metadata has been uploaded.
    pub fn awaits_account_type(&self) -> bool {
        self.profile
            .partner()
            .is_some_and(|partner| partner.account_type().is_none())
    }

    /// The service providers that trust this app's key.
    pub fn providers(&self) -> impl Iterator<Item = &ServiceProvider> {
        [self.provider.as_ref()]
            .into_iter()
            .chain(self.profile.token_provider())
    }

    /// Our metadata for this app. `next_first` puts the next key's certificate before the current one's.
    pub fn metadata<'r>(
        &self,
        public_url: &str,
        ring: &'r Ring,
        next_first: bool,
        site_signs_out: bool,
    ) -> Result<IdpMetadata<'r>, Refusal> {
        let mut signing_certificates = Vec::new();
        for key in ring.published(next_first) {
            signing_certificates.extend(key.material.encoded_certificate());
        }
        if signing_certificates.is_empty() {
            return Err(Code::SecretMissing.because(format!(
                "the secret {} has no key; run `fedbridge keys init`",
                self.secret()
            )));
        }
        let mut metadata = IdpMetadata {
            entity_id: self.entity_id(public_url),
            signing_certificates,
            encryption_certificate: None,
            wants_signed_requests: self.needs_signed_requests(),
            name_id_formats: self.name_id_policy().allowed,
            bindings: &[REDIRECT_BINDING, POST_BINDING],
            sign_in_url: Route::SamlLogin.url(public_url, &self.name),
            logout_url: self
                .offers_logout(site_signs_out)
                .then(|| Route::SamlLogout.url(public_url, &self.name)),
            scopes: Vec::new(),
        };
        self.profile.amend_metadata(&mut metadata);
        Ok(metadata)
    }
}
