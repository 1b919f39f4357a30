//! The settings of the Kubernetes store. Its client is too large for a zip, so the command brings it.

use std::time::Duration;

use async_trait::async_trait;
use fedbridge_clouds::{Deadline, Tracer};

use super::store::{SecretStore, Stored};
use crate::backend::{Backend, Kind, StoreError};
use crate::clients::Clients;
use crate::table::{SettingsError, Table};

pub(super) const KIND: Kind<dyn SecretStore> = Kind {
    name: "kubernetes",
    keys: &["namespace", "context"],
    read: |_| Ok(Box::new(OutOfReach)),
};

/// The duration is the limit on one call.
pub type OpenCluster = fn(&Cluster, Duration, &Tracer) -> Box<dyn SecretStore>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cluster {
    pub namespace: Option<String>,
    /// In the kubeconfig.
    pub context: Option<String>,
}

#[derive(Debug)]
pub(super) struct Reachable(pub(super) Cluster, pub(super) OpenCluster);

#[derive(Debug)]
struct OutOfReach;

impl Cluster {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        Ok(Self {
            namespace: table.word("namespace", 63)?,
            context: table.text("context")?,
        })
    }
}

impl Backend<dyn SecretStore> for Reachable {
    fn open(&self, clients: &Clients) -> Box<dyn SecretStore> {
        self.1(&self.0, clients.timeout, &clients.tracer)
    }
}

impl Backend<dyn SecretStore> for OutOfReach {
    fn open(&self, _: &Clients) -> Box<dyn SecretStore> {
        Box::new(Self)
    }
}

fn refuse<T>() -> Result<T, StoreError> {
    Err(StoreError::Other(
        "only the fedbridge command has the Kubernetes store".into(),
    ))
}

#[async_trait]
impl SecretStore for OutOfReach {
    async fn read(&self, _: Deadline, _: &str) -> Result<Option<Stored>, StoreError> {
        refuse()
    }

    async fn write(
        &self,
        _: Deadline,
        _: &str,
        _: &str,
        _: Option<&str>,
    ) -> Result<bool, StoreError> {
        refuse()
    }

    async fn list(&self, _: Deadline, _: &str) -> Result<Vec<String>, StoreError> {
        refuse()
    }

    fn locate(&self, name: &str) -> String {
        format!("{name} in Kubernetes")
    }
}
