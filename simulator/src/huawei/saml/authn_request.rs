//! The console's AuthnRequest, in the HTTP-Redirect binding.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::DeflateEncoder;

use super::endpoint::{BINDINGS, Endpoint, TRANSIENT};
use super::key::SigningKey;
use crate::clock::saml_time;
use crate::crypto::base64;
use crate::huawei::context::Context;
use crate::huawei::switches::Switches;
use crate::web::{escape, percent_encode};
use crate::xml::signature::RSA_SHA256;
use crate::xml::{ASSERTION, PROTOCOL};

pub(super) fn redirect_url(
    key: &SigningKey,
    context: &Context,
    sso_url: &str,
    id: &str,
    relay_state: &str,
) -> Result<String, String> {
    let switches = &context.switches;
    let deflated = deflate(&to_xml(context, sso_url, id)).map_err(|error| error.to_string())?;
    // The signature covers these fields as they are encoded, in this order (bindings, 3.4.4.1).
    let signed = format!(
        "SAMLRequest={}&RelayState={}&SigAlg={}",
        encode(switches, &base64(deflated)),
        encode(switches, relay_state),
        encode(switches, &sig_alg(switches)),
    );
    let signature = encode(switches, &base64(key.sign(signed.as_bytes())?));
    let separator = if sso_url.contains('?') { '&' } else { '?' };
    Ok(format!(
        "{sso_url}{separator}{signed}&Signature={signature}"
    ))
}

/// The value of the `SigAlg` field.
pub(crate) fn sig_alg(switches: &Switches) -> String {
    if switches.capital_sig_alg {
        RSA_SHA256.to_uppercase()
    } else {
        RSA_SHA256.to_owned()
    }
}

fn to_xml(context: &Context, sso_url: &str, id: &str) -> String {
    let endpoint = Endpoint::console(&context.base_url);
    let entity_id = escape(&endpoint.entity_id);
    let acs = escape(&endpoint.acs_url);
    let destination = escape(sso_url);
    let force = context.switches.force_authn;
    let passive = context.switches.is_passive;
    let now = saml_time(context.now);
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?><saml2p:AuthnRequest \
         xmlns:saml2p=\"{PROTOCOL}\" AssertionConsumerServiceURL=\"{acs}\" \
         Destination=\"{destination}\" ForceAuthn=\"{force}\" ID=\"{id}\" IsPassive=\"{passive}\" \
         IssueInstant=\"{now}\" ProtocolBinding=\"{BINDINGS}:HTTP-POST\" \
         Version=\"2.0\"><saml2:Issuer \
         xmlns:saml2=\"{ASSERTION}\">{entity_id}</saml2:Issuer><saml2p:NameIDPolicy \
         AllowCreate=\"true\" Format=\"{TRANSIENT}\" \
         SPNameQualifier=\"{entity_id}\"/></saml2p:AuthnRequest>"
    )
}

fn deflate(text: &str) -> io::Result<Vec<u8>> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(text.as_bytes())?;
    encoder.finish()
}

fn encode(switches: &Switches, text: &str) -> String {
    let encoded = percent_encode(text);
    if !switches.lower_case_escapes {
        return encoded;
    }
    let mut lowered = String::new();
    let mut characters = encoded.chars();
    while let Some(character) = characters.next() {
        lowered.push(character);
        if character == '%' {
            let digits = characters.by_ref().take(2);
            lowered.extend(digits.map(|digit| digit.to_ascii_lowercase()));
        }
    }
    lowered
}
