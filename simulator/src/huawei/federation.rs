//! IAM's identity providers, through which an enterprise's staff sign in.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::assertion::{self, Verified, single};
use super::console::{self, SignIn};
use super::idp::{Idp, Upload};
use super::login::{self, Flow};
use super::{ACCOUNT_NAME, Cloud, made_of, require};
use crate::Error;
use crate::web::{self, Call, Response};
use crate::xml::{ASSERTION, Element};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum SsoType {
    #[default]
    VirtualUser,
    IamUser,
}

#[derive(Clone, Default)]
pub(super) struct Provider {
    sso_type: SsoType,
    /// IAM user names by external identity ID.
    users: BTreeMap<String, String>,
    pub(super) upload: Option<Upload>,
}

impl Provider {
    pub(super) fn import(&mut self, metadata: &str, now: i64, delay: u32) -> Result<(), String> {
        self.upload = Some(Upload::new(metadata, self.upload.as_ref(), now, delay)?);
        Ok(())
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    id: String,
    sso_type: Option<SsoType>,
    users: Option<BTreeMap<String, String>>,
    metadata: Option<String>,
}

/// Creates or changes an identity provider, as IAM's console would.
pub(super) fn configure(cloud: &mut Cloud, settings: Settings) -> Result<Value, Error> {
    require(made_of(&settings.id, 1..=64, "_-"), "id must be 1 to 64 letters, digits, _ or -").map_err(Error)?;
    let mut provider = cloud.providers.get(&settings.id).cloned().unwrap_or_default();
    if let Some(metadata) = &settings.metadata {
        provider.import(metadata, cloud.now, cloud.switches.metadata_delay_seconds).map_err(Error)?;
    }
    provider.sso_type = settings.sso_type.unwrap_or(provider.sso_type);
    provider.users = settings.users.unwrap_or(provider.users);
    cloud.providers.insert(settings.id, provider);
    Ok(json!({}))
}

pub(super) fn list(cloud: &Cloud) -> Value {
    let describe = |provider: &Provider| {
        let certificates = provider.upload.iter().flat_map(|upload| &upload.newest.certificates);
        json!({
            "sso_type": provider.sso_type,
            "metadata": provider.upload.as_ref().map(|upload| &upload.text),
            "certificates": certificates.map(|certificate| &certificate.fingerprint).collect::<Vec<_>>(),
        })
    };
    cloud.providers.iter().map(|(id, provider)| (id.clone(), describe(provider))).collect()
}

fn provider<'a>(cloud: &'a Cloud, id: &str) -> Result<&'a Provider, String> {
    cloud.providers.get(id).ok_or_else(|| format!("the account has no identity provider {id:?}"))
}

pub(super) fn idp(cloud: &Cloud, id: &str) -> Result<Idp, String> {
    let upload = provider(cloud, id)?.upload.as_ref().ok_or("the identity provider has no metadata yet")?;
    Ok(upload.in_force(cloud.now).clone())
}

/// The login link.
pub(super) fn start(cloud: &mut Cloud, call: &Call) -> Result<Response, String> {
    assertion::same("domain_id", call.query.get("domain_id"), Some(&cloud.account_id))?;
    assertion::same("protocol", call.query.get("protocol"), Some("saml"))?;
    let provider = call.query.get("idp").ok_or("idp is missing")?;
    let (idp, service) = (idp(cloud, provider)?, console::service(cloud, call.query.get("service"))?);
    login::request(cloud, &idp, Flow::Iam { provider: provider.to_owned() }, service)
}

/// The identity provider that an unsolicited response says it comes from.
pub(super) fn named_provider(cloud: &Cloud, response: &Element) -> Result<String, String> {
    let attributes = assertion::attributes(response.one(ASSERTION, "Assertion")?);
    if let Some(listed) = attributes.get("IAM_SAML_Attributes_identityProviders") {
        let prefix = format!("iam::{}:identityProvider:", cloud.account_id);
        let ours = listed.iter().find_map(|value| value.strip_prefix(&prefix));
        return Ok(ours.ok_or("IAM_SAML_Attributes_identityProviders does not name this account")?.to_owned());
    }
    let get = |name| single(&attributes, name).map_err(|reason| format!("there is no InResponseTo, and {reason}"));
    let account = get("IAM_SAML_Attributes_domain_id")?;
    assertion::same("IAM_SAML_Attributes_domain_id", Some(account), Some(&cloud.account_id))?;
    Ok(get("IAM_SAML_Attributes_idp_id")?.to_owned())
}

/// Maps a verified assertion to a user of the account.
pub(super) fn identify(cloud: &Cloud, id: &str, mut verified: Verified) -> Result<SignIn, String> {
    let provider = provider(cloud, id)?;
    let (flow, user, check) = match provider.sso_type {
        SsoType::VirtualUser => {
            let name = single(&verified.attributes, "UserName")?;
            let legal = made_of(name, 1..=255, " -_.") && !name.starts_with(|c: char| c.is_ascii_digit());
            require(legal, "UserName may hold only letters, digits, spaces and -_. and may not start with a digit")?;
            ("virtual_user", name, "UserName maps to a legal name for a virtual user")
        }
        SsoType::IamUser => {
            let external = single(&verified.attributes, "IAM_SAML_Attributes_xUserId")?;
            let name = provider.users.get(external);
            let name = name.ok_or_else(|| format!("no IAM user has the external identity ID {external:?}"))?;
            ("iam_user", name.as_str(), "IAM_SAML_Attributes_xUserId is an IAM user's external identity ID")
        }
    };
    let user = user.to_owned();
    verified.checks.push(check.to_owned());
    Ok(SignIn::by_saml(flow, user, ACCOUNT_NAME.to_owned(), verified))
}

pub(super) fn finish(
    cloud: &mut Cloud,
    provider: &str,
    verified: Verified,
    service: Option<String>,
) -> Result<Response, String> {
    let optional = |name| verified.attributes.get(name).map(|_| single(&verified.attributes, name)).transpose();
    if let Some(duration) = optional("IAM_SAML_Attributes_session_duration")? {
        let legal = duration.parse().is_ok_and(|seconds: u32| (900..=86400).contains(&seconds));
        require(legal, "IAM_SAML_Attributes_session_duration must be 900 to 86400")?;
    }
    let service = console::service(cloud, optional("IAM_SAML_Attributes_redirect_url")?.or(service.as_deref()))?;
    let (sign_in, response) = (identify(cloud, provider, verified)?, web::redirect(&service));
    Ok(console::enter(cloud, sign_in, service, response))
}
