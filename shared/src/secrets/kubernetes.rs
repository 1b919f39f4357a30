//! The settings of the Kubernetes store. Its client is too large for a zip, so the command brings it.

use std::time::Duration;

use async_trait::async_trait;
use fedbridge_clouds::{Deadline, Tracer};

use super::store::{SecretStore, Stored};
use crate::backend::{Backend, Kind, StoreError};
use crate::clients::Clients;

pub(super) const KIND: Kind<dyn SecretStore> = Kind {
    name: "kubernetes",
    keys: &["namespace", "context"],
    read: |table| {
        Ok(Box::new(Settings {
            namespace: table.word("namespace", 63)?,
            context: table.text("context")?,
        }))
    },
};

pub type OpenCluster = fn(&Cluster, &Tracer) -> Box<dyn SecretStore>;

#[derive(Clone)]
pub struct Cluster {
    pub namespace: Option<String>,
    /// In the kubeconfig.
    pub context: Option<String>,
    pub timeout: Duration,
}

#[derive(Debug)]
struct Settings {
    namespace: Option<String>,
    context: Option<String>,
}

struct OutOfReach;

impl Backend<dyn SecretStore> for Settings {
    fn open(&self, clients: &Clients) -> Box<dyn SecretStore> {
        let cluster = Cluster {
            namespace: self.namespace.clone(),
            context: self.context.clone(),
            timeout: clients.timeout,
        };
        match clients.kubernetes {
            Some(open) => open(&cluster, &clients.tracer),
            None => Box::new(OutOfReach),
        }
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
