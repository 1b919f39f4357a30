//! `fedbridge.toml`, read into values that are known to be good. `docs/settings.md` describes every key.

mod apps;
mod flows;
mod huawei;
mod login;
mod stores;
mod table;
mod urls;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

pub use apps::{App, Generic, Groups, Iam, Partner, Profile, Signing};
pub use flows::{Broker, Meeting, Rotation, Saml};
pub use huawei::Huawei;
pub use login::{Bearer, ClientAuth, Login, LoginKind, OidcClient, Scope, TokenKeys};
pub use stores::{Alerts, Endpoint, Network, Redis, ReplayStore, SecretStore, Secrets, trust_roots};
pub use table::SettingsError;
use table::{Source, Table};
pub use urls::{base_url, is_loopback, web_url};

use crate::error::Quoted;
use crate::identity::ClaimNames;
use crate::{Code, Refusal, limits, text};

const TOP: &[&str] = &[
    "public_url",
    "secrets",
    "replay",
    "login",
    "bearer",
    "cors",
    "network",
    "saml",
    "huawei",
    "apps",
    "meeting",
    "broker",
    "rotation",
    "alerts",
];
const CORS: &[&str] = &["origins"];

/// Every key, by table.
pub const KEYS: &[(&str, &[&str])] = &[
    ("", TOP),
    ("secrets", stores::SECRETS),
    ("replay", stores::REPLAY),
    ("login", login::LOGIN),
    ("bearer", login::BEARER),
    ("cors", CORS),
    ("network", stores::NETWORK),
    ("saml", flows::SAML),
    ("huawei", huawei::HUAWEI),
    ("apps.NAME", apps::COMMON),
    ("apps.NAME", apps::PARTNER),
    ("apps.NAME", apps::IAM),
    ("apps.NAME", apps::GENERIC),
    ("meeting", flows::MEETING),
    ("broker", flows::BROKER),
    ("rotation", flows::ROTATION),
    ("alerts", stores::ALERTS),
];

/// Reads a file, and fails if it has more bytes than the limit.
pub type ReadFile<'a> = &'a dyn Fn(&Path, usize) -> std::io::Result<Vec<u8>>;

#[derive(Debug)]
pub struct Settings {
    /// Without a final slash. It may be unknown until the first deployment.
    pub public_url: Option<String>,
    pub secrets: Secrets,
    pub replay: ReplayStore,
    pub login: Option<Login>,
    pub claims: ClaimNames,
    pub bearer: Option<Bearer>,
    pub cors_origins: Vec<String>,
    pub network: Network,
    pub saml: Saml,
    pub huawei: Huawei,
    pub apps: BTreeMap<String, App>,
    pub meeting: Option<Meeting>,
    pub broker: Option<Broker>,
    pub rotation: Rotation,
    pub alerts: Option<Alerts>,
    /// The files that the settings name.
    pub files: Vec<NamedFile>,
}

#[derive(Debug)]
pub struct NamedFile {
    pub path: PathBuf,
    /// Where its name stands in the decoded settings; absent when a variable gave it.
    pub span: Option<Range<usize>>,
    /// For metadata, the entity in use.
    pub entity_id: Option<String>,
}

impl Settings {
    pub fn read(path: &Path, variables: &[(String, String)], read: ReadFile<'_>) -> Result<Self, SettingsError> {
        let at_file = |problem: String| SettingsError { place: path.display().to_string(), problem };
        let bytes = read(path, limits::SMALL_FILE_BYTES).map_err(|error| at_file(error.to_string()))?;
        let text = text::decode(&bytes).map_err(|error| at_file(error.to_string()))?;
        let source = Source::new(path, &text, variables, read);
        let document = source.parse()?;
        let top = Table::top(&source, document.get_ref());
        top.allow(&[TOP])?;

        let login_table = top.table("login")?;
        let login = login_table.read_if_present(Login::read)?;
        let huawei = Huawei::read(&top.table("huawei")?)?;
        let mut settings = Self {
            public_url: top.parsed("public_url", urls::base_url)?,
            secrets: Secrets::read(&top.table("secrets")?)?,
            replay: ReplayStore::read(&top.table("replay")?)?,
            claims: login::claim_names(&login_table, login.as_ref())?,
            bearer: Bearer::read(&top.table("bearer")?, login.as_ref())?,
            cors_origins: cors_origins(&top.table("cors")?)?,
            network: Network::read(&top.table("network")?)?,
            saml: Saml::read(&top.table("saml")?)?,
            apps: apps::read(&top.table("apps")?, &huawei)?,
            meeting: top.table("meeting")?.read_if_present(|table| Meeting::read(table, &huawei))?,
            broker: top.table("broker")?.read_if_present(|table| Broker::read(table, &huawei))?,
            rotation: Rotation::read(&top.table("rotation")?)?,
            alerts: top.table("alerts")?.read_if_present(Alerts::read)?,
            files: Vec::new(),
            login,
            huawei,
        };
        if settings.login.is_none() && !settings.apps.is_empty() {
            return Err(top.error("apps", "needs [login], which says where users sign in"));
        }
        if settings.broker.is_some() && settings.login.is_none() && settings.bearer.is_none() {
            return Err(top.error("broker", "needs [login] or [bearer], which say who the user is"));
        }
        if settings.meeting.is_some() && settings.bearer.is_none() {
            return Err(top.error("meeting", "needs a handoff [login] or [bearer], which say whose tokens to accept"));
        }
        settings.files = source.finish()?;
        Ok(settings)
    }

    pub fn public_url(&self) -> Result<&str, Refusal> {
        let missing = || Code::Misconfigured.because("public_url is not set; set it, or FEDBRIDGE_PUBLIC_URL");
        self.public_url.as_deref().ok_or_else(missing)
    }

    /// The path of the public URL; often empty.
    pub fn base_path(&self) -> &str {
        let rest = self.public_url.as_deref().and_then(|url| url.split_once("://")).map_or("", |(_, rest)| rest);
        rest.split_at(rest.find('/').unwrap_or(rest.len())).1
    }

    pub fn login(&self) -> Result<&Login, Refusal> {
        self.login.as_ref().ok_or_else(|| Code::Misconfigured.because("browser sign-in needs [login] in the settings"))
    }

    pub fn app(&self, name: &str) -> Result<&App, Refusal> {
        self.apps.get(name).ok_or_else(|| Code::UnknownApp.because(format!("there is no app {}", Quoted(name))))
    }

    /// The apps that have `token_metadata`.
    pub fn token_apps(&self) -> impl Iterator<Item = &App> {
        self.apps.values().filter(|app| matches!(&app.profile, Profile::Iam(iam) if iam.token_provider.is_some()))
    }
}

fn cors_origins(table: &Table<'_>) -> Result<Vec<String>, SettingsError> {
    table.allow(&[CORS])?;
    let origins = table.list("origins")?.unwrap_or_default();
    origins.iter().map(|origin| urls::origin(origin).map_err(|problem| table.error("origins", problem))).collect()
}
