//! `[secrets]`, `[replay]`, `[alerts]` and `[network]`: the services that fedbridge itself relies on.

use std::path::PathBuf;
use std::time::Duration;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use url::{Host, Url};

use super::{SettingsError, Table, urls};
use crate::timestamp::DAY;
use crate::{limits, text};

pub(super) const SECRETS: &[&str] =
    &["store", "dir", "prefix", "region", "endpoint", "project_id", "cache_seconds", "stale_seconds"];
pub(super) const REPLAY: &[&str] = &["store", "table", "region", "endpoint", "url", "allow_plaintext"];
pub(super) const ALERTS: &[&str] = &["kind", "topic", "endpoint", "url"];
pub(super) const NETWORK: &[&str] = &["ca_file", "timeout_seconds", "deadline_seconds"];

#[derive(Debug)]
pub struct Secrets {
    pub store: SecretStore,
    pub prefix: String,
    pub project_id: Option<String>,
    pub cache_seconds: i64,
    /// No cache holds a ring longer than this.
    pub stale_seconds: i64,
}

#[derive(Debug)]
pub enum SecretStore {
    File(PathBuf),
    Aws(Endpoint),
    Csms { url: String },
}

/// Where an AWS service is. What is absent comes from the environment.
#[derive(Clone, Debug)]
pub struct Endpoint {
    pub region: Option<String>,
    pub url: Option<String>,
}

#[derive(Debug)]
pub enum ReplayStore {
    Memory,
    None,
    DynamoDb { table: String, endpoint: Endpoint },
    Redis(Redis),
}

#[derive(Clone, Debug)]
pub struct Redis {
    pub tls: bool,
    pub host: String,
    pub port: u16,
    pub user: Option<String>,
    pub database: u32,
}

#[derive(Debug)]
pub enum Alerts {
    Sns { topic: String, endpoint: Endpoint },
    Smn { topic: String, url: String },
    Webhook { url: String },
}

#[derive(Debug)]
pub struct Network {
    pub extra_roots: Vec<CertificateDer<'static>>,
    pub timeout: Duration,
    pub deadline: Duration,
}

impl Secrets {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        table.allow(&[SECRETS])?;
        let endpoint = Endpoint::read(table)?;
        let store = match table.choice("store", &["file", "aws", "csms"].map(|name| (name, name)))? {
            Some("aws") => SecretStore::Aws(endpoint),
            Some("csms") => {
                let url = endpoint.url.or_else(|| Some(huawei_url("kms", &endpoint.region?)));
                SecretStore::Csms { url: url.ok_or_else(|| table.missing("region"))? }
            }
            _ => SecretStore::File(table.path("dir")?.unwrap_or_else(|| table.beside("secrets"))),
        };
        let cache_seconds = table.number("cache_seconds", 300, 0..=DAY)?;
        Ok(Self {
            store,
            // CSMS allows 64 characters, and `-saml-` with an app's name takes up to 38.
            prefix: table.parsed("prefix", |text| word(text, 26))?.unwrap_or_else(|| "fedbridge".into()),
            project_id: table.parsed("project_id", |text| word(text, 64))?,
            cache_seconds,
            stale_seconds: table.number("stale_seconds", cache_seconds.max(3600), cache_seconds..=DAY)?,
        })
    }
}

impl Endpoint {
    fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        Ok(Self {
            region: table.parsed("region", |text| word(text, 64))?,
            url: table.parsed("endpoint", urls::base_url)?,
        })
    }
}

impl ReplayStore {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        table.allow(&[REPLAY])?;
        Ok(match table.choice("store", &["memory", "dynamodb", "redis", "none"].map(|name| (name, name)))? {
            Some("dynamodb") => Self::DynamoDb { table: table.required("table")?, endpoint: Endpoint::read(table)? },
            Some("redis") => {
                let plaintext = table.flag("allow_plaintext")?.unwrap_or(false);
                Self::Redis(
                    table.parsed("url", |url| Redis::parse(url, plaintext))?.ok_or_else(|| table.missing("url"))?,
                )
            }
            Some("none") => Self::None,
            _ => Self::Memory,
        })
    }
}

impl Redis {
    fn parse(text: &str, allow_plaintext: bool) -> Result<Self, String> {
        let malformed = || "must look like rediss://host:6379/0".to_owned();
        let url =
            Url::parse(text).ok().filter(|url| matches!(url.scheme(), "redis" | "rediss")).ok_or_else(malformed)?;
        let tls = url.scheme() == "rediss";
        if url.password().is_some() || url.query().is_some() {
            return Err("may not hold a password or a query; store the password with `fedbridge keys set redis`".into());
        }
        if !tls && !allow_plaintext && !urls::is_loopback(&url) {
            return Err("must be rediss://, unless `allow_plaintext = true`".into());
        }
        let host = match url.host().ok_or_else(malformed)? {
            Host::Ipv6(address) => address.to_string(),
            other => other.to_string(),
        };
        let database = match url.path().trim_matches('/') {
            "" => 0,
            number => number.parse().map_err(|_| malformed())?,
        };
        let user = percent_encoding::percent_decode_str(url.username()).decode_utf8_lossy().into_owned();
        Ok(Self {
            tls,
            host,
            port: url.port().unwrap_or(6379),
            user: Some(user).filter(|user| !user.is_empty()),
            database,
        })
    }
}

impl Alerts {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        table.allow(&[ALERTS])?;
        let kind = table.choice("kind", &["sns", "smn", "webhook"].map(|name| (name, name)))?;
        let kind = kind.ok_or_else(|| table.missing("kind"))?;
        if kind == "webhook" {
            return Ok(Self::Webhook { url: table.parsed("url", urls::address)?.ok_or_else(|| table.missing("url"))? });
        }
        let (topic, url) = (table.required("topic")?, table.parsed("endpoint", urls::base_url)?);
        match (kind, topic.split(':').collect::<Vec<_>>().as_slice()) {
            ("sns", ["arn", _, "sns", region, _, _]) if word(region, 64).is_ok() => {
                Ok(Self::Sns { endpoint: Endpoint { region: Some((*region).to_owned()), url }, topic })
            }
            ("smn", ["urn", "smn", region, _, _]) if word(region, 64).is_ok() => {
                Ok(Self::Smn { url: url.unwrap_or_else(|| huawei_url("smn", region)), topic })
            }
            _ => Err(table.error(
                "topic",
                "must be arn:PARTITION:sns:REGION:ACCOUNT:NAME for sns, or urn:smn:REGION:PROJECT:NAME for smn",
            )),
        }
    }
}

impl Network {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        table.allow(&[NETWORK])?;
        let mut extra_roots = Vec::new();
        if let Some(path) = table.path("ca_file")? {
            let bytes = table.read_file("ca_file", &path, limits::SMALL_FILE_BYTES)?;
            extra_roots = trust_roots(&bytes).map_err(|problem| table.file_error("ca_file", &path, problem))?;
            table.record_file("ca_file", path, None);
        }
        let seconds = |key, default| table.number(key, default, 1..=300).map(|n| Duration::from_secs(n.unsigned_abs()));
        Ok(Self { extra_roots, timeout: seconds("timeout_seconds", 3)?, deadline: seconds("deadline_seconds", 8)? })
    }
}

pub fn trust_roots(bytes: &[u8]) -> Result<Vec<CertificateDer<'static>>, String> {
    let text = text::decode(bytes).map_err(|error| error.to_string())?;
    // The file travels in every zip.
    if text.contains("PRIVATE KEY-----") {
        return Err("it holds a private key; give only the certificates".into());
    }
    let lines: Vec<_> = text.lines().map(str::trim).collect();
    let roots = CertificateDer::pem_slice_iter(lines.join("\n").as_bytes()).collect::<Result<Vec<_>, _>>();
    let is_usable = |root: &CertificateDer<'static>| rustls::RootCertStore::empty().add(root.clone()).is_ok();
    let roots = roots.ok().filter(|roots| !roots.is_empty() && roots.iter().all(is_usable));
    roots.ok_or_else(|| "it must hold PEM certificates".into())
}

fn huawei_url(service: &str, region: &str) -> String {
    format!("https://{service}.{region}.myhuaweicloud.{}", if region == "eu-west-101" { "eu" } else { "com" })
}

/// Text that is safe in a host name, a path and a header.
pub(super) fn word(text: &str, most: usize) -> Result<String, String> {
    if text.is_empty() || text.len() > most || !text.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b)) {
        return Err(format!("must be up to {most} letters, digits, `-` and `_`"));
    }
    Ok(text.to_owned())
}
