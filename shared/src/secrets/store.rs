//! The interface of a secret store.

use std::path::Path;

use async_trait::async_trait;
use fedbridge_clouds::Deadline;
use fedbridge_protocol::keys::Hidden;

use crate::backend::StoreError;

/// What the cloud's console shows beside each secret.
pub(super) const DESCRIPTION: &str = "A fedbridge key ring";
pub(super) const EMPTY_RING: &str = r#"{"version":1,"keys":[],"notes":{}}"#;

/// A store that can write on the condition that nobody else has.
#[async_trait]
pub trait SecretStore: Send + Sync {
    async fn read(&self, deadline: Deadline, name: &str) -> Result<Option<Stored>, StoreError>;

    /// False if the secret is no longer at the revision `over`; `None` is "does not exist".
    async fn write(
        &self,
        deadline: Deadline,
        name: &str,
        value: &str,
        over: Option<&str>,
    ) -> Result<bool, StoreError>;

    /// The names that begin so. No function has the right to this.
    async fn list(&self, deadline: Deadline, prefix: &str) -> Result<Vec<String>, StoreError>;

    /// The folder of the secrets, if they are files and it does not exist.
    fn missing_folder(&self) -> Option<&Path> {
        None
    }

    /// Fails unless this many more writes will surely be accepted. To find out, it may write to the secret `scratch`.
    async fn require_room(
        &self,
        _deadline: Deadline,
        _name: &str,
        _writes: u64,
        _scratch: &str,
    ) -> Result<(), StoreError> {
        Ok(())
    }

    /// Whose store the calls so far went to, if the credentials decide that.
    fn account(&self) -> Option<String> {
        None
    }

    /// Whether others can read or replace the secret, where the store can tell.
    fn exposure(&self, _name: &str) -> Option<Exposure> {
        None
    }

    /// Why no write can succeed, where the store can tell without trying one.
    fn obstacle_to_writing(&self) -> Option<String> {
        None
    }

    /// Where the secret is, for messages.
    fn locate(&self, name: &str) -> String;
}

pub struct Stored {
    pub value: Hidden,
    pub revision: String,
}

pub struct Exposure {
    pub problem: String,
    pub cure: String,
}
