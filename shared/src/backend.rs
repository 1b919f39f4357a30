//! What secret stores and replay stores have in common: how the settings choose one, and how one fails.

use std::fmt::Debug;
use std::io;

use fedbridge_clouds::aws::{AwsError, Endpoint};
use fedbridge_clouds::huawei::{HuaweiError, ObsError};
use fedbridge_clouds::redis::RedisError;
use fedbridge_protocol::{Refusal, urls};

use crate::clients::Clients;
use crate::table::{SettingsError, Table};

/// One value of the setting `store`. `S` is the trait of that family of stores.
pub(crate) struct Kind<S: ?Sized> {
    pub(crate) name: &'static str,
    /// The keys that it reads, beside those that all stores of the family have.
    pub(crate) keys: &'static [&'static str],
    pub(crate) read: ReadBackend<S>,
}

type ReadBackend<S> = fn(&Table<'_>) -> Result<Box<dyn Backend<S>>, SettingsError>;

/// A store's own settings.
pub(crate) trait Backend<S: ?Sized>: Debug + Send + Sync {
    /// Does no I/O: on FunctionGraph there are no credentials until the first event.
    fn open(&self, clients: &Clients) -> Box<S>;

    /// The cloud whose credentials it needs.
    fn cloud(&self) -> Option<Cloud> {
        None
    }

    /// The region and the address in its settings.
    fn endpoint(&self) -> Endpoint {
        Endpoint::default()
    }

    /// What the Terraform module must be told of it.
    fn terraform_variables(&self) -> Vec<(&'static str, &str)> {
        Vec::new()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cloud {
    Aws,
    Huawei,
}

/// It goes to the log, and never holds a stored value.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(transparent)]
    File(#[from] io::Error),
    #[error(transparent)]
    Aws(#[from] AwsError),
    #[error(transparent)]
    Huawei(#[from] HuaweiError),
    #[error(transparent)]
    Obs(#[from] ObsError),
    #[error(transparent)]
    Redis(#[from] RedisError),
    /// The store's password could not be read.
    #[error(transparent)]
    Password(#[from] Refusal),
    #[error("it is full; use a store that is not in memory")]
    Full,
    #[error("the value is not a JSON object")]
    NotAnObject,
    #[error("none of its versions counts")]
    NoValidVersion,
    #[error(
        "its last few versions are kept for a revocation, since CSMS did not take a 21st of \
         another secret ({0}); if that lasts, move the secrets to a new `prefix`"
    )]
    NoRoom(Box<StoreError>),
    #[error("other writers kept getting in first")]
    Contended,
    /// In the store's own words.
    #[error("{0}")]
    Other(String),
}

/// A backend is only its settings, all of which it prints.
pub(crate) fn are_alike(one: &impl Debug, other: &impl Debug) -> bool {
    format!("{one:?}") == format!("{other:?}")
}

impl<S: ?Sized> Kind<S> {
    /// Reads `store`, and checks the table's keys. Those of the kinds that are not chosen are allowed, since a
    /// template may choose another store by a variable.
    pub(crate) fn choose<'k>(
        kinds: &'k [Self],
        table: &Table<'_>,
        common: &[&str],
    ) -> Result<Option<&'k Self>, SettingsError> {
        let mut keys = vec![common];
        keys.extend(kinds.iter().map(|kind| kind.keys));
        table.allow(&keys)?;
        let choices: Vec<_> = kinds.iter().map(|kind| (kind.name, kind)).collect();
        table.choice("store", &choices)
    }
}

/// The keys `region` and `endpoint`.
pub(crate) fn read_endpoint(table: &Table<'_>) -> Result<Endpoint, SettingsError> {
    Ok(Endpoint {
        region: table.word("region", 64)?,
        url: table.parsed("endpoint", urls::base_url)?,
    })
}
