//! `[alerts]`: how fedbridge reaches a person.

use fedbridge_clouds::aws::Endpoint;
use fedbridge_clouds::huawei::regional_url;
use fedbridge_clouds::robot::Chat;
use fedbridge_protocol::urls;

use crate::table::{SettingsError, Table, is_word};

pub(super) const ALERTS: &[&str] = &["kind", "topic", "endpoint", "url"];

#[derive(Debug)]
pub enum Alerts {
    Sns {
        topic: String,
        endpoint: Endpoint,
    },
    Smn {
        topic: String,
        url: String,
    },
    Webhook {
        url: String,
    },
    /// Its URL is a credential, and so is in the secret `alert`.
    Robot(Chat),
}

impl Alerts {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        table.allow(&[ALERTS])?;
        let names = ["sns", "smn", "webhook"]
            .into_iter()
            .chain(Chat::ALL.map(Chat::name));
        let kinds: Vec<_> = names.map(|name| (name, name)).collect();
        let kind = table
            .choice("kind", &kinds)?
            .ok_or_else(|| table.missing("kind"))?;
        if let Some(chat) = Chat::ALL.into_iter().find(|chat| chat.name() == kind) {
            return match table.text("url")? {
                Some(_) => Err(table.error(
                    "url",
                    "would let whoever reads the settings post as the robot; store it with \
                     `fedbridge keys set alert`",
                )),
                None => Ok(Self::Robot(chat)),
            };
        }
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
            Self::Webhook { .. } | Self::Robot(_) => None,
        }
    }

    /// Whether they go to a URL, with the secret `alert`.
    pub fn are_posted(&self) -> bool {
        self.topic().is_none()
    }
}
