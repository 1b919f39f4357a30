//! The life of every key: creation, scheduled rotation, and the changes that an operator makes by hand.
//!
//! [`plan`] says what is due, from the stored ring and the time alone. Each step ends in one conditional write, so a run
//! may be repeated, cut short or doubled.
//!
//! **This crate is internal:** its Rust interface may change in any release.

mod alerts;
mod broker;
mod generate;
mod iam_upload;
pub mod manual;
mod meeting;
pub mod plan;
mod run;
mod turn;
mod verify;

use std::time::Duration;

use async_trait::async_trait;
use fedbridge_shared::Refusal;
use fedbridge_shared::keys::Secret;
use fedbridge_shared::runtime::host::Job;
use fedbridge_shared::runtime::huawei::HuaweiError;
use fedbridge_shared::runtime::{Call, Invocation, Services};
use fedbridge_shared::web::Function;
pub use iam_upload::certificates_at_iam;
pub use run::{Entry, Kind, rotate};
use serde_json::{Value, json};
pub use verify::verify;

/// How long one run may take. [`plan::LEASE`] must be longer.
pub const RUN_TIME: Duration = Duration::from_secs(280);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Store(#[from] Refusal),
    #[error(transparent)]
    Huawei(#[from] HuaweiError),
    #[error("{0}")]
    Stopped(String),
    /// Another writer got in first. Nothing is wrong.
    #[error("another run is changing this key; try again in a few minutes")]
    Raced,
}

/// The scheduled function.
pub struct Rotate;

#[async_trait]
impl Job for Rotate {
    fn function(&self) -> Function {
        Function::Rotate
    }

    /// The event only wakes it: what is due depends on the clock, and no event can force a rotation.
    async fn run(
        &self,
        services: Result<&Services, &Refusal>,
        event: Value,
        invocation: Invocation,
    ) -> Result<Value, String> {
        if !event.is_object() || ["httpMethod", "requestContext"].iter().any(|field| event.get(field).is_some()) {
            return Err("rotate takes a timer's event, and this is none".into());
        }
        let call =
            Call::new(services.map_err(ToString::to_string)?, Invocation { allowance: Some(RUN_TIME), ..invocation });
        let entries = rotate(&call, &Secret::in_use(call.settings), false).await;
        let failed: Vec<_> =
            entries.iter().filter(|entry| entry.kind == Kind::Failed).map(|entry| entry.secret.to_string()).collect();
        if !failed.is_empty() {
            return Err(format!("rotation failed for {}; the log has the causes", failed.join(", ")));
        }
        let step = |entry: &Entry| json!({"secret": entry.secret.to_string(), "outcome": entry.kind.name(), "detail": entry.text});
        Ok(json!({"steps": entries.iter().map(step).collect::<Vec<_>>()}))
    }
}
