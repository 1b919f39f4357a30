//! `[broker]`: who may take which agency, in our account and in others.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use fedbridge_protocol::identity::{Groups, RequiredAcr};

use crate::huawei_settings::HuaweiSettings;
use crate::table::{SettingsError, Table, is_word};

pub(super) const BROKER: &[&str] = &[
    "agencies",
    "accounts",
    "credentials",
    "duration_seconds",
    "agency_cache_seconds",
    "require_acr",
];
const ACCOUNT: &[&str] = &["account_id", "label", "agencies", "agency_ids"];

#[derive(Debug)]
pub struct Broker {
    pub auth_url: String,
    /// The broker's own account.
    pub account_id: String,
    /// In that account. Absent: agencies are matched to groups by name.
    pub agencies: Option<BTreeMap<String, Groups>>,
    pub accounts: BTreeMap<String, Account>,
    /// Whether a terminal may have an agency's temporary keys.
    pub gives_credentials: bool,
    pub duration_seconds: i64,
    pub agency_cache_seconds: i64,
    pub required_acr: RequiredAcr,
}

/// Another account, whose agencies trust the broker's.
#[derive(Debug)]
pub struct Account {
    pub name: String,
    pub account_id: String,
    pub label: String,
    pub agencies: BTreeMap<String, Groups>,
    /// For the broker's policy. No call of ours can look them up.
    pub agency_ids: Vec<String>,
}

impl Broker {
    /// What IAM allows for a login token.
    pub const DURATION: RangeInclusive<i64> = 600..=43_200;

    pub(super) fn read(table: &Table<'_>, huawei: &HuaweiSettings) -> Result<Self, SettingsError> {
        table.allow(&[BROKER])?;
        let account_id = HuaweiSettings::need(table, "", "account_id", huawei.account_id.as_ref())?;
        let agencies = agencies(table)?;
        let accounts = table.table("accounts")?;
        if agencies.is_none() && accounts.is_present() {
            return Err(table.error(
                "accounts",
                "needs `agencies` for the broker's own account; `agencies = {}` offers none there",
            ));
        }
        Ok(Self {
            auth_url: HuaweiSettings::need(table, "", "auth_url", huawei.auth_url.as_ref())?,
            accounts: accounts
                .keys()
                .map(|name| {
                    Ok((
                        name.to_owned(),
                        Account::read(&accounts, name, &account_id)?,
                    ))
                })
                .collect::<Result<_, _>>()?,
            gives_credentials: table.flag("credentials")?.unwrap_or(false),
            duration_seconds: table.number("duration_seconds", 600, Self::DURATION)?,
            agency_cache_seconds: table.number("agency_cache_seconds", 60, 0..=3600)?,
            required_acr: table.required_acr()?,
            account_id,
            agencies,
        })
    }
}

impl Account {
    fn read(accounts: &Table<'_>, name: &str, own_id: &str) -> Result<Self, SettingsError> {
        if !is_word(name, 64) {
            return Err(accounts.error(
                name,
                "must be named with up to 64 letters, digits, `-` and `_`; other text goes in \
                 `label`",
            ));
        }
        let table = accounts.table(name)?;
        table.allow(&[ACCOUNT])?;
        let account_id = table.required_word("account_id", 64)?;
        if account_id == own_id {
            return Err(table.error(
                "account_id",
                "is the broker's own account, whose agencies go in `broker.agencies`",
            ));
        }
        let agency_ids = table.list("agency_ids")?.unwrap_or_default();
        if !agency_ids.iter().all(|id| is_word(id, 64)) {
            return Err(table.error("agency_ids", "must list IDs as IAM shows them"));
        }
        Ok(Self {
            name: name.to_owned(),
            label: table.text("label")?.unwrap_or_else(|| name.to_owned()),
            agencies: agencies(&table)?.ok_or_else(|| table.missing("agencies"))?,
            account_id,
            agency_ids,
        })
    }
}

fn agencies(table: &Table<'_>) -> Result<Option<BTreeMap<String, Groups>>, SettingsError> {
    table
        .table("agencies")?
        .read_if_present(|_| table.map("agencies", Table::groups))
}
