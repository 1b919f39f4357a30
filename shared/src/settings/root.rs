//! The settings as a whole, and how to find a source or an app in them.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use fedbridge_clouds::http::HttpClient;
use fedbridge_clouds::huawei::iam::Iam;
use fedbridge_protocol::identity::{FIRST_SOURCE, TokenRules};
use fedbridge_protocol::{Code, Quoted, Refusal, Timestamp, text};

use super::alerts::Alerts;
use super::bearer::Bearer;
use super::broker::Broker;
use super::deploy::Deploy;
use super::flows::{Meeting, Rotation, Saml};
use super::iam::IamSetup;
use super::kms::KmsSettings;
use super::network::Network;
use crate::apps::{App, CustomerRules};
use crate::huawei_settings::HuaweiSettings;
use crate::replay::ReplaySettings;
use crate::secrets::SecretSettings;
use crate::sources::{Platform, Source, Sources};
use crate::table::{NamedFile, SettingsError};
use crate::web::Brand;

#[derive(Debug)]
pub struct Settings {
    /// Without a final slash. It may be unknown until the first deployment.
    pub public_url: Option<String>,
    pub secrets: SecretSettings,
    pub kms: KmsSettings,
    pub replay: ReplaySettings,
    pub sources: Sources,
    /// The sources of workloads.
    pub platforms: Vec<Platform>,
    pub bearer: Option<Bearer>,
    pub brand: Brand,
    pub cors_origins: Vec<String>,
    pub network: Network,
    pub saml: Saml,
    pub huawei: Arc<HuaweiSettings>,
    /// In a server or a function some may have a fault. [`Settings::app`] gives only a whole one.
    pub apps: BTreeMap<String, App>,
    pub meeting: Option<Meeting>,
    pub broker: Option<Broker>,
    pub iam: IamSetup,
    /// The claims that each line about a user repeats.
    pub logged_claims: Vec<String>,
    pub rotation: Rotation,
    pub alerts: Option<Alerts>,
    pub deploy: Deploy,
    /// The file that all this was read from.
    pub path: PathBuf,
    pub files: Vec<NamedFile>,
}

impl Settings {
    pub fn public_url(&self) -> Result<&str, Refusal> {
        match &self.public_url {
            Some(url) => Ok(url),
            None => Err(Code::Misconfigured
                .because("public_url is not set; set it, or FEDBRIDGE_PUBLIC_URL")),
        }
    }

    /// The path of the public URL; often empty.
    pub fn base_path(&self) -> &str {
        let url = self.public_url.as_deref().unwrap_or_default();
        let (_, host_and_path) = url.split_once("://").unwrap_or_default();
        host_and_path.trim_start_matches(|c| c != '/')
    }

    pub fn login(&self) -> Result<&Source, Refusal> {
        self.sources.first().ok_or_else(|| {
            Code::Misconfigured.because("browser sign-in needs [login] in the settings")
        })
    }

    /// The one that a ticket names. Without a name it is the first.
    pub fn source(&self, name: Option<&str>) -> Result<&Source, Refusal> {
        self.login()?;
        self.sources.require(name.unwrap_or(FIRST_SOURCE))
    }

    /// What a bearer token must say. The functions enforce it, and `inspect` explains it.
    pub fn bearer_rules(&self, now: Timestamp) -> Result<(&Bearer, TokenRules<'_>), Refusal> {
        let Some(bearer) = &self.bearer else {
            return Err(Code::BadToken
                .because("no token is accepted: without a handoff, JSON routes need [bearer]"));
        };
        let rules = TokenRules {
            issuer: &bearer.issuer,
            audience: bearer
                .audience
                .as_deref()
                .map_or_else(|| self.public_url(), Ok)?,
            trust: &bearer.trust,
            now,
            skew: self.saml.skew,
        };
        Ok((bearer, rules))
    }

    pub fn app(&self, name: &str) -> Result<&App, Refusal> {
        match self.apps.get(name) {
            None => Err(Code::UnknownApp.because(format!("there is no app {}", Quoted(name)))),
            Some(App {
                fault: Some(fault), ..
            }) => Err(Code::Misconfigured.because(fault.to_string())),
            Some(app) => Ok(app),
        }
    }

    /// What is wrong with each app whose metadata cannot be used.
    pub fn faults(&self) -> impl Iterator<Item = &SettingsError> {
        self.apps.values().filter_map(|app| app.fault.as_ref())
    }

    /// The sources whose users could enter the app, or else the first.
    pub fn sources_of(&self, app: &App) -> Vec<&Source> {
        let all = self.sources.all().iter();
        match all
            .filter(|source| app.could_admit(source))
            .collect::<Vec<_>>()
        {
            none if none.is_empty() => Vec::from_iter(self.sources.first()),
            sources => sources,
        }
    }

    /// Whether the app's users can be signed out, as far as the settings show.
    pub fn site_signs_out(&self, app: &App) -> bool {
        self.sources_of(app)
            .first()
            .is_some_and(|source| source.signs_out())
    }

    /// The apps that pages offer, each with its label, in the order of those.
    pub fn labelled_apps(&self) -> Vec<(&str, &App)> {
        let ready = self
            .apps
            .values()
            .filter(|app| app.can_start() && app.fault.is_none());
        let mut apps: Vec<_> = ready
            .filter_map(|app| Some((app.label.as_deref()?, app)))
            .collect();
        apps.sort_by_cached_key(|(label, _)| text::reading_order(label));
        apps
    }

    /// The apps that have `token_metadata`.
    pub fn token_apps(&self) -> impl Iterator<Item = &App> {
        self.apps
            .values()
            .filter(|app| app.profile.token_provider().is_some())
    }

    /// The apps that have `customers = true`.
    pub fn customer_apps(&self) -> impl Iterator<Item = (&App, &CustomerRules)> {
        self.apps
            .values()
            .filter_map(|app| Some((app, app.profile.partner()?.customers.as_ref()?)))
    }

    /// A client of our account's IAM. A partner's ID stands for its account, unless `huawei.account_id` is set.
    pub fn iam(&self, http: HttpClient) -> Iam {
        let partner_id = || {
            self.customer_apps()
                .find_map(|(_, rules)| rules.bp_id.clone())
        };
        Iam {
            http,
            url: self.huawei.iam_url.clone(),
            account_id: self.huawei.account_id.clone().or_else(partner_id),
            account_name: self.huawei.account_name.clone(),
        }
    }
}
