//! Reads `[apps.NAME]`, and lists the profiles.

use std::collections::BTreeMap;
use std::sync::Arc;

use fedbridge_protocol::identity::Groups;
use fedbridge_protocol::limits::METADATA_BYTES;
use fedbridge_protocol::saml::{ServiceProvider, scan_certificates};
use fedbridge_protocol::urls::{self, web_url};

use super::app::{App, WatchedMetadata};
use super::generic::{self, Generic};
use super::huawei_iam::{self, HuaweiIam};
use super::huawei_partner::{self, HuaweiPartner};
use super::metadata_files::MetadataFiles;
use super::profile::Profile;
use crate::huawei_settings::HuaweiSettings;
use crate::sources::Sources;
use crate::table::{SettingsError, Table, check_name};

#[derive(Clone, Copy)]
enum Kind {
    HuaweiPartner,
    HuaweiIam,
    Generic,
}

/// Each value of `profile`, with the keys that it reads beside the common ones.
const PROFILES: [(&str, (Kind, &[&str])); 3] = [
    (
        "huawei-partner",
        (Kind::HuaweiPartner, huawei_partner::KEYS),
    ),
    ("huawei-iam", (Kind::HuaweiIam, huawei_iam::KEYS)),
    ("generic", (Kind::Generic, generic::KEYS)),
];

const COMMON_KEYS: &[&str] = &[
    "profile",
    "metadata",
    "metadata_url",
    "sp_entity_id",
    "entity_id",
    "groups",
    "sources",
    "require_acr",
    "start",
    "label",
    "encrypt",
    "signer",
];

pub(crate) fn keys() -> impl Iterator<Item = &'static [&'static str]> {
    [COMMON_KEYS]
        .into_iter()
        .chain(PROFILES.map(|(_, (_, keys))| keys))
}

/// A fault in an app's metadata is kept in that app, and fails no other.
pub(crate) fn read(
    table: &Table<'_>,
    huawei: &Arc<HuaweiSettings>,
    sources: &Sources,
) -> Result<BTreeMap<String, App>, SettingsError> {
    let mut files = MetadataFiles::default();
    let mut apps = BTreeMap::new();
    for name in table.keys() {
        check_name(name).map_err(|problem| table.error(name, problem))?;
        let table = table.table(name)?;
        // A fault is the metadata's if the table reads well without the files.
        let app = match read_app(name, &table, huawei, &mut files) {
            Ok(app) => app,
            Err(fault) => App {
                fault: Some(fault),
                ..read_app(name, &table, huawei, &mut MetadataFiles::skipped())?
            },
        };
        if let Some(unknown) = app
            .sources
            .iter()
            .flatten()
            .find(|name| sources.named(name).is_none())
        {
            return Err(table.error(
                "sources",
                format!("has {unknown:?}, which is not in [sources]"),
            ));
        }
        apps.insert(name.to_owned(), app);
    }
    Ok(apps)
}

fn read_app(
    name: &str,
    table: &Table<'_>,
    huawei: &Arc<HuaweiSettings>,
    files: &mut MetadataFiles,
) -> Result<App, SettingsError> {
    let Some((kind, own_keys)) = table.choice("profile", &PROFILES)? else {
        table.allow(&keys().collect::<Vec<_>>())?;
        return Err(table.missing("profile"));
    };
    table.allow(&[COMMON_KEYS, own_keys])?;

    let provider = read_provider(table, files)?;
    let profile = match kind {
        Kind::HuaweiPartner => Profile::HuaweiPartner(HuaweiPartner::read(table, huawei)?),
        Kind::HuaweiIam => Profile::HuaweiIam(HuaweiIam::read(table, huawei, files)?),
        Kind::Generic => Profile::Generic(Generic::read(table, &provider)?),
    };
    let groups = match kind {
        // A customer enters only their own account.
        Kind::HuaweiPartner => table.groups("groups")?.unwrap_or(Groups::ALL),
        Kind::HuaweiIam | Kind::Generic => table.required_groups("groups")?,
    };
    let app = App {
        name: name.to_owned(),
        label: table.text("label")?,
        groups,
        sources: table.list("sources")?,
        released_groups: table.groups("released_groups")?.unwrap_or(Groups::ALL),
        required_acr: table.required_acr()?,
        allows_start: table.flag("start")?.unwrap_or(true),
        encrypt: table.flag("encrypt")?.unwrap_or(false),
        watched: read_watched(table, files)?,
        entity_id: table.text("entity_id")?,
        provider,
        profile,
        fault: None,
    };
    if files.are_skipped {
        return Ok(app);
    }
    if app.needs_signed_requests() && app.provider.signing_keys.is_empty() {
        return Err(table.error(
            "metadata",
            app.provider.with_skipped(
                "has no RSA signing key of 2048 bits or more, so no request could be verified",
            ),
        ));
    }
    if app.encrypt
        && app
            .providers()
            .any(|provider| provider.encryption_key.is_none())
    {
        return Err(table.error(
            "encrypt",
            app.provider
                .with_skipped("needs an RSA encryption key of 2048 bits or more in the metadata"),
        ));
    }
    Ok(app)
}

/// From `metadata`, or from `acs_url` in a profile that has that key.
fn read_provider(
    table: &Table<'_>,
    files: &mut MetadataFiles,
) -> Result<Arc<ServiceProvider>, SettingsError> {
    let entity_id = table.text("sp_entity_id")?;
    // It is kept as written, since a request must name it exactly.
    let Some(acs_url) = table.parsed("acs_url", |url| web_url(url).map(|_| url.to_owned()))? else {
        return match files.provider(table, "metadata", entity_id.as_deref())? {
            Some(provider) => Ok(provider),
            None if table.text("metadata_url")?.is_some() => Err(table.error(
                "metadata",
                "is required: `metadata_url` is only watched for changes, so download that file \
                 and name it here",
            )),
            None => Err(table.missing("metadata")),
        };
    };
    if table.text("metadata")?.is_some() {
        return Err(table.error("acs_url", "takes the place of `metadata`; keep one of them"));
    }
    for key in ["encrypt", "require_signed_requests"] {
        if table.flag(key)? == Some(true) {
            return Err(table.error(
                key,
                "needs the service provider's key, so use `metadata` in place of `acs_url`",
            ));
        }
    }
    let entity_id =
        entity_id.ok_or_else(|| table.error("sp_entity_id", "is required with `acs_url`"))?;
    Ok(Arc::new(ServiceProvider::without_metadata(
        entity_id, acs_url,
    )))
}

fn read_watched(
    table: &Table<'_>,
    files: &MetadataFiles,
) -> Result<Option<WatchedMetadata>, SettingsError> {
    let Some(url) = table.parsed("metadata_url", urls::address)? else {
        return Ok(None);
    };
    let Some(path) = table.path("metadata")? else {
        return Err(table.error(
            "metadata_url",
            "needs `metadata`, the file to compare it with",
        ));
    };
    if files.are_skipped {
        return Ok(None);
    }
    let packaged = table.read_file("metadata", &path, METADATA_BYTES)?;
    Ok(Some(WatchedMetadata {
        url,
        certificates: scan_certificates(&packaged),
    }))
}
