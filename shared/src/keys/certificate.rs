//! X.509 certificates as SAML uses them: containers for a public key, trusted because metadata lists them.

use x509_parser::prelude::{FromDer, X509Certificate};

use super::Material;
use crate::crypto::{self, PrivateKey, PublicKey};
use crate::{Code, Refusal, Timestamp, text};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Certificate {
    pub der: Vec<u8>,
    pub subject: String,
    pub issuer: String,
    pub not_before: Timestamp,
    pub not_after: Timestamp,
    /// Absent when the key is not RSA.
    pub key: Option<PublicKey>,
}

impl Certificate {
    pub fn from_der(der: Vec<u8>) -> Option<Self> {
        let ([], parsed) = X509Certificate::from_der(&der).ok()? else { return None };
        let key = match parsed.public_key().parsed() {
            Ok(x509_parser::public_key::PublicKey::RSA(key)) => Some(PublicKey::new(key.modulus, key.exponent)),
            _ => None,
        };
        let validity = parsed.validity();
        let (not_before, not_after) =
            (Timestamp(validity.not_before.timestamp()), Timestamp(validity.not_after.timestamp()));
        Some(Self {
            subject: parsed.subject().to_string(),
            issuer: parsed.issuer().to_string(),
            not_before,
            not_after,
            key,
            der,
        })
    }

    pub fn from_base64(text: &str) -> Option<Self> {
        Self::from_der(text::from_base64(text)?)
    }

    /// SHA-256, in hex.
    pub fn fingerprint(&self) -> String {
        text::hex(crypto::sha256(&self.der))
    }
}

/// A private key with the certificate that is known to match it.
pub struct Signer {
    key: PrivateKey,
    certificate: Certificate,
}

impl Signer {
    /// The error names the field at fault, and nothing of its content.
    pub fn new(material: &Material) -> Result<Self, String> {
        let Material::Rsa { private_key, certificate } = material else { return Err("it holds no RSA key".into()) };
        let certificate = Certificate::from_base64(certificate).ok_or("`certificate` is not an X.509 certificate")?;
        let der =
            zeroize::Zeroizing::new(text::from_base64(private_key.expose()).ok_or("`private_key` is not base64")?);
        let key = PrivateKey::from_der(&der).map_err(|fault| format!("`private_key`: {fault}"))?;
        if !certificate.key.as_ref().is_some_and(|public| key.belongs_to(public)) {
            return Err("`private_key` does not match `certificate`".into());
        }
        Ok(Self { key, certificate })
    }

    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    pub fn sign(&self, message: &[u8]) -> Result<Vec<u8>, Refusal> {
        self.key.sign(message).map_err(|fault| Code::Misconfigured.because(fault.to_string()))
    }
}
