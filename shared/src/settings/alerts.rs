//! `[alerts]`: how rotation reaches a person.

use fedbridge_clouds::aws::Endpoint;
use fedbridge_clouds::huawei::regional_url;
use fedbridge_protocol::urls;

use crate::table::{SettingsError, Table, is_word};

pub(super) const ALERTS: &[&str] = &["kind", "topic", "endpoint", "url"];

#[derive(Debug)]
pub enum Alerts {
    Sns { topic: String, endpoint: Endpoint },
    Smn { topic: String, url: String },
    Webhook { url: String },
}

impl Alerts {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        table.allow(&[ALERTS])?;
        let kinds = ["sns", "smn", "webhook"].map(|name| (name, name));
        let kind = table
            .choice("kind", &kinds)?
            .ok_or_else(|| table.missing("kind"))?;
        if kind == "webhook" {
            return Ok(Self::Webhook {
                url: table.required_parsed("url", urls::address)?,
            });
        }
        let topic = table.required("topic")?;
        let url = table.parsed("endpoint", urls::base_url)?;
        match Self::to_topic(topic, url) {
            Some(alerts) if matches!(alerts, Self::Sns { .. }) == (kind == "sns") => Ok(alerts),
            _ => Err(table.error(
                "topic",
                "must be arn:PARTITION:sns:REGION:ACCOUNT:NAME for sns, or \
                 urn:smn:REGION:PROJECT:NAME for smn",
            )),
        }
    }

    /// By SNS or SMN, as the topic's name says. `url` replaces the address of the topic's region.
    pub fn to_topic(topic: String, url: Option<String>) -> Option<Self> {
        let parts: Vec<_> = topic.split(':').collect();
        match parts.as_slice() {
            ["arn", _, "sns", region, _, _] if is_word(region, 64) => Some(Self::Sns {
                endpoint: Endpoint {
                    region: Some((*region).to_owned()),
                    url,
                },
                topic,
            }),
            ["urn", "smn", region, _, _] if is_word(region, 64) => Some(Self::Smn {
                url: url.unwrap_or_else(|| regional_url("smn", region)),
                topic,
            }),
            _ => None,
        }
    }

    pub fn topic(&self) -> Option<&str> {
        match self {
            Self::Sns { topic, .. } | Self::Smn { topic, .. } => Some(topic),
            Self::Webhook { .. } => None,
        }
    }
}
