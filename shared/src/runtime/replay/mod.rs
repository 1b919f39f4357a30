//! Replay stores: they let a request ID, a ticket or a code work once.

mod dynamodb;
mod memory;
mod redis;

use async_trait::async_trait;

use super::Call;
use crate::limits::TICKET_SECONDS;
use crate::settings::{ReplayStore, Settings};
use crate::{Code, Refusal, crypto, text};

#[async_trait]
trait Store: Send + Sync {
    /// True for the first caller alone, until `seconds` have passed.
    async fn claim(&self, call: &Call<'_>, key: &str, seconds: i64) -> Result<bool, String>;
}

pub(super) struct Replay(Option<Box<dyn Store>>);

impl Replay {
    pub(super) fn new(settings: &Settings) -> Self {
        Self(match &settings.replay {
            ReplayStore::None => None,
            ReplayStore::Memory => Some(Box::new(memory::Memory::default())),
            ReplayStore::DynamoDb { table, endpoint } => {
                Some(Box::new(dynamodb::Table { name: table.clone(), endpoint: endpoint.clone() }))
            }
            ReplayStore::Redis(server) => Some(Box::new(redis::Client::new(server.clone()))),
        })
    }
}

impl Call<'_> {
    /// Fails if these parts have been used before, or if the store cannot say.
    pub async fn use_once(&self, parts: &[&str]) -> Result<(), Refusal> {
        let Some(store) = &self.services.replay.0 else { return Ok(()) };
        // No part can hold a NUL. The hash keeps keys short, and users' text out of the store.
        let key = format!("{}:{}", self.settings.secrets.prefix, text::hex(crypto::sha256(parts.join("\0"))));
        // A request is accepted from one skew before its time to one skew after, and its ticket lives on from there.
        // The extra second covers the rounding of both ends.
        let seconds = TICKET_SECONDS + 2 * self.settings.saml.skew + 1;
        match store.claim(self, &key, seconds).await {
            Ok(true) => Ok(()),
            Ok(false) => {
                Err(Code::Replayed.because(format!("this {} has been used before", parts.first().unwrap_or(&"value"))))
            }
            Err(problem) => Err(Code::ReplayStoreUnavailable.because(problem)),
        }
    }
}
