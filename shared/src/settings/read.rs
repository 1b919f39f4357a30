//! Reads the file table by table, and refuses tables that do not fit together.

use std::path::Path;
use std::sync::Arc;

use fedbridge_clouds::Variables;
use fedbridge_protocol::{limits, text, urls};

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
use crate::apps::{self};
use crate::files;
use crate::functions::Function;
use crate::huawei_settings::{self, HuaweiSettings};
use crate::replay::ReplaySettings;
use crate::secrets::SecretSettings;
use crate::sources::{self, Source};
use crate::table::{self, ReadFile, SettingsError, Table, TableKeys};

use super::root::Settings;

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
