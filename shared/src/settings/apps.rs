//! `[apps.NAME]`: one service provider each.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use super::stores::word;
use super::{Huawei, SettingsError, Table, urls};
use crate::identity::Member;
use crate::keys::Secret;
use crate::saml::{Metadata, NameIdFormat, ServiceProvider};
use crate::web::Route;
use crate::{Code, Refusal, limits};

pub(super) const COMMON: &[&str] = &["profile", "metadata", "sp_entity_id", "entity_id", "groups", "encrypt"];
pub(super) const PARTNER: &[&str] = &["bp_id", "account_type", "mobile_leading_zeros", "bind_url"];
pub(super) const IAM: &[&str] = &["idp_id", "sso_type", "token_metadata", "released_groups"];
pub(super) const GENERIC: &[&str] = &[
    "attributes",
    "fixed_attributes",
    "released_groups",
    "name_id",
    "sign",
    "require_signed_requests",
    "polls_metadata",
];

#[derive(Debug)]
pub struct App {
    pub name: String,
    pub provider: Arc<ServiceProvider>,
    pub groups: Groups,
    /// Which of a user's groups the service provider is told of.
    pub released_groups: Groups,
    pub encrypt: bool,
    pub profile: Profile,
    entity_id: Option<String>,
}

#[derive(Debug)]
pub enum Profile {
    Partner(Partner),
    Iam(Iam),
    Generic(Generic),
}

#[derive(Debug)]
pub struct Partner {
    pub bp_id: Option<String>,
    pub account_type: Option<String>,
    pub mobile_leading_zeros: bool,
    pub bind_url: Option<String>,
}

#[derive(Debug)]
pub struct Iam {
    pub account_id: String,
    pub idp_id: String,
    pub as_iam_user: bool,
    pub token_provider: Option<Arc<ServiceProvider>>,
}

#[derive(Debug)]
pub struct Generic {
    /// Attribute name to claim.
    pub attributes: BTreeMap<String, String>,
    pub fixed_attributes: BTreeMap<String, Vec<String>>,
    pub name_id: Option<NameIdFormat>,
    pub signing: Signing,
    pub require_signed_requests: bool,
    pub polls_metadata: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signing {
    Assertion,
    Response,
    Both,
}

#[derive(Debug)]
pub enum Groups {
    Everyone,
    Listed(BTreeSet<String>),
}

impl App {
    pub fn entity_id(&self, public_url: &str) -> String {
        self.entity_id.clone().unwrap_or_else(|| Route::SamlMetadata.url(public_url, &self.name))
    }

    pub fn secret(&self) -> Secret {
        Secret::Saml(self.name.clone())
    }

    pub fn needs_signed_requests(&self) -> bool {
        match &self.profile {
            Profile::Generic(generic) => generic.require_signed_requests || self.provider.signs_requests,
            _ => true,
        }
    }

    /// The service providers that trust this app's key.
    pub fn providers(&self) -> impl Iterator<Item = &ServiceProvider> {
        let token = if let Profile::Iam(iam) = &self.profile { iam.token_provider.as_deref() } else { None };
        [self.provider.as_ref()].into_iter().chain(token)
    }
}

impl Profile {
    pub fn may_be_pairwise(&self) -> bool {
        matches!(self, Self::Generic(Generic { name_id: None | Some(NameIdFormat::Persistent), .. }))
    }
}

impl Groups {
    pub fn contains(&self, group: &str) -> bool {
        match self {
            Self::Everyone => true,
            Self::Listed(groups) => groups.contains(group),
        }
    }

    pub fn includes(&self, member: &Member) -> bool {
        matches!(self, Self::Everyone) || member.groups().iter().any(|group| self.contains(group))
    }

    /// `setting` names the list in the log.
    pub fn admit(&self, member: &Member, setting: &str) -> Result<(), Refusal> {
        if self.includes(member) {
            return Ok(());
        }
        Err(Code::NotPermitted.because(format!("the user is in none of {setting}; {}", member.describe_groups())))
    }

    pub(super) fn read(table: &Table<'_>, key: &str) -> Result<Option<Self>, SettingsError> {
        let Some(names) = table.list(key)? else { return Ok(None) };
        match (names.iter().any(|name| name == "*"), names.len()) {
            (true, 1) => Ok(Some(Self::Everyone)),
            (true, _) => {
                Err(table.error(key, "has \"*\", which is everyone, beside other groups; choose one or the other"))
            }
            (false, _) => Ok(Some(Self::Listed(names.into_iter().collect()))),
        }
    }

    pub(super) fn required(table: &Table<'_>) -> Result<Self, SettingsError> {
        Self::read(table, "groups")?
            .ok_or_else(|| table.error("groups", "is required: list who may enter, or [\"*\"] for everyone"))
    }
}

pub(super) fn read(apps: &Table<'_>, huawei: &Huawei) -> Result<BTreeMap<String, App>, SettingsError> {
    let mut files = MetadataFiles::default();
    let app = |name: &str| {
        if word(name, 32).is_err() || name.contains(|c: char| c.is_ascii_uppercase()) {
            return Err(apps.error(name, "must be named with up to 32 lower-case letters, digits, `-` and `_`"));
        }
        Ok((name.to_owned(), read_app(name, &apps.table(name)?, huawei, &mut files)?))
    };
    apps.keys().map(app).collect()
}

fn read_app(name: &str, table: &Table<'_>, huawei: &Huawei, files: &mut MetadataFiles) -> Result<App, SettingsError> {
    let profiles = [("huawei-partner", PARTNER), ("huawei-iam", IAM), ("generic", GENERIC)];
    let Some(keys) = table.choice("profile", &profiles)? else {
        table.allow(&[COMMON, PARTNER, IAM, GENERIC])?;
        return Err(table.missing("profile"));
    };
    table.allow(&[COMMON, keys])?;
    let provider =
        files.provider(table, "metadata", table.text("sp_entity_id")?)?.ok_or_else(|| table.missing("metadata"))?;
    let profile = if keys == PARTNER {
        Profile::Partner(read_partner(table, huawei)?)
    } else if keys == IAM {
        Profile::Iam(read_iam(table, huawei, files.provider(table, "token_metadata", None)?)?)
    } else {
        Profile::Generic(read_generic(table, &provider)?)
    };
    let groups = match profile {
        // A customer enters their own account.
        Profile::Partner(_) => Groups::read(table, "groups")?.unwrap_or(Groups::Everyone),
        _ => Groups::required(table)?,
    };
    let app = App {
        name: name.to_owned(),
        groups,
        released_groups: Groups::read(table, "released_groups")?.unwrap_or(Groups::Everyone),
        encrypt: table.flag("encrypt")?.unwrap_or(false),
        entity_id: table.text("entity_id")?,
        provider,
        profile,
    };
    if app.needs_signed_requests() && app.provider.signing_keys.is_empty() {
        return Err(
            table.error("metadata", "has no RSA signing key of 2048 bits or more, so no request could be verified")
        );
    }
    if app.encrypt && app.providers().any(|provider| provider.encryption_key.is_none()) {
        return Err(table.error("encrypt", "needs an RSA encryption key of 2048 bits or more in the metadata"));
    }
    Ok(app)
}

fn read_partner(table: &Table<'_>, huawei: &Huawei) -> Result<Partner, SettingsError> {
    let account_type = table.text("account_type")?;
    if account_type.is_some() {
        Huawei::need(table, "account_type", "auth_url", huawei.auth_url.as_ref())?;
    }
    Ok(Partner {
        bp_id: table.text("bp_id")?,
        account_type,
        mobile_leading_zeros: table.flag("mobile_leading_zeros")?.unwrap_or(true),
        bind_url: table.parsed("bind_url", urls::address)?,
    })
}

fn read_iam(
    table: &Table<'_>,
    huawei: &Huawei,
    token_provider: Option<Arc<ServiceProvider>>,
) -> Result<Iam, SettingsError> {
    Ok(Iam {
        account_id: Huawei::need(table, "profile", "account_id", huawei.account_id.as_ref())?,
        idp_id: table.parsed("idp_id", |text| word(text, 64))?.ok_or_else(|| table.missing("idp_id"))?,
        as_iam_user: table.choice("sso_type", &[("virtual_user", false), ("iam_user", true)])?.unwrap_or(false),
        token_provider,
    })
}

fn read_generic(table: &Table<'_>, provider: &ServiceProvider) -> Result<Generic, SettingsError> {
    let signings = [("assertion", Signing::Assertion), ("response", Signing::Response), ("both", Signing::Both)];
    let generic = Generic {
        attributes: table.map("attributes", Table::text)?,
        fixed_attributes: table.map("fixed_attributes", Table::list)?,
        name_id: table.choice("name_id", &NameIdFormat::SETTINGS)?,
        signing: table.choice("sign", &signings)?.unwrap_or(Signing::Assertion),
        require_signed_requests: table.flag("require_signed_requests")?.unwrap_or(false),
        polls_metadata: table.flag("polls_metadata")?.unwrap_or(false),
    };
    if generic.signing == Signing::Response && provider.wants_signed_assertions {
        return Err(
            table.error("sign", "must be \"assertion\" or \"both\", since the metadata has WantAssertionsSigned")
        );
    }
    if let Some(name) = generic.fixed_attributes.keys().find(|name| generic.attributes.contains_key(*name)) {
        return Err(table.error("fixed_attributes", format!("has {name:?}, which `attributes` has too")));
    }
    Ok(generic)
}

/// Each file is parsed once, however many apps name it.
#[derive(Default)]
struct MetadataFiles(BTreeMap<PathBuf, Metadata>);

impl MetadataFiles {
    fn provider(
        &mut self,
        table: &Table<'_>,
        key: &str,
        entity_id: Option<String>,
    ) -> Result<Option<Arc<ServiceProvider>>, SettingsError> {
        use std::collections::btree_map::Entry;
        let Some(path) = table.path(key)? else { return Ok(None) };
        let metadata = match self.0.entry(path.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let bytes = table.read_file(key, &path, limits::METADATA_BYTES)?;
                new.insert(Metadata::parse(&bytes).map_err(|error| table.file_error(key, &path, error))?)
            }
        };
        let provider = metadata.provider(entity_id.as_deref()).map_err(|error| table.file_error(key, &path, error))?;
        table.record_file(key, path, Some(provider.entity_id.clone()));
        Ok(Some(Arc::new(provider)))
    }
}
