//! Randomness, hashes and RSA, under either back end.

#[cfg(feature = "aws-lc")]
use aws_lc_rs::{rand as rsa_rand, signature as rsa_backend};
use ring::rand::{SecureRandom, SystemRandom};
use ring::{digest, hmac};
#[cfg(not(feature = "aws-lc"))]
use ring::{rand as rsa_rand, signature as rsa_backend};
use rsa_backend::{RsaKeyPair, RsaPublicKeyComponents};

use crate::text;

pub fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    if SystemRandom::new().fill(&mut bytes).is_err() {
        // Nothing that fedbridge does is safe without randomness, and no input can bring this about.
        eprintln!("the operating system gave no random bytes");
        std::process::abort();
    }
    bytes
}

/// 128 random bits in hex.
pub fn random_id() -> String {
    text::hex(random::<16>())
}

pub fn sha256(bytes: impl AsRef<[u8]>) -> digest::Digest {
    digest::digest(&digest::SHA256, bytes.as_ref())
}

pub fn hmac_sha256(key: impl AsRef<[u8]>, message: impl AsRef<[u8]>) -> hmac::Tag {
    hmac::sign(
        &hmac::Key::new(hmac::HMAC_SHA256, key.as_ref()),
        message.as_ref(),
    )
}

/// Only for OBS's request signature. HMAC does not rest on the hash's resistance to collisions.
pub fn hmac_sha1(key: &str, message: &str) -> hmac::Tag {
    hmac::sign(
        &hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, key.as_bytes()),
        message.as_bytes(),
    )
}

/// Compares in constant time.
pub fn hmac_sha256_matches(key: &[u8], message: &[u8], tag: &[u8]) -> bool {
    hmac::verify(&hmac::Key::new(hmac::HMAC_SHA256, key), message, tag).is_ok()
}

/// The hashes that a signature may use. SHA-1 is not among them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hash {
    Sha256,
    Sha384,
    Sha512,
}

impl Hash {
    pub fn of(self, bytes: &[u8]) -> digest::Digest {
        let algorithm = match self {
            Self::Sha256 => &digest::SHA256,
            Self::Sha384 => &digest::SHA384,
            Self::Sha512 => &digest::SHA512,
        };
        digest::digest(algorithm, bytes)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PublicKey {
    modulus: Vec<u8>,
    exponent: Vec<u8>,
}

impl PublicKey {
    /// A shorter key is used neither to verify nor to encrypt.
    pub const MIN_BITS: usize = 2048;

    /// From big-endian numbers.
    pub fn new(modulus: &[u8], exponent: &[u8]) -> Self {
        let trim = |number: &[u8]| {
            number
                .iter()
                .copied()
                .skip_while(|&byte| byte == 0)
                .collect()
        };
        Self {
            modulus: trim(modulus),
            exponent: trim(exponent),
        }
    }

    pub fn modulus(&self) -> &[u8] {
        &self.modulus
    }

    /// The DER of an RSA public key contains the modulus byte for byte.
    pub fn is_in(&self, der: &[u8]) -> bool {
        self.bits() >= Self::MIN_BITS
            && der
                .windows(self.modulus.len())
                .any(|part| part == self.modulus)
    }

    pub fn bits(&self) -> usize {
        self.modulus.first().map_or(0, |top| {
            self.modulus.len() * 8 - top.leading_zeros() as usize
        })
    }

    /// RSA PKCS #1 v1.5.
    pub fn verifies(&self, hash: Hash, message: &[u8], signature: &[u8]) -> bool {
        let algorithm = match hash {
            Hash::Sha256 => &rsa_backend::RSA_PKCS1_2048_8192_SHA256,
            Hash::Sha384 => &rsa_backend::RSA_PKCS1_2048_8192_SHA384,
            Hash::Sha512 => &rsa_backend::RSA_PKCS1_2048_8192_SHA512,
        };
        self.verifies_as(algorithm, message, signature)
    }

    /// RSA-PSS, with a salt as long as the hash.
    pub fn verifies_pss(&self, hash: Hash, message: &[u8], signature: &[u8]) -> bool {
        let algorithm = match hash {
            Hash::Sha256 => &rsa_backend::RSA_PSS_2048_8192_SHA256,
            Hash::Sha384 => &rsa_backend::RSA_PSS_2048_8192_SHA384,
            Hash::Sha512 => &rsa_backend::RSA_PSS_2048_8192_SHA512,
        };
        self.verifies_as(algorithm, message, signature)
    }

    fn verifies_as(
        &self,
        algorithm: &'static rsa_backend::RsaParameters,
        message: &[u8],
        signature: &[u8],
    ) -> bool {
        let key = RsaPublicKeyComponents {
            n: &self.modulus,
            e: &self.exponent,
        };
        key.verify(algorithm, message, signature).is_ok()
    }

    /// RSA-OAEP with SHA-1, the one form that every service provider reads; OAEP needs no collision resistance.
    /// ring cannot encrypt, and the `rsa` crate's timing flaw (RUSTSEC-2023-0071) concerns private keys only.
    pub fn encrypt(&self, secret: &[u8]) -> Result<Vec<u8>, KeyError> {
        let number = rsa::BoxedUint::from_be_slice_vartime;
        rsa::PublicKey::new(number(&self.modulus), number(&self.exponent))
            .and_then(|key| key.oaep_encrypt::<sha1::Sha1>(secret))
            .map_err(|error| KeyError::Encrypting(error.to_string()))
    }
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum KeyError {
    #[error(
        "the RSA key is unusable: it must be an unencrypted RSA private key of 2048, 3072 or 4096 \
         bits, in PKCS #8 or PKCS #1"
    )]
    Unreadable,
    #[error("the RSA key is unusable: signing failed")]
    Signing,
    #[error("the RSA key is unusable: {0}")]
    Encrypting(String),
}

pub struct PrivateKey(RsaKeyPair);

impl PrivateKey {
    /// From PKCS #8 or PKCS #1.
    pub fn from_der(der: &[u8]) -> Result<Self, KeyError> {
        match RsaKeyPair::from_pkcs8(der).or_else(|_| RsaKeyPair::from_der(der)) {
            Ok(pair) => Ok(Self(pair)),
            Err(_) => Err(KeyError::Unreadable),
        }
    }

    /// RSA PKCS #1 v1.5 with SHA-256.
    pub fn sign(&self, message: &[u8]) -> Result<Vec<u8>, KeyError> {
        #[cfg(feature = "aws-lc")]
        let mut signature = vec![0; self.0.public_modulus_len()];
        #[cfg(not(feature = "aws-lc"))]
        let mut signature = vec![0; self.0.public().modulus_len()];
        self.0
            .sign(
                &rsa_backend::RSA_PKCS1_SHA256,
                &rsa_rand::SystemRandom::new(),
                message,
                &mut signature,
            )
            .map_err(|_| KeyError::Signing)?;
        Ok(signature)
    }

    pub fn belongs_to(&self, public: &PublicKey) -> bool {
        public.is_in(rsa_backend::KeyPair::public_key(&self.0).as_ref())
    }
}
