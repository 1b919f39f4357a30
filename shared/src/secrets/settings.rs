//! `[secrets]`, and the list of secret stores.

use fedbridge_clouds::aws::Endpoint;
use fedbridge_protocol::timestamp::DAY;

use super::kubernetes::{Cluster, OpenCluster, Reachable};
use super::store::SecretStore;
use super::{aws, csms, file, kubernetes};
use crate::backend::{Backend, Cloud, Kind, are_alike};
use crate::table::{SettingsError, Table};

const KINDS: &[Kind<dyn SecretStore>] = &[file::KIND, aws::KIND, csms::KIND, kubernetes::KIND];

const COMMON_KEYS: &[&str] = &[
    "store",
    "prefix",
    "project_id",
    "cache_seconds",
    "stale_seconds",
];

#[derive(Debug)]
pub struct SecretSettings {
    /// The value of `store`.
    pub name: &'static str,
    pub(super) backend: Box<dyn Backend<dyn SecretStore>>,
    cluster: Option<Cluster>,
    pub prefix: String,
    pub project_id: Option<String>,
    pub cache_seconds: i64,
    /// No cache holds a ring longer than this.
    pub stale_seconds: i64,
}

impl SecretSettings {
    pub(crate) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        let kind = Kind::choose(KINDS, table, COMMON_KEYS)?.unwrap_or(&file::KIND);
        let cache_seconds = table.number("cache_seconds", 300, 0..=DAY)?;
        Ok(Self {
            name: kind.name,
            cluster: (kind.name == kubernetes::KIND.name)
                .then(|| Cluster::read(table))
                .transpose()?,
            backend: (kind.read)(table)?,
            // CSMS allows 64 characters, and `-saml-` with an app's name takes up to 38.
            prefix: table
                .word("prefix", 26)?
                .unwrap_or_else(|| "fedbridge".into()),
            project_id: table.word("project_id", 64)?,
            cache_seconds,
            stale_seconds: table.number(
                "stale_seconds",
                cache_seconds.max(3600),
                cache_seconds..=DAY,
            )?,
        })
    }

    pub(crate) fn keys() -> impl Iterator<Item = &'static [&'static str]> {
        KINDS.iter().map(|kind| kind.keys).chain([COMMON_KEYS])
    }

    pub fn endpoint(&self) -> Endpoint {
        self.backend.endpoint()
    }

    /// Without this, the store `kubernetes` cannot be reached.
    pub fn reach_cluster_with(&mut self, open: OpenCluster) {
        if let Some(cluster) = &self.cluster {
            self.backend = Box::new(Reachable(cluster.clone(), open));
        }
    }

    pub fn is_same_store(&self, other: &Self) -> bool {
        (self.name, &self.prefix, &self.project_id)
            == (other.name, &other.prefix, &other.project_id)
            && are_alike(&self.backend, &other.backend)
    }

    pub fn are_files(&self) -> bool {
        self.name == file::KIND.name
    }

    /// `None` if the secrets are in files or in Kubernetes, which only a server reads.
    pub fn cloud(&self) -> Option<Cloud> {
        self.backend.cloud()
    }
}
