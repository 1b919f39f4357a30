//! Which functions, stores and secrets the settings call for.

use fedbridge_protocol::keys::Secret;

use super::alerts::Alerts;
use crate::functions::{Function, Names};
use crate::sources::{Source, TokenKeys};

use super::root::Settings;

impl Settings {
    /// Whether these settings turn the function's flow on.
    pub fn is_on(&self, function: Function) -> bool {
        match function {
            Function::SamlLogin | Function::AcsPost => !self.apps.is_empty(),
            Function::MeetingSignature => self.meeting.is_some(),
            Function::FederationUrl => self.broker.is_some(),
            Function::FederationToken => self.token_apps().next().is_some(),
            Function::Customer => self.customer_apps().next().is_some(),
            Function::Rotate => true,
        }
    }

    /// The functions that answer requests under these settings.
    pub fn flows(&self) -> impl Iterator<Item = Function> {
        let all = Function::ALL.iter().copied();
        all.filter(|function| *function != Function::Rotate && self.is_on(*function))
    }

    pub fn needs_replay_store(&self) -> bool {
        self.flows().any(Function::needs_replay_store)
    }

    /// The function's declared secrets, without those that these settings make no use of.
    pub fn secrets_of(&self, function: Function) -> Vec<Secret> {
        let names = Names {
            sources: self
                .sources
                .all()
                .iter()
                .filter_map(|source| source.trust.source.as_deref())
                .collect(),
            apps: self.apps.keys().map(String::as_str).collect(),
            token_apps: self.token_apps().map(|app| app.name.as_str()).collect(),
        };
        let mut secrets = function.secrets(&names);
        secrets.retain(|secret| self.uses(secret));
        secrets
    }

    /// The secrets of all functions, which are the ones that `rotate` looks after.
    pub fn secrets_in_use(&self) -> Vec<Secret> {
        self.secrets_of(Function::Rotate)
    }

    /// Whether a function needs this secret under these settings.
    pub fn uses(&self, secret: &Secret) -> bool {
        match secret {
            Secret::Saml(app) => self.apps.contains_key(app),
            Secret::Ticket => self.is_on(Function::SamlLogin),
            Secret::Grant => {
                self.is_on(Function::FederationUrl) || self.is_on(Function::FederationToken)
            }
            Secret::Handoff => self.token_keys().any(|keys| keys.secret() == Some(secret)),
            // They have no key to create, check or rotate.
            Secret::Rotation | Secret::Owner => false,
            Secret::Oidc | Secret::Login | Secret::Source(_) => {
                self.sources.secrets().any(|own| own == secret)
            }
            Secret::Meeting => self.meeting.is_some(),
            Secret::Broker => self.broker.is_some(),
            Secret::Redis => self.replay.has_password(),
            Secret::Alert => self.alerts.as_ref().is_some_and(Alerts::are_posted),
            Secret::Pairwise | Secret::Webhook | Secret::IamAdmin | Secret::PartnerApi => {
                self.apps.values().any(|app| app.profile.uses(secret))
            }
        }
    }

    /// What verifies the tokens of each source, and bearer tokens.
    pub(crate) fn token_keys(&self) -> impl Iterator<Item = &TokenKeys> {
        let of_sources = self.sources.all().iter().filter_map(Source::token_keys);
        let of_platforms = self.platforms.iter().map(|platform| &platform.keys);
        of_sources
            .chain(of_platforms)
            .chain(self.bearer.as_ref().map(|bearer| &bearer.keys))
    }
}
