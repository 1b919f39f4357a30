//! `[replay]`, and the list of replay stores.

use super::store::ReplayStore;
use super::{dynamodb, memory, none, obs, redis};
use crate::backend::{Backend, Cloud, Kind};
use crate::table::{SettingsError, Table};

const KINDS: &[Kind<dyn ReplayStore>] = &[
    memory::KIND,
    dynamodb::KIND,
    obs::KIND,
    redis::KIND,
    none::KIND,
];

const COMMON_KEYS: &[&str] = &["store"];

#[derive(Debug)]
pub struct ReplaySettings {
    /// The value of `store`.
    pub name: &'static str,
    pub(super) backend: Box<dyn Backend<dyn ReplayStore>>,
}

impl ReplaySettings {
    pub(crate) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        let kind = Kind::choose(KINDS, table, COMMON_KEYS)?.unwrap_or(&memory::KIND);
        Ok(Self {
            name: kind.name,
            backend: (kind.read)(table)?,
        })
    }

    pub(crate) fn keys() -> impl Iterator<Item = &'static [&'static str]> {
        KINDS.iter().map(|kind| kind.keys).chain([COMMON_KEYS])
    }

    /// Whether the marks stay in one process.
    pub fn is_in_memory(&self) -> bool {
        self.name == memory::KIND.name
    }

    pub fn is_off(&self) -> bool {
        self.name == none::KIND.name
    }

    pub(crate) fn has_password(&self) -> bool {
        self.name == redis::KIND.name
    }

    /// An OBS bucket's own address.
    pub fn bucket_url(&self) -> Option<String> {
        self.backend
            .endpoint()
            .url
            .filter(|_| self.name == obs::KIND.name)
    }

    pub fn terraform_variables(&self) -> Vec<(&'static str, &str)> {
        self.backend.terraform_variables()
    }

    pub fn cloud(&self) -> Option<Cloud> {
        self.backend.cloud()
    }
}
