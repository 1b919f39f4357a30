//! What `deploy` needs from each cloud.

use std::time::Duration;

use anyhow::Result;
use async_trait::async_trait;
use fedbridge_shared::settings::Settings;

use super::command::{Command, Tool};
use super::consent::Consent;
use crate::binaries::Arch;

pub(super) const LOOKUP_TIME: Duration = Duration::from_secs(30);
pub(super) const UPLOAD_TIME: Duration = Duration::from_secs(300);
pub(super) const NO_SUBSCRIBER: &str =
    "deploy.alert_email is not set, so nobody is subscribed to the alarms";

#[async_trait(?Send)]
pub(super) trait Platform {
    fn tool(&self) -> &Tool;

    /// The stack or the state, for messages.
    fn name(&self) -> String;

    /// What is billed even when nobody signs in.
    fn charges(&self) -> &'static str;

    /// How to point the settings at a deployment that was not found.
    fn how_to_find(&self) -> &'static str;

    async fn account(&self) -> Result<String>;

    /// Looks for an earlier deployment, and changes none. What it finds shapes the warnings and the commands.
    async fn inspect(&mut self) -> Result<Found>;

    /// The one that was asked for, else the deployment's own.
    fn arch(&self) -> Arch;

    fn warnings(&self) -> Vec<String>;

    /// What [`Self::deploy`] will run.
    fn commands(&self) -> Vec<Command>;

    /// Makes a plan, reads it, and applies it.
    async fn deploy(&mut self, consent: &Consent) -> Result<Deployed>;

    async fn has_code(&self, function: &str, zip: &[u8]) -> Result<bool>;

    async fn upload(&self, function: &str, zip: &[u8]) -> Result<()>;
}

#[derive(Default)]
pub(super) struct Found {
    pub(super) exists: bool,
    /// It has served requests. One that only exists is a first deployment that did not finish.
    pub(super) is_live: bool,
    pub(super) dns_target: Option<String>,
    /// Reasons to think that going on would do harm. `--yes` alone does not accept them.
    pub(super) risks: Vec<String>,
}

pub(super) struct Deployed {
    pub(super) public_url: Option<String>,
    /// The name or address that the domain must point at.
    pub(super) dns_target: Option<String>,
    /// What the user must do, beside the DNS record, before the public URL can answer.
    pub(super) missing_step: Option<String>,
    pub(super) rotate_function: Option<String>,
}

impl Found {
    /// Other keys or another address suggest that these settings are meant for another deployment.
    pub(super) fn compare(&mut self, settings: &Settings, prefix: Option<&str>, url: Option<&str>) {
        let new_prefix = &settings.secrets.prefix;
        if let Some(prefix) = prefix.filter(|prefix| prefix != new_prefix) {
            self.risks.push(format!(
                "the deployment has the secrets.prefix {prefix}, and would change to the keys \
                 under {new_prefix}"
            ));
        }
        if let (Some(url), Some(new_url)) = (url, &settings.public_url)
            && url.trim_end_matches('/') != new_url
        {
            self.risks.push(format!(
                "the deployment is at {url}, and would move to {new_url}; sign-ins then fail \
                 until Huawei has the new metadata"
            ));
        }
    }
}
