//! AWS Secrets Manager. Moving the `AWSCURRENT` stage names the version that it leaves, which makes it a compare-and-set.

use async_trait::async_trait;
use fedbridge_clouds::Deadline;
use fedbridge_clouds::aws::{Endpoint, SecretVersion, SecretsManager};
use fedbridge_protocol::{crypto, text};

use super::store::{DESCRIPTION, SecretStore, Stored};
use crate::backend::{Backend, Cloud, Kind, StoreError, read_endpoint};
use crate::clients::Clients;

pub(super) const KIND: Kind<dyn SecretStore> = Kind {
    name: "aws",
    keys: &["region", "endpoint"],
    read: |table| Ok(Box::new(Settings(read_endpoint(table)?))),
};

/// The stage of a version that is written, and not yet current.
const DRAFT_STAGE: &str = "FEDBRIDGE_DRAFT";

#[derive(Debug)]
struct Settings(Endpoint);

struct Store {
    client: SecretsManager,
    /// Keeps a version's ID from saying anything about its value.
    token_key: [u8; 32],
}

impl Backend<dyn SecretStore> for Settings {
    fn open(&self, clients: &Clients) -> Box<dyn SecretStore> {
        Box::new(Store {
            client: SecretsManager::new(&clients.aws, &self.0),
            token_key: crypto::random(),
        })
    }

    fn endpoint(&self) -> Endpoint {
        self.0.clone()
    }

    fn cloud(&self) -> Option<Cloud> {
        Some(Cloud::Aws)
    }
}

#[async_trait]
impl SecretStore for Store {
    async fn read(&self, deadline: Deadline, name: &str) -> Result<Option<Stored>, StoreError> {
        let current = self.client.current(deadline, name).await?;
        Ok(current.map(|version| Stored {
            value: version.value,
            revision: version.id,
        }))
    }

    async fn write(
        &self,
        deadline: Deadline,
        name: &str,
        value: &str,
        over: Option<&str>,
    ) -> Result<bool, StoreError> {
        // A repeat of this write names the same version. AWS keeps each for a day, and allows about a hundred.
        let token = crypto::hmac_sha256(
            self.token_key,
            format!("{name}\0{}\0{value}", over.unwrap_or_default()),
        );
        let version = SecretVersion {
            id: text::hex(token),
            value: value.into(),
        };
        if over.is_none() {
            if self
                .client
                .create(deadline, name, DESCRIPTION, &version)
                .await?
            {
                return Ok(true);
            }
            // Someone else was first, or made the secret without a value, for instance to choose its KMS key.
            if self.client.current(deadline, name).await?.is_some() {
                return Ok(false);
            }
        }
        self.client
            .put(deadline, name, DRAFT_STAGE, &version)
            .await?;
        Ok(self
            .client
            .make_current(deadline, name, over, &version.id)
            .await?)
    }

    async fn list(&self, deadline: Deadline, prefix: &str) -> Result<Vec<String>, StoreError> {
        Ok(self.client.names(deadline, prefix).await?)
    }

    fn account(&self) -> Option<String> {
        let (account, region) = self.client.place()?;
        Some(format!("AWS account {account}, region {region}"))
    }

    fn locate(&self, name: &str) -> String {
        format!("the secret {name} in Secrets Manager")
    }
}
