//! Temporary keys, and when saved ones will do.

use anyhow::Result;
use fedbridge_clouds::huawei::iam::TemporaryKeys;
use fedbridge_clouds::{Clock, SystemClock};
use fedbridge_protocol::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::trip::Trip;
use super::turn::in_turn;
use super::vault::Slot;
use crate::ui::Ui;

const USUAL_SECONDS: u32 = 3600;
/// Keys with less time left are never reused, since a command could outlive them.
const NEAR_END_SECONDS: i64 = 300;

#[derive(Serialize, Deserialize)]
pub(crate) struct Keys {
    #[serde(flatten)]
    pub(crate) temporary: TemporaryKeys,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) account_id: Option<String>,
    /// Whom the deployment gave them to.
    #[serde(default, skip_serializing)]
    pub(super) user: Option<String>,
}

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct Duration {
    /// How long the keys must last: 900 to 86400 [default: new ones last 3600, and saved ones will do]
    #[arg(
        long = "duration-seconds",
        value_name = "SECONDS",
        value_parser = clap::value_parser!(u32).range(TemporaryKeys::DURATION)
    )]
    pub(crate) asked: Option<u32>,
}

/// Keys are reused only for the very choice that they were given for.
#[derive(Serialize, Deserialize)]
struct Saved<C, K> {
    choice: C,
    /// The release 430d1c6 reads it.
    seconds: u32,
    keys: K,
}

pub(super) struct SavedKeys<C> {
    pub(super) slot: Slot,
    pub(super) choice: C,
}

impl Keys {
    /// As `fedbridge credentials` gives and stores them.
    pub(crate) fn bare(self) -> Self {
        Self {
            account_id: None,
            user: None,
            ..self
        }
    }

    /// Huawei's SDKs read the first three, and its Terraform provider the next three.
    pub(crate) fn variables(&self) -> [(&'static str, &str); 7] {
        let keys = &self.temporary;
        [
            ("HUAWEICLOUD_SDK_AK", keys.access.as_str()),
            ("HUAWEICLOUD_SDK_SK", keys.secret.expose()),
            (
                "HUAWEICLOUD_SDK_SECURITY_TOKEN",
                keys.securitytoken.expose(),
            ),
            ("HW_ACCESS_KEY", keys.access.as_str()),
            ("HW_SECRET_KEY", keys.secret.expose()),
            ("HW_SECURITY_TOKEN", keys.securitytoken.expose()),
            ("FEDBRIDGE_EXPIRES_AT", keys.expires_at.as_str()),
        ]
    }

    fn seconds_left(&self) -> i64 {
        Timestamp::parse(&self.temporary.expires_at).map_or(0, |end| end - SystemClock.now())
    }
}

impl Duration {
    /// For new keys.
    pub(crate) fn seconds(self) -> u32 {
        self.asked.unwrap_or(USUAL_SECONDS)
    }

    /// Nine tenths of what was asked will do.
    fn is_met_by(self, keys: &Keys) -> bool {
        keys.seconds_left()
            > self
                .asked
                .map_or(NEAR_END_SECONDS, |asked| i64::from(asked) * 9 / 10)
    }

    /// A deployment refuses every length over its limit but the usual one, which it lowers.
    pub(crate) fn warn_if_short(self, ui: &Ui, keys: &Keys) {
        if let Some(asked) = self.asked.filter(|_| !self.is_met_by(keys)) {
            let end = &keys.temporary.expires_at;
            ui.warn(format!(
                "the keys end at {end}, sooner than the {asked} seconds that were asked for"
            ));
        }
    }
}

impl<C: PartialEq + Serialize + DeserializeOwned> SavedKeys<C> {
    pub(super) fn get(&self, ui: &Ui, duration: Duration) -> Option<Keys> {
        let saved: Saved<C, Keys> = self.slot.read(ui)?;
        (saved.choice == self.choice && duration.is_met_by(&saved.keys)).then_some(saved.keys)
    }

    /// Returns where they are kept.
    pub(super) fn put(&self, ui: &Ui, keys: &Keys, seconds: u32) -> Result<String> {
        self.slot.write(
            ui,
            &Saved {
                choice: &self.choice,
                seconds,
                keys,
            },
        )
    }

    /// The saved keys, or else those of `renew`, which saves them. Of many commands at once, one renews.
    pub(super) async fn or_else(
        &self,
        ui: &Ui,
        trip: &Trip,
        duration: Option<Duration>,
        renew: impl Future<Output = Result<Keys>>,
    ) -> Result<Keys> {
        let saved = || self.get(ui, duration?);
        if let Some(keys) = saved() {
            return Ok(keys);
        }
        let work = async {
            match saved() {
                Some(keys) => Ok(keys),
                None => renew.await,
            }
        };
        in_turn(ui, trip, &self.slot.file.with_extension("lock"), work).await
    }
}
