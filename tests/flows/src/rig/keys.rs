//! Keys and signatures for the other parties, made with ring directly.

use fedbridge_shared::keys::{Material, Ring, State};
use fedbridge_shared::text::{base64url, from_base64};
use ring::signature::{RSA_PKCS1_SHA256, RsaEncoding, RsaKeyPair, RsaPublicKeyComponents};
use serde_json::{Value, json};

pub(crate) const HANDOFF: &str = "the handoff secret of the test world";

pub(crate) fn fixture(name: &str) -> String {
    std::fs::read_to_string(format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The three keys of the stored ring, since making new ones would slow every test.
#[derive(Clone, Copy)]
pub(crate) enum Rsa {
    Ours,
    Provider,
    Stranger,
}

impl Rsa {
    pub(crate) fn material(self) -> Material {
        static RING: std::sync::LazyLock<Ring> =
            std::sync::LazyLock::new(|| Ring::parse(&fixture("ring-v1/saml-partner.json")).unwrap());
        let state = [State::Current, State::Next, State::Retired][self as usize];
        RING.all(state).next().unwrap().material.clone()
    }

    pub(crate) fn der(self) -> Vec<u8> {
        let Material::Rsa { private_key, .. } = self.material() else { panic!() };
        from_base64(private_key.expose()).unwrap()
    }

    pub(crate) fn certificate(self) -> String {
        let Material::Rsa { certificate, .. } = self.material() else { panic!() };
        certificate
    }

    pub(crate) fn public(self) -> fedbridge_shared::crypto::PublicKey {
        self.material().certificate().unwrap().key.unwrap()
    }

    pub(crate) fn sign(self, message: impl AsRef<[u8]>) -> Vec<u8> {
        self.sign_as(&RSA_PKCS1_SHA256, message)
    }

    pub(crate) fn sign_as(self, encoding: &'static dyn RsaEncoding, message: impl AsRef<[u8]>) -> Vec<u8> {
        let (pair, mut signature) = (RsaKeyPair::from_pkcs8(&self.der()).unwrap(), vec![0; 256]);
        pair.sign(encoding, &ring::rand::SystemRandom::new(), message.as_ref(), &mut signature).unwrap();
        signature
    }

    pub(crate) fn jwk(self, kid: &str) -> Value {
        let RsaPublicKeyComponents::<Vec<u8>> { n, e } = RsaKeyPair::from_pkcs8(&self.der()).unwrap().public().into();
        json!({"kty": "RSA", "kid": kid, "n": base64url(n), "e": base64url(e)})
    }

    pub(crate) fn jwt(self, kid: &str, claims: &Value) -> String {
        jwt(&json!({"alg": "RS256", "kid": kid}), claims, |text| self.sign(text))
    }
}

pub(crate) fn jwt(header: &Value, claims: &Value, sign: impl Fn(&str) -> Vec<u8>) -> String {
    let signed = format!("{}.{}", base64url(header.to_string()), base64url(claims.to_string()));
    format!("{signed}.{}", base64url(sign(&signed)))
}

pub(crate) fn hs256(secret: impl AsRef<[u8]>) -> impl Fn(&str) -> Vec<u8> {
    let key = ring::hmac::Key::new(ring::hmac::HMAC_SHA256, secret.as_ref());
    move |text| ring::hmac::sign(&key, text.as_bytes()).as_ref().to_vec()
}
