//! The interface of a replay store.

use async_trait::async_trait;
use fedbridge_clouds::{Connecting, Deadline};

use crate::backend::StoreError;
use crate::secrets::SecretReader;

#[async_trait]
pub(crate) trait ReplayStore: Send + Sync {
    /// True for the first caller alone, until the mark's time has passed.
    async fn claim(&self, deadline: Deadline, mark: &Mark<'_>) -> Result<bool, StoreError>;

    /// Begins the handshake that a claim would have to make.
    fn preconnect(&self) -> Connecting {
        Connecting::default()
    }

    /// How many marks it holds and can hold, if it has a limit of ours.
    fn fullness(&self) -> Option<(usize, usize)> {
        None
    }

    /// Where the marks are, for messages.
    fn locate(&self) -> String;
}

/// The record that something has been used.
pub(crate) struct Mark<'a> {
    /// The deployment's, so that several can share a store.
    pub(super) prefix: &'a str,
    /// In hex.
    pub(super) hash: String,
    pub(super) seconds: i64,
    /// For a store that wants one.
    pub(super) password: &'a SecretReader,
}

impl Mark<'_> {
    pub(super) fn key(&self) -> String {
        format!("{}:{}", self.prefix, self.hash)
    }
}
