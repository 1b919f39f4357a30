//! A key ring that is ready for use.

use std::fmt::Display;
use std::sync::{Arc, OnceLock};

use fedbridge_protocol::keys::{Key, Ring};
use fedbridge_protocol::{Code, Refusal};
use zeroize::Zeroizing;

use crate::clients::Clients;
use crate::signers::{self, Signer, SignerError};

/// A ring that is known to have a current key, so that its users need not check.
pub struct LoadedRing {
    pub ring: Ring,
    current: Key,
    /// Where it is stored, for messages.
    place: String,
    /// Reading a private key is slow, so it is done once.
    signer: OnceLock<Result<Arc<dyn Signer>, SignerError>>,
}

impl LoadedRing {
    pub(super) fn new(ring: Ring, place: String) -> Option<Self> {
        Some(Self {
            current: ring.current()?.clone(),
            ring,
            place,
            signer: OnceLock::new(),
        })
    }

    pub fn current(&self) -> &Key {
        &self.current
    }

    pub fn text(&self) -> Result<&str, Refusal> {
        self.current
            .material
            .text()
            .ok_or_else(|| self.unusable("its current key is not `text`"))
    }

    pub fn bytes(&self) -> Result<Zeroizing<[u8; 32]>, Refusal> {
        self.current
            .material
            .bytes()
            .ok_or_else(|| self.unusable("its current key is not 32 `random` bytes"))
    }

    pub fn signer(&self, clients: &Clients) -> Result<Arc<dyn Signer>, Refusal> {
        match self
            .signer
            .get_or_init(|| signers::open(&self.current.material, clients))
        {
            Ok(signer) => Ok(signer.clone()),
            Err(error) => Err(self.unusable(error)),
        }
    }

    fn unusable(&self, problem: impl Display) -> Refusal {
        Code::Misconfigured.because(format!("{}: {problem}", self.place))
    }
}
