//! `[access]`, and the tables `agencies`, each of whose entries is a rule too.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use fedbridge_clouds::huawei::iam::TemporaryKeys;
use fedbridge_protocol::identity::{Groups, RequiredAcr};
use fedbridge_protocol::{Quoted, Timestamp};

use super::accounts::{Account, OWN_ACCOUNT, Places};
use super::workloads::Workloads;
use crate::sources::Platform;
use crate::table::{SettingsError, Table, is_word};

pub(super) const RULE: &[&str] = &[
    "groups",
    "users",
    "source",
    "claims",
    "agencies",
    "accounts",
    "require_acr",
    "max_seconds",
    "until",
];
pub(super) const MAX_SECONDS: RangeInclusive<i64> = TemporaryKeys::DURATION;
/// IAM's limit.
pub const AGENCY_NAME_CHARS: usize = 64;

/// It only allows.
#[derive(Debug)]
pub struct Rule {
    /// For an entry of a table `agencies`, the name of that setting.
    pub name: String,
    pub groups: Groups,
    pub users: BTreeSet<String>,
    /// With these it has no group and no user.
    pub workloads: Option<Workloads>,
    pub agencies: BTreeSet<String>,
    pub places: Places,
    pub required_acr: RequiredAcr,
    pub max_seconds: Option<i64>,
    pub until: Option<Timestamp>,
}

impl Rule {
    /// One agency for these groups, without conditions.
    pub fn plain(name: String, groups: Groups, account: Option<&str>, agency: String) -> Self {
        Self {
            name,
            groups,
            users: BTreeSet::new(),
            workloads: None,
            agencies: BTreeSet::from([agency]),
            places: Places::only(account),
            required_acr: RequiredAcr::default(),
            max_seconds: None,
            until: None,
        }
    }

    /// Those of `table.agencies`, which is the broker's own table or an account's.
    pub(super) fn listed(
        table: &Table<'_>,
        account: Option<&str>,
    ) -> Result<Vec<Self>, SettingsError> {
        let place = account
            .map(|name| format!("accounts.{name}."))
            .unwrap_or_default();
        let rule = |(agency, groups)| {
            Self::plain(
                format!("broker.{place}agencies.{agency}"),
                groups,
                account,
                agency,
            )
        };
        Ok(table
            .map("agencies", Table::groups)?
            .into_iter()
            .map(rule)
            .collect())
    }

    pub(super) fn read(
        access: &Table<'_>,
        name: &str,
        accounts: &BTreeMap<String, Account>,
        platforms: &[Platform],
    ) -> Result<Self, SettingsError> {
        if !is_word(name, 64) {
            return Err(access.error(
                name,
                "must be named with up to 64 letters, digits, `-` and `_`",
            ));
        }
        let table = access.table(name)?;
        table.allow(&[RULE])?;
        let groups = table.groups("groups")?.unwrap_or(Groups::NOBODY);
        let users = names(&table, "users")?.unwrap_or_default();
        let workloads = Workloads::read(&table, platforms)?;
        if users.is_empty() && !groups.has_all && groups.listed.is_empty() && workloads.is_none() {
            return Err(table.error("groups", "or `users` must say whom the rule is for"));
        }
        let agencies = names(&table, "agencies")?.filter(|names| !names.is_empty());
        let agencies = agencies.ok_or_else(|| table.missing("agencies"))?;
        if agencies
            .iter()
            .any(|name| name.chars().count() > AGENCY_NAME_CHARS)
        {
            return Err(table.error(
                "agencies",
                format!("has a name of over {AGENCY_NAME_CHARS} characters"),
            ));
        }
        let selectors = table
            .list("accounts")?
            .unwrap_or_else(|| vec![OWN_ACCOUNT.into()]);
        if selectors.is_empty() {
            return Err(table.error(
                "accounts",
                "is empty; list names, tags or \"*\", or leave it out",
            ));
        }
        let places = Places::select(&selectors, accounts).map_err(|unknown| {
            table.error(
                "accounts",
                format!(
                    "has {}, which is no name and no tag in [broker.accounts]",
                    Quoted(unknown)
                ),
            )
        })?;
        Ok(Self {
            name: name.to_owned(),
            groups,
            users,
            workloads,
            agencies,
            places,
            required_acr: table.required_acr()?,
            max_seconds: table.optional_number("max_seconds", MAX_SECONDS)?,
            until: table.time("until")?,
        })
    }
}

/// `*` is refused, since it would be taken for all.
fn names(table: &Table<'_>, key: &str) -> Result<Option<BTreeSet<String>>, SettingsError> {
    match table.list(key)? {
        Some(names) if names.iter().any(|name| name == "*") => {
            Err(table.error(key, "takes no \"*\"; name each"))
        }
        names => Ok(names.map(BTreeSet::from_iter)),
    }
}
