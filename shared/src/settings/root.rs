//! The settings as a whole, and what follows from them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fedbridge_clouds::Variables;
use fedbridge_clouds::http::HttpClient;
use fedbridge_clouds::huawei::iam::Iam;
use fedbridge_protocol::identity::{FIRST_SOURCE, TokenRules};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::{Code, Quoted, Refusal, Timestamp, limits, text, urls};

use super::accounts::ACCOUNT;
use super::alerts::{ALERTS, Alerts};
use super::bearer::{BEARER, Bearer};
use super::broker::{BROKER, Broker};
use super::deploy::{DEPLOY, Deploy};
use super::flows::{self, Meeting, Rotation, Saml};
use super::iam::{IAM, IamSetup};
use super::kms::{KMS, KmsSettings};
use super::location;
use super::network::{NETWORK, Network};
use super::pages::{self, PAGES};
use super::rules::RULE;
use crate::apps::{self, App, CustomerRules};
use crate::files;
use crate::functions::{Function, Names};
use crate::huawei_settings::{self, HuaweiSettings};
use crate::replay::ReplaySettings;
use crate::secrets::SecretSettings;
use crate::sources::{self, Platform, Source, Sources, TokenKeys};
use crate::table::{self, NamedFile, ReadFile, SettingsError, Table, TableKeys};
use crate::web::Brand;

const TOP: &[&str] = &[
    "public_url",
    "secrets",
    "kms",
    "replay",
    "login",
    "sources",
    "bearer",
    "pages",
    "cors",
    "network",
    "saml",
    "huawei",
    "apps",
    "meeting",
    "broker",
    "access",
    "iam",
    "log",
    "rotation",
    "alerts",
    "deploy",
];
const LOG: &[&str] = &["claims"];
const CORS: &[&str] = &["origins"];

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

/// Every key, by table. A table may be listed several times.
pub fn all_keys() -> Vec<TableKeys> {
    let mut all = vec![("", TOP)];
    all.extend(SecretSettings::keys().map(|keys| ("secrets", keys)));
    all.extend(ReplaySettings::keys().map(|keys| ("replay", keys)));
    all.push(("kms", KMS));
    all.extend(sources::keys().flat_map(|keys| [("login", keys), ("sources.NAME", keys)]));
    all.extend([
        ("sources.NAME", sources::platform_keys()),
        ("bearer", BEARER),
        ("pages", PAGES),
        ("cors", CORS),
        ("network", NETWORK),
        ("saml", flows::SAML),
        ("huawei", huawei_settings::KEYS),
    ]);
    all.extend(apps::keys().map(|keys| ("apps.NAME", keys)));
    all.extend([
        ("meeting", flows::MEETING),
        ("broker", BROKER),
        ("broker.accounts.NAME", ACCOUNT),
        ("access.NAME", RULE),
        ("iam", IAM),
        ("log", LOG),
        ("rotation", flows::ROTATION),
        ("alerts", ALERTS),
        ("deploy", DEPLOY),
    ]);
    all
}

impl Settings {
    /// Finds the file, unless it is given, and reads it.
    pub fn load(given: Option<&Path>, variables: &Variables) -> Result<Self, SettingsError> {
        Self::read(&location::find(given, variables)?, variables, &files::read)
    }

    /// The same for what serves users, where broken metadata fails only its own app.
    pub fn load_to_serve(
        given: Option<&Path>,
        variables: &Variables,
    ) -> Result<Self, SettingsError> {
        Self::read_with_faults(&location::find(given, variables)?, variables, &files::read)
    }

    pub fn read(
        path: &Path,
        variables: &Variables,
        read: ReadFile<'_>,
    ) -> Result<Self, SettingsError> {
        let settings = Self::read_with_faults(path, variables, read)?;
        let fault = settings.faults().next().cloned();
        fault.map_or(Ok(settings), Err)
    }

    /// It leaves the faults of metadata in their apps.
    pub fn read_with_faults(
        path: &Path,
        variables: &Variables,
        read: ReadFile<'_>,
    ) -> Result<Self, SettingsError> {
        let in_file = |problem: String| SettingsError {
            place: path.display().to_string(),
            problem,
        };
        let bytes =
            read(path, limits::SMALL_FILE_BYTES).map_err(|error| in_file(error.to_string()))?;
        let text = text::decode(&bytes).map_err(|error| in_file(error.to_string()))?;
        let all_keys = all_keys();
        let source = table::Source::new(path, &text, variables, &all_keys, read);
        let document = source.parse()?;
        let top = Table::top(&source, document.get_ref());
        let mut settings = Self::from_table(path, &top)?;
        settings.files = source.finish()?;
        Ok(settings)
    }

    fn from_table(path: &Path, top: &Table<'_>) -> Result<Self, SettingsError> {
        top.allow(&[TOP])?;
        let huawei = Arc::new(HuaweiSettings::read(&top.table("huawei")?)?);
        let iam = IamSetup::read(&top.table("iam")?)?;
        let logged_claims = logged_claims(&top.table("log")?)?;
        let platforms = sources::platforms(top, &logged_claims)?;
        let broker = Broker::read(top, &huawei, iam.setup_agency.as_ref(), &platforms)?;
        let mut kept = logged_claims.clone();
        kept.extend(
            broker
                .as_ref()
                .and_then(|broker| broker.session_name_claim.clone()),
        );
        let sources = sources::read(top, &kept)?;
        let secrets = SecretSettings::read(&top.table("secrets")?)?;
        let settings = Self {
            public_url: top.parsed("public_url", urls::base_url)?,
            kms: KmsSettings::read(top, &secrets)?,
            secrets,
            replay: ReplaySettings::read(&top.table("replay")?)?,
            bearer: Bearer::read(&top.table("bearer")?, &sources, &platforms, &kept)?,
            brand: pages::read(&top.table("pages")?, sources.first())?,
            cors_origins: cors_origins(&top.table("cors")?)?,
            network: Network::read(&top.table("network")?)?,
            saml: Saml::read(&top.table("saml")?)?,
            apps: apps::read(&top.table("apps")?, &huawei, &sources)?,
            meeting: top
                .table("meeting")?
                .read_if_present(|table| Meeting::read(table, &huawei))?,
            broker,
            iam,
            logged_claims,
            rotation: Rotation::read(&top.table("rotation")?)?,
            alerts: top.table("alerts")?.read_if_present(Alerts::read)?,
            deploy: Deploy::read(&top.table("deploy")?)?,
            path: path.to_owned(),
            files: Vec::new(),
            sources,
            platforms,
            huawei,
        };
        settings.require_platforms_apart(top)?;
        if settings.sources.is_empty() && !settings.apps.is_empty() {
            return Err(top.error("apps", "needs [login], which says where users sign in"));
        }
        let has_callers = !settings.sources.is_empty()
            || settings.bearer.is_some()
            || !settings.platforms.is_empty();
        if settings.broker.is_some() && !has_callers {
            return Err(top.error(
                "broker",
                "needs [login] or [bearer], which say who the user is",
            ));
        }
        if settings.meeting.is_some() && settings.bearer.is_none() {
            return Err(top.error(
                "meeting",
                "needs a handoff [login] or [bearer], which say whose tokens to accept",
            ));
        }
        if settings.is_on(Function::Customer) && settings.bearer.is_none() {
            return Err(top.error(
                "apps",
                "has `customers`, which with OIDC needs [bearer] to say whose tokens to accept",
            ));
        }
        Ok(settings)
    }

    /// So that a workload's token works on no other route, and a person's is never taken for one.
    fn require_platforms_apart(&self, top: &Table<'_>) -> Result<(), SettingsError> {
        let tokens = self.sources.all().iter().filter_map(Source::tokens);
        let of_bearer = self.bearer.iter().map(|bearer| &bearer.issuer);
        let of_people: Vec<_> = tokens
            .map(|tokens| &tokens.issuer)
            .chain(of_bearer)
            .collect();
        match self
            .platforms
            .iter()
            .find(|platform| of_people.contains(&&platform.issuer))
        {
            Some(platform) => Err(top.table("sources")?.table(platform.name())?.error(
                "issuer",
                "also issues the tokens of people; workloads need one of their own",
            )),
            None => Ok(()),
        }
    }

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

    /// What verifies the tokens of each source, and bearer tokens.
    pub(crate) fn token_keys(&self) -> impl Iterator<Item = &TokenKeys> {
        let of_sources = self.sources.all().iter().filter_map(Source::token_keys);
        let of_platforms = self.platforms.iter().map(|platform| &platform.keys);
        of_sources
            .chain(of_platforms)
            .chain(self.bearer.as_ref().map(|bearer| &bearer.keys))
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
}

fn logged_claims(table: &Table<'_>) -> Result<Vec<String>, SettingsError> {
    table.allow(&[LOG])?;
    let mut claims = table.list("claims")?.unwrap_or_default();
    claims.sort();
    claims.dedup();
    // Each travels in tickets, and some of those in URLs.
    if claims.len() > 8 {
        return Err(table.error("claims", "can have eight at most"));
    }
    Ok(claims)
}

fn cors_origins(table: &Table<'_>) -> Result<Vec<String>, SettingsError> {
    table.allow(&[CORS])?;
    let mut origins = Vec::new();
    for origin in table.list("origins")?.unwrap_or_default() {
        origins.push(urls::origin(&origin).map_err(|problem| table.error("origins", problem))?);
    }
    Ok(origins)
}

#[cfg(test)]
mod tests;
