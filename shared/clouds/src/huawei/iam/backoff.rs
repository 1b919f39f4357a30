//! Calls for setting IAM up, which may wait longer than a sign-in could.

use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::user::Caller;
use crate::huawei::client::{Operation, Success};
use crate::huawei::error::HuaweiError;

const PAUSES: u64 = 5;

impl Caller<'_> {
    /// `None` if there is no such object.
    pub(super) async fn read(
        self,
        name: &'static str,
        path: &str,
    ) -> Result<Option<Success>, HuaweiError> {
        match self
            .call(Operation::repeatable(name), "GET", path, None)
            .await
        {
            Err(error) if error.status() == Some(404) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// A new object can answer 404 for a while, so that is tried again.
    pub(super) async fn call_with_backoff(
        self,
        operation: Operation,
        method: &'static str,
        path: &str,
        body: Option<&Value>,
    ) -> Result<Success, HuaweiError> {
        for seconds in 1..=PAUSES {
            match self.call(operation, method, path, body).await {
                Err(error) if error.status() == Some(404) => {
                    self.pause(Duration::from_secs(seconds)).await
                }
                outcome => return outcome,
            }
        }
        self.call(operation, method, path, body).await
    }

    pub(super) async fn change(
        self,
        name: &'static str,
        method: &'static str,
        path: &str,
        body: Option<&Value>,
    ) -> Result<Success, HuaweiError> {
        self.call_with_backoff(Operation::repeatable(name), method, path, body)
            .await
    }

    /// What is gone already counts as deleted.
    pub(super) async fn delete(self, name: &'static str, path: &str) -> Result<(), HuaweiError> {
        match self
            .call(Operation::repeatable(name), "DELETE", path, None)
            .await
        {
            Err(error) if error.status() == Some(404) => Ok(()),
            outcome => require_empty(outcome?),
        }
    }

    pub(super) async fn create(
        self,
        name: &'static str,
        method: &'static str,
        path: &str,
        body: &Value,
    ) -> Result<Success, HuaweiError> {
        self.call(Operation::once(name), method, path, Some(body))
            .await
    }
}

/// One entry that cannot be read fails the whole list.
pub(super) fn read_list<T: DeserializeOwned>(
    response: &Success,
    pointer: &'static str,
) -> Result<Vec<T>, HuaweiError> {
    let entries = response.list(pointer)?.iter().map(T::deserialize);
    entries
        .collect::<Result<_, _>>()
        .map_err(|_| response.lacks(pointer))
}

pub(super) fn require_empty(response: Success) -> Result<(), HuaweiError> {
    if response.is_empty() {
        Ok(())
    } else {
        Err(response.lacks("empty body"))
    }
}
