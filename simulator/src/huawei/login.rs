//! The console's SAML exchange: the AuthnRequest out, and the Response back.

use std::io::Write;

use flate2::Compression;
use flate2::write::DeflateEncoder;

use super::assertion::{self, Expected};
use super::idp::Idp;
use super::sp::{BINDINGS, ServiceProvider, TRANSIENT};
use super::{Cloud, federation, partner};
use crate::clock::{HOUR, saml_time};
use crate::crypto::{base64, random_id};
use crate::web::{self, Call, Response, escape};
use crate::xml::signature::RSA_SHA256;
use crate::xml::{ASSERTION, PROTOCOL};

#[derive(Clone)]
pub(super) enum Flow {
    Partner { account_type: String, first_login: bool },
    Iam { provider: String },
}

#[derive(Clone)]
pub(super) struct Pending {
    flow: Flow,
    service: String,
    relay_state: String,
}

pub(super) fn sig_alg(cloud: &Cloud) -> String {
    if cloud.switches.capital_sig_alg { RSA_SHA256.to_uppercase() } else { RSA_SHA256.to_owned() }
}

/// Sends the browser to `idp` with a signed AuthnRequest.
pub(super) fn request(cloud: &mut Cloud, idp: &Idp, flow: Flow, service: String) -> Result<Response, String> {
    let id = format!("_{}", random_id(36));
    let mut deflater = DeflateEncoder::new(Vec::new(), Compression::default());
    let written = deflater.write_all(authn_request(cloud, idp, &id).as_bytes());
    let deflated = written.and_then(|()| deflater.finish()).map_err(|error| error.to_string())?;

    // The real form is unknown, so this one holds characters that show careless encoding.
    let relay_state = format!("{}/+=&", random_id(32));
    let encode = |text: &str| {
        let encoded = web::encode(text);
        if cloud.switches.lower_case_escapes { lower_case_escapes(&encoded) } else { encoded }
    };
    let [message, relay, algorithm] = [&base64(deflated), &relay_state, &sig_alg(cloud)].map(|text| encode(text));
    let signed = format!("SAMLRequest={message}&RelayState={relay}&SigAlg={algorithm}");
    let signature = encode(&base64(cloud.key.sign(signed.as_bytes())?));

    cloud.pending.insert(&id, cloud.now + HOUR, Pending { flow, service, relay_state });
    let joint = if idp.sso_url.contains('?') { '&' } else { '?' };
    Ok(web::redirect(&format!("{}{joint}{signed}&Signature={signature}", idp.sso_url)))
}

fn authn_request(cloud: &Cloud, idp: &Idp, id: &str) -> String {
    let sp = ServiceProvider::console(&cloud.base);
    let (entity_id, acs, destination) = (escape(&sp.entity_id), escape(&sp.acs), escape(&idp.sso_url));
    let (force, passive, now) = (cloud.switches.force_authn, cloud.switches.is_passive, saml_time(cloud.now));
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?><saml2p:AuthnRequest xmlns:saml2p=\"{PROTOCOL}\" \
         AssertionConsumerServiceURL=\"{acs}\" Destination=\"{destination}\" ForceAuthn=\"{force}\" ID=\"{id}\" \
         IsPassive=\"{passive}\" IssueInstant=\"{now}\" ProtocolBinding=\"{BINDINGS}:HTTP-POST\" Version=\"2.0\">\
         <saml2:Issuer xmlns:saml2=\"{ASSERTION}\">{entity_id}</saml2:Issuer>\
         <saml2p:NameIDPolicy AllowCreate=\"true\" Format=\"{TRANSIENT}\" SPNameQualifier=\"{entity_id}\"/>\
         </saml2p:AuthnRequest>"
    )
}

fn lower_case_escapes(encoded: &str) -> String {
    let lower = |part: &str| match part.split_at_checked(2) {
        Some((digits, rest)) => format!("%{}{rest}", digits.to_lowercase()),
        None => format!("%{part}"),
    };
    let mut parts = encoded.split('%');
    parts.next().map(str::to_owned).into_iter().chain(parts.map(lower)).collect()
}

/// The assertion consumer service.
pub(super) fn consume(cloud: &mut Cloud, call: &Call) -> Result<Response, String> {
    let response = assertion::posted(call)?;
    let sp = ServiceProvider::console(&cloud.base);
    let Some(id) = response.attribute("InResponseTo") else {
        let provider = federation::named_provider(cloud, &response)?;
        let idp = federation::idp(cloud, &provider)?;
        let expected = Expected { sp: &sp, idp: &idp, request: None, partner: false };
        let verified = assertion::verify(cloud, &response, &expected)?;
        return federation::finish(cloud, &provider, verified, None);
    };

    let pending = cloud.pending.get(id).cloned();
    let Pending { flow, service, relay_state } =
        pending.ok_or("InResponseTo names a request that is unknown, expired or already answered")?;
    assertion::same("RelayState", call.form().get("RelayState"), Some(&relay_state))?;
    let (idp, partner) = match &flow {
        Flow::Partner { account_type, .. } => (partner::idp(cloud, account_type)?, true),
        Flow::Iam { provider } => (federation::idp(cloud, provider)?, false),
    };
    let mut verified =
        assertion::verify(cloud, &response, &Expected { sp: &sp, idp: &idp, request: Some(id), partner })?;
    verified.checks.push("Both InResponseTo values and RelayState match the request that was sent".to_owned());
    cloud.pending.remove(id);
    match flow {
        Flow::Partner { account_type, first_login } => {
            partner::finish(cloud, &account_type, first_login, verified, service)
        }
        Flow::Iam { provider } => federation::finish(cloud, &provider, verified, Some(service)),
    }
}
