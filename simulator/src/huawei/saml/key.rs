//! The service provider's RSA key and its certificate.

use ring::rand::{SecureRandom, SystemRandom};
use rsa::pkcs8::EncodePrivateKey;
use rsa::rand_core::{TryCryptoRng, TryRng};
use serde::Deserialize;

use crate::clock::{DAY, date};
use crate::crypto::base64;
use crate::error::Error;
use crate::xml::DSIG;

pub(crate) struct SigningKey {
    pair: rcgen::KeyPair,
    certificate: Vec<u8>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Reissue {
    not_after: i64,
}

impl SigningKey {
    /// Uses the given key, which is in PKCS #8, or else makes one.
    pub(crate) fn new(given: Option<Vec<u8>>, now: i64) -> Result<Self, Error> {
        let pkcs8 = match given {
            Some(pkcs8) => pkcs8,
            None => generate_key(2048)?,
        };
        let pair = rcgen::KeyPair::try_from(pkcs8).map_err(failed)?;
        let mut key = Self {
            pair,
            certificate: Vec::new(),
        };
        let not_after = now + 20 * 365 * DAY;
        key.reissue(now, Reissue { not_after })?;
        Ok(key)
    }

    pub(crate) fn reissue(
        &mut self,
        now: i64,
        Reissue { not_after }: Reissue,
    ) -> Result<(), Error> {
        let mut fields = rcgen::CertificateParams::default();
        fields
            .distinguished_name
            .push(rcgen::DnType::CommonName, "Huawei Cloud simulator");
        fields.not_before = date(now.min(not_after).saturating_sub(365 * DAY));
        fields.not_after = date(not_after);
        self.certificate = fields
            .self_signed(&self.pair)
            .map_err(failed)?
            .der()
            .to_vec();
        Ok(())
    }

    /// RSA with SHA-256.
    pub(crate) fn sign(&self, bytes: &[u8]) -> Result<Vec<u8>, String> {
        rcgen::SigningKey::sign(&self.pair, bytes).map_err(|error| error.to_string())
    }

    pub(crate) fn key_info(&self) -> String {
        // Huawei's file breaks its base64 into lines of 76 characters, which readers must accept.
        let lines: Vec<String> = self.certificate.chunks(57).map(base64).collect();
        let lines = lines.join("\n");
        format!(
            "<ds:KeyInfo \
             xmlns:ds=\"{DSIG}\"><ds:X509Data><ds:X509Certificate>{lines}</ds:X509Certificate></\
             ds:X509Data></ds:KeyInfo>"
        )
    }
}

/// In PKCS #8.
pub(crate) fn generate_key(bits: usize) -> Result<Vec<u8>, Error> {
    let key = rsa::PrivateKey::new(&mut Entropy, bits).map_err(failed)?;
    Ok(key.to_pkcs8_der().map_err(failed)?.as_bytes().to_vec())
}

fn failed(error: impl std::fmt::Display) -> Error {
    Error(format!("cannot make the service provider's key: {error}"))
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
        self.try_fill_bytes(&mut bytes)
            .map(|()| u64::from_le_bytes(bytes))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Error> {
        SystemRandom::new().fill(bytes).map_err(failed)
    }
}

impl TryCryptoRng for Entropy {}
