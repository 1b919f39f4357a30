//! Huawei as a service provider: its key and its metadata.

use ring::rand::{SecureRandom, SystemRandom};
use rsa::pkcs8::EncodePrivateKey;
use rsa::rand_core::{TryCryptoRng, TryRng};
use serde::Deserialize;
use serde_json::{Value, json};

use super::Cloud;
use crate::Error;
use crate::clock::{DAY, date};
use crate::crypto::{base64, random_id};
use crate::web::{Call, Response, escape, reply};
use crate::xml::{DSIG, METADATA, PROTOCOL, signature};

pub(super) const CONSOLE_ACS: &str = "/authui/saml/SAMLAssertionConsumer";
const TOKEN_SSO: &str = "/v3-ext/auth/OS-FEDERATION/SSO/SAML2";
pub(super) const BINDINGS: &str = "urn:oasis:names:tc:SAML:2.0:bindings";
pub(super) const TRANSIENT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient";

/// Where an assertion must be addressed.
pub(super) struct ServiceProvider {
    pub(super) entity_id: String,
    pub(super) acs: String,
}

impl ServiceProvider {
    pub(super) fn console(base: &str) -> Self {
        Self { entity_id: format!("{base}/"), acs: format!("{base}{CONSOLE_ACS}") }
    }

    /// IAM's token API. Only a final slash tells its entity ID from the console's.
    pub(super) fn token(base: &str) -> Self {
        Self { entity_id: base.to_owned(), acs: format!("{base}{TOKEN_SSO}/POST") }
    }
}

pub(super) struct Key {
    pair: rcgen::KeyPair,
    certificate: Vec<u8>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Reissue {
    not_after: i64,
}

impl Key {
    pub(super) fn new(given: Option<Vec<u8>>, now: i64) -> Result<Self, Error> {
        let generate = || {
            let key = rsa::PrivateKey::new(&mut Entropy, 2048).map_err(failed)?;
            Ok(key.to_pkcs8_der().map_err(failed)?.as_bytes().to_vec())
        };
        let pair = rcgen::KeyPair::try_from(given.map_or_else(generate, Ok)?).map_err(failed)?;
        let mut key = Self { pair, certificate: Vec::new() };
        key.reissue(now, Reissue { not_after: now + 20 * 365 * DAY })?;
        Ok(key)
    }

    pub(super) fn reissue(&mut self, now: i64, Reissue { not_after }: Reissue) -> Result<Value, Error> {
        let mut fields = rcgen::CertificateParams::default();
        fields.distinguished_name.push(rcgen::DnType::CommonName, "Huawei Cloud simulator");
        fields.not_before = date(now.min(not_after).saturating_sub(365 * DAY));
        fields.not_after = date(not_after);
        self.certificate = fields.self_signed(&self.pair).map_err(failed)?.der().to_vec();
        Ok(json!({}))
    }

    /// RSA with SHA-256.
    pub(super) fn sign(&self, bytes: &[u8]) -> Result<Vec<u8>, String> {
        rcgen::SigningKey::sign(&self.pair, bytes).map_err(|error| error.to_string())
    }

    pub(super) fn key_info(&self) -> String {
        // Huawei's file breaks its base64 into lines, which readers must put up with.
        let lines = self.certificate.chunks(57).map(base64).collect::<Vec<_>>().join("\n");
        format!(
            "<ds:KeyInfo xmlns:ds=\"{DSIG}\"><ds:X509Data><ds:X509Certificate>{lines}</ds:X509Certificate>\
             </ds:X509Data></ds:KeyInfo>"
        )
    }
}

fn failed(error: impl std::fmt::Display) -> Error {
    Error(format!("cannot make the service provider's key: {error}"))
}

pub(super) fn console_metadata(cloud: &Cloud, call: &Call) -> Result<Response, String> {
    let logout = [("Redirect", "HTTP-Redirect"), ("Post", "HTTP-POST")].map(|(name, binding)| {
        let url = escape(&format!("{}/authui/saml/LogoutServiceHTTP{name}", cloud.base));
        format!(
            r#"<md:SingleLogoutService Binding="{BINDINGS}:{binding}" Location="{url}" ResponseLocation="{url}Response"/>"#
        )
    });
    let signed = call.query.get("unsigned") != Some("true");
    metadata(&cloud.key, &ServiceProvider::console(&cloud.base), &logout.concat(), "", signed)
}

pub(super) fn token_metadata(cloud: &Cloud, call: &Call) -> Result<Response, String> {
    let url = escape(&format!("{}{TOKEN_SSO}/ECP", cloud.base));
    let ecp = format!(r#"<md:AssertionConsumerService Binding="{BINDINGS}:PAOS" Location="{url}" index="1"/>"#);
    metadata(&cloud.key, &ServiceProvider::token(&cloud.base), "", &ecp, call.header("unsigned") != Some("true"))
}

fn metadata(key: &Key, sp: &ServiceProvider, logout: &str, more_acs: &str, signed: bool) -> Result<Response, String> {
    let (id, key_info) = (format!("M{}", random_id(31)), key.key_info());
    let (entity_id, acs) = (escape(&sp.entity_id), escape(&sp.acs));
    let document = |signature: &str| {
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\
             <md:EntityDescriptor xmlns:md=\"{METADATA}\" ID=\"{id}\" entityID=\"{entity_id}\">{signature}\
             <md:SPSSODescriptor AuthnRequestsSigned=\"true\" WantAssertionsSigned=\"true\" \
             protocolSupportEnumeration=\"{PROTOCOL}\">\
             <md:KeyDescriptor use=\"signing\">{key_info}</md:KeyDescriptor>\
             <md:KeyDescriptor use=\"encryption\">{key_info}</md:KeyDescriptor>\
             {logout}<md:NameIDFormat>{TRANSIENT}</md:NameIDFormat>\
             <md:AssertionConsumerService Binding=\"{BINDINGS}:HTTP-POST\" Location=\"{acs}\" index=\"0\" \
             isDefault=\"true\"/>{more_acs}</md:SPSSODescriptor></md:EntityDescriptor>"
        )
    };
    let mut text = document("");
    if signed {
        text = document(&signature::create(&text, &id, &key_info, |bytes| key.sign(bytes))?);
    }
    Ok(reply(200, "application/xml;charset=UTF-8", text))
}

/// The system's randomness, in the form that `rsa` asks for.
struct Entropy;

impl TryRng for Entropy {
    type Error = Error;

    fn try_next_u32(&mut self) -> Result<u32, Error> {
        self.try_next_u64().map(|number| number as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Error> {
        let mut bytes = [0; 8];
        self.try_fill_bytes(&mut bytes).map(|()| u64::from_le_bytes(bytes))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Error> {
        SystemRandom::new().fill(bytes).map_err(failed)
    }
}

impl TryCryptoRng for Entropy {}
