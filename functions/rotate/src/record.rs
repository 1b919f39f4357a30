//! What rotation remembers of its last run. Losing it costs only a repeated alert, so what cannot be read is dropped.
//!
//! `rotate` can write only secrets, so the record is JSON text in a ring of its own.

use std::collections::BTreeMap;

use fedbridge_protocol::keys::{Key, Material, Secret, State};
use fedbridge_protocol::timestamp::DAY;
use fedbridge_protocol::{Code, Refusal, Timestamp};

use fedbridge_shared::settings::Alerts;
use serde::{Deserialize, Serialize};

use crate::future_times::TOLERANCE;
use crate::rotator::Rotator;

/// A little under a day, since no timer fires at the same second each time.
const ALERT_GAP: i64 = DAY - 1800;
/// A function runs hourly, and a person's own schedule daily.
const LONGEST_SILENCE: i64 = DAY + 2 * 3600;
/// Where Lambda and FunctionGraph give a function its own name.
const NAME_VARIABLES: [&str; 2] = ["AWS_LAMBDA_FUNCTION_NAME", "RUNTIME_FUNC_NAME"];

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Record {
    /// When every secret was last looked at.
    pub last_run: Option<Timestamp>,
    /// The secrets for which that run failed.
    pub failed: Vec<String>,
    /// The deployed function's name and topic, which the templates choose and the settings do not show.
    pub function: Option<String>,
    pub topic: Option<String>,
    /// Something is stored that cannot be read. The next run replaces it.
    #[serde(skip)]
    pub is_damaged: bool,
    /// By a secret's name and the kind of trouble.
    troubles: BTreeMap<String, Trouble>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Trouble {
    pub(crate) since: Timestamp,
    pub(crate) alerted: Option<Timestamp>,
}

impl Trouble {
    pub(crate) fn is_alert_due(&self, now: Timestamp) -> bool {
        self.alerted
            .is_none_or(|then| !(0..ALERT_GAP).contains(&(now - then)))
    }
}

impl Record {
    pub async fn read(rotator: &Rotator<'_>) -> Result<Self, Refusal> {
        let damaged = || Self {
            is_damaged: true,
            ..Self::default()
        };
        match rotator.current_key(&Secret::Rotation).await {
            Ok(None) => Ok(Self::default()),
            Ok(Some(key)) => {
                let json = key.material.text().unwrap_or_default();
                Ok(serde_json::from_str(json).unwrap_or_else(|_| damaged()))
            }
            Err(refusal) if refusal.code == Code::Misconfigured => Ok(damaged()),
            Err(refusal) => Err(refusal),
        }
    }

    /// Whether rotation should have run again since the last recorded run. One in the future shows nothing.
    pub fn is_overdue(&self, now: Timestamp) -> bool {
        self.last_run
            .is_none_or(|time| !(-TOLERANCE..=LONGEST_SILENCE).contains(&(now - time)))
    }

    /// Notes which deployed function is running, if one is.
    pub(crate) fn sign(&mut self, rotator: &Rotator<'_>) {
        if let Some(name) = rotator.clients.aws.variables.first(&NAME_VARIABLES) {
            // FunctionGraph may write it as `0@PACKAGE@NAME`.
            self.function = name.rsplit('@').next().map(String::from);
            let alerts = rotator.settings.alerts.as_ref();
            self.topic = alerts.and_then(Alerts::topic).map(String::from);
        }
    }

    pub(crate) async fn write(self, rotator: &Rotator<'_>) -> Result<(), Refusal> {
        if self.is_damaged {
            rotator
                .rings
                .clear_lost(rotator.deadline, &Secret::Rotation)
                .await?;
        }
        let json = serde_json::json!(self).to_string();
        let key = Key::new(State::Current, Material::Text(json.into()), rotator.now());
        rotator
            .rings
            .update(rotator.deadline, &Secret::Rotation, |ring| {
                ring.keys = vec![key.clone()];
                Ok(())
            })
            .await
    }

    pub(crate) fn trouble(&mut self, name: String, now: Timestamp) -> &mut Trouble {
        let trouble = self.troubles.entry(name).or_insert(Trouble {
            since: now,
            alerted: None,
        });
        trouble.since = trouble.since.min(now);
        trouble
    }

    pub(crate) fn clear(&mut self, name: &str) {
        self.troubles.remove(name);
    }
}
