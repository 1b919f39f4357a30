//! Huawei's CSMS, which numbers versions in order and has no compare-and-set.
//!
//! So each value that we write says in `follows` which version was the newest when we read. It counts only if it got
//! the very next number. Of two writers the earlier wins, and every reader skips the loser's version, even if the loser
//! dies before it finds out.

use async_trait::async_trait;
use fedbridge_clouds::Deadline;
use fedbridge_clouds::aws::Endpoint;
use fedbridge_clouds::huawei::{Csms, SecretVersion, regional_url};
use fedbridge_protocol::keys::Hidden;
use serde_json::{Map, Value};

use super::store::{DESCRIPTION, EMPTY_RING, SecretStore, Stored};
use crate::backend::{Backend, Cloud, Kind, StoreError, read_endpoint};
use crate::clients::Clients;
use crate::table::{SettingsError, Table};

pub(super) const KIND: Kind<dyn SecretStore> = Kind {
    name: "csms",
    keys: &["region", "endpoint"],
    read: read_settings,
};

const FOLLOWS: &str = "follows";
/// CSMS keeps this many versions. Whether the next one drops the oldest or is refused is unconfirmed.
const KEPT_VERSIONS: u64 = 20;

#[derive(Debug)]
struct Settings {
    url: String,
    endpoint: Endpoint,
}

struct Store(Csms);

/// The newest version that counts.
struct Newest {
    number: u64,
    value: Hidden,
    /// The number of the last version, whether it counts or not.
    last: u64,
}

fn read_settings(table: &Table<'_>) -> Result<Box<dyn Backend<dyn SecretStore>>, SettingsError> {
    let endpoint = read_endpoint(table)?;
    let url = match (&endpoint.url, &endpoint.region) {
        (Some(url), _) => url.clone(),
        (None, Some(region)) => regional_url("kms", region),
        (None, None) => return Err(table.missing("region")),
    };
    Ok(Box::new(Settings { url, endpoint }))
}

impl Backend<dyn SecretStore> for Settings {
    fn open(&self, clients: &Clients) -> Box<dyn SecretStore> {
        Box::new(Store(Csms::new(clients.huawei.clone(), &self.url)))
    }

    fn endpoint(&self) -> Endpoint {
        self.endpoint.clone()
    }

    fn cloud(&self) -> Option<Cloud> {
        Some(Cloud::Huawei)
    }
}

#[async_trait]
impl SecretStore for Store {
    async fn read(&self, deadline: Deadline, name: &str) -> Result<Option<Stored>, StoreError> {
        let newest = self.newest(deadline, name).await?;
        Ok(newest.map(|newest| Stored {
            value: newest.value,
            revision: newest.last.to_string(),
        }))
    }

    async fn write(
        &self,
        deadline: Deadline,
        name: &str,
        value: &str,
        over: Option<&str>,
    ) -> Result<bool, StoreError> {
        let Some(last) = over.and_then(|revision| revision.parse().ok()) else {
            return self.create(deadline, name, value).await;
        };
        if self.append(deadline, name, value, last).await? {
            return Ok(true);
        }
        // The service may delete a version that has lost its stage, so the winner is copied back to the top.
        if let Some(winner) = self.newest(deadline, name).await?
            && winner.number < winner.last
        {
            self.append(deadline, name, winner.value.expose(), winner.last)
                .await?;
        }
        Ok(false)
    }

    async fn require_room(
        &self,
        deadline: Deadline,
        name: &str,
        writes: u64,
        scratch: &str,
    ) -> Result<(), StoreError> {
        let last = self
            .newest(deadline, name)
            .await?
            .map_or(0, |newest| newest.last);
        if last > KEPT_VERSIONS || last + writes <= KEPT_VERSIONS {
            return Ok(());
        }
        self.pass_the_limit(deadline, scratch)
            .await
            .map_err(|error| StoreError::NoRoom(error.into()))
    }

    async fn list(&self, deadline: Deadline, prefix: &str) -> Result<Vec<String>, StoreError> {
        let mut names = self.0.names(deadline).await?;
        names.retain(|name| name.starts_with(prefix));
        Ok(names)
    }

    fn locate(&self, name: &str) -> String {
        format!("the secret {name} in CSMS")
    }
}

impl Store {
    /// Copies a secret that protects nothing until it has more versions than are kept, which shows that the service
    /// makes room itself.
    async fn pass_the_limit(&self, deadline: Deadline, name: &str) -> Result<(), StoreError> {
        for _ in 0..4 * KEPT_VERSIONS {
            match self.newest(deadline, name).await? {
                Some(newest) if newest.last > KEPT_VERSIONS => return Ok(()),
                Some(newest) => {
                    self.append(deadline, name, newest.value.expose(), newest.last)
                        .await?
                }
                None => self.create(deadline, name, EMPTY_RING).await?,
            };
        }
        Err(StoreError::Contended)
    }

    async fn create(
        &self,
        deadline: Deadline,
        name: &str,
        value: &str,
    ) -> Result<bool, StoreError> {
        let Err(error) = self.0.create(deadline, name, DESCRIPTION, value).await else {
            return Ok(true);
        };
        // The code for a duplicate name is unconfirmed, so we look.
        match self.newest(deadline, name).await? {
            Some(_) => Ok(false),
            None => Err(error.into()),
        }
    }

    async fn newest(&self, deadline: Deadline, name: &str) -> Result<Option<Newest>, StoreError> {
        let Some(mut version) = self.0.latest(deadline, name).await? else {
            return Ok(None);
        };
        let last = version.number;
        let mut earlier = (1..last).rev().take(KEPT_VERSIONS as usize);
        loop {
            if let Some(value) = value_if_it_counts(&version) {
                return Ok(Some(Newest {
                    number: version.number,
                    value,
                    last,
                }));
            }
            let number = earlier.next().ok_or(StoreError::NoValidVersion)?;
            version = self.0.version(deadline, name, number).await?;
        }
    }

    /// Whether the new version counts.
    async fn append(
        &self,
        deadline: Deadline,
        name: &str,
        value: &str,
        last: u64,
    ) -> Result<bool, StoreError> {
        let mut fields: Map<String, Value> =
            serde_json::from_str(value).map_err(|_| StoreError::NotAnObject)?;
        fields.insert(FOLLOWS.into(), last.into());
        let number = self
            .0
            .add_version(deadline, name, &Value::Object(fields).to_string())
            .await?;
        Ok(number - 1 == last)
    }
}

/// The value, without `follows`.
fn value_if_it_counts(version: &SecretVersion) -> Option<Hidden> {
    let mut fields: Map<String, Value> =
        serde_json::from_str(version.value.expose()).unwrap_or_default();
    match fields.remove(FOLLOWS) {
        None => Some(version.value.clone()),
        // A first version races with nothing, even when it was copied from another secret.
        Some(follows) if version.number == 1 || follows == version.number - 1 => {
            Some(Value::Object(fields).to_string().into())
        }
        Some(_) => None,
    }
}
