//! What rotation remembers of its last run. Losing it costs only a repeated alert, so what cannot be read is dropped.
//!
//! `rotate` can write only secrets, so the record is JSON text in a ring of its own.

use std::collections::BTreeMap;

use fedbridge_protocol::keys::{Key, Material, Secret, State};
use fedbridge_protocol::timestamp::DAY;
use fedbridge_protocol::{Refusal, Timestamp};

use fedbridge_shared::settings::Alerts;
use serde::{Deserialize, Serialize};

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
        let key = rotator.current_key(&Secret::Rotation).await?;
        let json = key
            .as_ref()
            .and_then(|key| key.material.text())
            .unwrap_or_default();
        Ok(serde_json::from_str(json).unwrap_or_default())
    }

    /// Whether rotation should have run again since the last recorded run.
    pub fn is_overdue(&self, now: Timestamp) -> bool {
        self.last_run
            .is_none_or(|time| now - time > LONGEST_SILENCE)
    }

    pub(crate) async fn write(mut self, rotator: &Rotator<'_>) -> Result<(), Refusal> {
        if let Some(name) = rotator.clients.aws.variables.first(&NAME_VARIABLES) {
            self.function = Some(name.to_owned());
            self.topic = rotator
                .settings
                .alerts
                .as_ref()
                .and_then(Alerts::topic)
                .map(String::from);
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
        self.troubles.entry(name).or_insert(Trouble {
            since: now,
            alerted: None,
        })
    }

    pub(crate) fn clear(&mut self, name: &str) {
        self.troubles.remove(name);
    }
}
