//! A service provider's side: its metadata, and requests written as text so that a test can change any byte.

use std::io::Write;

use fedbridge_protocol::crypto::{random_id, sha256};
use fedbridge_protocol::text::{base64, form};

use super::{Answer, HUAWEI, Instance, Rsa, URL, WIKI, changed};

pub(crate) const RSA_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";
const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";

/// A request. As first made it is in canonical form, so its digest needs no canonicaliser.
#[derive(Clone)]
pub(crate) struct Authn {
    pub(crate) xml: String,
    pub(crate) id: String,
    pub(crate) path: String,
    pub(crate) relay_state: Option<String>,
}

impl Instance {
    pub(crate) fn authn(&self, app: &str) -> Authn {
        self.message(app, "AuthnRequest", "login")
    }

    pub(crate) fn message(&self, app: &str, kind: &str, route: &str) -> Authn {
        let (id, path, now) = (
            format!("_{}", random_id()),
            format!("/saml/{app}/{route}"),
            self.now().saml(),
        );
        let issuer = if app == "wiki" {
            WIKI.to_owned()
        } else {
            format!("{HUAWEI}/")
        };
        let xml = format!(
            "<p:{kind} xmlns:p=\"urn:oasis:names:tc:SAML:2.0:protocol\" \
             Destination=\"{URL}{path}\" ID=\"{id}\" IssueInstant=\"{now}\" \
             Version=\"2.0\"><a:Issuer \
             xmlns:a=\"urn:oasis:names:tc:SAML:2.0:assertion\">{issuer}</a:Issuer>\
             </p:{kind}>"
        );
        Authn {
            xml,
            id,
            path,
            relay_state: None,
        }
    }

    pub(crate) async fn redirect(&self, request: &Authn) -> Answer {
        self.get(&request.target()).await
    }

    pub(crate) async fn post_xml(&self, request: &Authn, xml: &str) -> Answer {
        self.post(&request.path, "", &[("SAMLRequest", &base64(xml))])
            .await
    }
}

impl Authn {
    pub(crate) fn edit(&self, from: &str, to: &str) -> Self {
        Self {
            xml: changed(&self.xml, from, to),
            ..self.clone()
        }
    }

    pub(crate) fn attribute(&self, text: &str) -> Self {
        self.edit(" Destination=", &format!(" {text} Destination="))
    }

    pub(crate) fn child(&self, text: &str) -> Self {
        self.edit("</a:Issuer>", &format!("</a:Issuer>{text}"))
    }

    pub(crate) fn relay(&self, state: &str) -> Self {
        Self {
            relay_state: Some(state.to_owned()),
            ..self.clone()
        }
    }

    pub(crate) fn unsigned_query(&self) -> String {
        let packed = base64(deflate(self.xml.as_bytes()));
        let relay = self
            .relay_state
            .as_deref()
            .map(|state| ("RelayState", state));
        form(
            &[("SAMLRequest", packed.as_str())]
                .into_iter()
                .chain(relay)
                .collect::<Vec<_>>(),
        )
    }

    /// What a Redirect signature covers.
    pub(crate) fn covered(&self, algorithm: &str) -> String {
        format!(
            "{}&{}",
            self.unsigned_query(),
            form(&[("SigAlg", algorithm)])
        )
    }

    pub(crate) fn target_with(&self, query: &str, signature: Vec<u8>) -> String {
        format!(
            "{}?{query}&{}",
            self.path,
            form(&[("Signature", &base64(signature))])
        )
    }

    /// The path and the query of the Redirect binding, signed by the provider.
    pub(crate) fn target(&self) -> String {
        self.signed(&self.covered(RSA_SHA256))
    }

    pub(crate) fn signed(&self, query: &str) -> String {
        self.target_with(query, Rsa::Provider.sign(query))
    }

    pub(crate) fn signed_info(&self) -> String {
        let method = |name, algorithm| format!(r#"<d:{name} Algorithm="{algorithm}"></d:{name}>"#);
        format!(
            "<d:SignedInfo \
             xmlns:d=\"http://www.w3.org/2000/09/xmldsig#\">{}{}<d:Reference \
             URI=\"#{}\">\
             <d:Transforms>{}{}</d:Transforms>{}<d:DigestValue>{}</d:DigestValue>\
             </d:Reference></d:SignedInfo>",
            method("CanonicalizationMethod", EXCLUSIVE),
            method("SignatureMethod", RSA_SHA256),
            self.id,
            method(
                "Transform",
                "http://www.w3.org/2000/09/xmldsig#enveloped-signature"
            ),
            method("Transform", EXCLUSIVE),
            method("DigestMethod", "http://www.w3.org/2001/04/xmlenc#sha256"),
            base64(sha256(&self.xml)),
        )
    }

    pub(crate) fn signature(info: &str, key: Rsa) -> String {
        let value = base64(key.sign(info));
        format!(
            "<d:Signature \
             xmlns:d=\"http://www.w3.org/2000/09/xmldsig#\">{info}\
             <d:SignatureValue>{value}</d:SignatureValue>\
             </d:Signature>"
        )
    }

    /// The XML of the POST binding, signed by the provider.
    pub(crate) fn enveloped(&self) -> String {
        self.child(&Self::signature(&self.signed_info(), Rsa::Provider))
            .xml
    }
}

pub(crate) fn deflate(bytes: &[u8]) -> Vec<u8> {
    let mut encoder =
        flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
