//! Secrets that last as long as the process, for `fedbridge try`. No setting chooses this store.

use std::collections::BTreeMap;
use std::sync::Mutex;

use async_trait::async_trait;
use fedbridge_clouds::{Deadline, lock};
use fedbridge_protocol::keys::Hidden;
use fedbridge_protocol::{crypto, text};

use super::settings::SecretSettings;
use super::store::{SecretStore, Stored};
use crate::backend::{Backend, StoreError};
use crate::clients::Clients;

#[derive(Debug)]
struct InMemory;

#[derive(Default)]
struct Values(Mutex<BTreeMap<String, Hidden>>);

impl SecretSettings {
    /// Puts an empty store in place of the one that the settings name.
    pub fn keep_in_memory(&mut self) {
        self.backend = Box::new(InMemory);
    }
}

impl Backend<dyn SecretStore> for InMemory {
    fn open(&self, _: &Clients) -> Box<dyn SecretStore> {
        Box::new(Values::default())
    }
}

#[async_trait]
impl SecretStore for Values {
    async fn read(&self, _: Deadline, name: &str) -> Result<Option<Stored>, StoreError> {
        Ok(lock(&self.0).get(name).map(|value| Stored {
            value: value.clone(),
            revision: revision(value),
        }))
    }

    async fn write(
        &self,
        _: Deadline,
        name: &str,
        value: &str,
        over: Option<&str>,
    ) -> Result<bool, StoreError> {
        let mut values = lock(&self.0);
        if values.get(name).map(revision).as_deref() != over {
            return Ok(false);
        }
        values.insert(name.to_owned(), value.into());
        Ok(true)
    }

    async fn list(&self, _: Deadline, prefix: &str) -> Result<Vec<String>, StoreError> {
        let values = lock(&self.0);
        Ok(values
            .keys()
            .filter(|name| name.starts_with(prefix))
            .cloned()
            .collect())
    }

    fn locate(&self, name: &str) -> String {
        format!("{name} in memory")
    }
}

fn revision(value: &Hidden) -> String {
    text::hex(crypto::sha256(value.expose()))
}
