//! The scheduled function.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use fedbridge_clouds::Operator;
use fedbridge_shared::host::{Job, JobError};

use fedbridge_shared::secrets::RingStore;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::{Clients, Context, Parts, functions};
use serde_json::{Value, json};

use crate::alerts::send_test_alert;
use crate::rotator::{RUN_TIME, Rotator};
use crate::run::{Entry, failed_secrets, rotate};

pub struct Rotate {
    settings: Arc<Settings>,
    rings: Arc<RingStore>,
    clients: Clients,
}

/// The event that makes it send a test alert, and do nothing else.
pub fn test_alert_event() -> Value {
    json!({"fedbridge": "test-alert"})
}

impl Rotate {
    pub fn new(parts: &Parts<functions::Rotate>) -> Self {
        // No user waits for rotation either, so it waits out IAM's throttling as a command does.
        let mut clients = parts.clients();
        clients.iam.http = clients.iam.http.attended_by(Some(Operator::new(|_| {})));
        Self {
            settings: parts.settings(),
            rings: parts.ring_store(),
            clients,
        }
    }
}

#[async_trait]
impl Job for Rotate {
    fn time_limit(&self) -> Duration {
        RUN_TIME
    }

    /// The event only wakes it: what is due depends on the clock, and no event can force a rotation.
    async fn run(&self, context: &Context, event: Value) -> Result<Value, JobError> {
        if !event.is_object()
            || ["httpMethod", "requestContext"]
                .iter()
                .any(|field| event.get(field).is_some())
        {
            return Err("rotate takes a timer's event, and this is none".into());
        }
        let rotator = Rotator {
            settings: &self.settings,
            rings: &self.rings,
            clients: &self.clients,
            deadline: context.deadline,
            audit: Some(&context.audit),
        };
        if event == test_alert_event() {
            send_test_alert(&rotator).await?;
            return Ok(json!({"test_alert": "sent"}));
        }
        let entries = rotate(&rotator, &self.settings.secrets_in_use(), false).await;
        let failed = failed_secrets(&entries);
        if !failed.is_empty() {
            return Err(format!(
                "rotation failed for {}; the log has the causes",
                failed.join(", ")
            )
            .into());
        }
        let step = |entry: &Entry| {
            json!({
                "secret": entry.secret.to_string(),
                "outcome": entry.outcome.name(),
                "detail": entry.text,
            })
        };
        Ok(json!({"steps": entries.iter().map(step).collect::<Value>()}))
    }
}
