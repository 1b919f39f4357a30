//! Calls for setting IAM up, which may wait longer than a sign-in could.

use std::time::Duration;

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
            .call_with_backoff(Operation::repeatable(name), "GET", path, None, &[429])
            .await
        {
            Err(error) if error.status() == Some(404) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// Calls again while the answer has one of `transient`, the statuses that go away by themselves.
    pub(super) async fn call_with_backoff(
        self,
        operation: Operation,
        method: &'static str,
        path: &str,
        body: Option<&Value>,
        transient: &[u16],
    ) -> Result<Success, HuaweiError> {
        for seconds in 1..=PAUSES {
            match self.call(operation, method, path, body).await {
                Err(error)
                    if error
                        .status()
                        .is_some_and(|status| transient.contains(&status)) =>
                {
                    self.pause(Duration::from_secs(seconds)).await
                }
                outcome => return outcome,
            }
        }
        self.call(operation, method, path, body).await
    }

    /// A new object can answer 404 for a while.
    pub(super) async fn change(
        self,
        name: &'static str,
        method: &'static str,
        path: &str,
        body: Option<&Value>,
    ) -> Result<Success, HuaweiError> {
        self.call_with_backoff(Operation::repeatable(name), method, path, body, &[404, 429])
            .await
    }

    pub(super) async fn create(
        self,
        name: &'static str,
        method: &'static str,
        path: &str,
        body: &Value,
    ) -> Result<Success, HuaweiError> {
        self.call_with_backoff(Operation::once(name), method, path, Some(body), &[429])
            .await
    }
}
