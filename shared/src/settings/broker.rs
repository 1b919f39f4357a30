//! `[broker]`: its accounts, its rules and its limits.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use fedbridge_protocol::identity::RequiredAcr;
use fedbridge_protocol::limits::LOGIN_SECONDS;

use super::accounts::{self, Account};
use super::rules::{MAX_SECONDS, Rule};
use crate::huawei_settings::HuaweiSettings;
use crate::sources::Platform;
use crate::table::{SettingsError, Table};

pub(super) const BROKER: &[&str] = &[
    "agencies",
    "accounts",
    "credentials",
    "terminal_seconds",
    "duration_seconds",
    "max_seconds",
    "agency_cache_seconds",
    "require_acr",
    "session_name_claim",
];

#[derive(Debug)]
pub struct Broker {
    pub auth_url: String,
    /// The broker's own account.
    pub account_id: String,
    pub accounts: BTreeMap<String, Account>,
    pub rules: Vec<Rule>,
    /// The settings have `[access]`.
    pub has_named_rules: bool,
    /// There is no table `agencies`, so a group opens the agency of its name.
    pub matches_by_name: bool,
    /// `iam.setup_agency`, which no user may take.
    pub reserved_agency: Option<String>,
    /// Whether a terminal may have an agency's temporary keys.
    pub gives_credentials: bool,
    /// How long a terminal's login gets them without the browser.
    pub terminal_seconds: Option<i64>,
    pub duration_seconds: i64,
    pub max_seconds: Option<i64>,
    pub agency_cache_seconds: i64,
    /// It binds every rule for people.
    pub required_acr: RequiredAcr,
    pub session_name_claim: Option<String>,
}

impl Broker {
    /// What IAM allows for a login token.
    pub const DURATION: RangeInclusive<i64> = 600..=43_200;

    /// From `[broker]` and `[access]`.
    pub(super) fn read(
        top: &Table<'_>,
        huawei: &HuaweiSettings,
        reserved_agency: Option<&String>,
        platforms: &[Platform],
    ) -> Result<Option<Self>, SettingsError> {
        let (table, access) = (top.table("broker")?, top.table("access")?);
        if !table.is_present() {
            return match access.is_present() {
                true => Err(top.error("access", "needs [broker], with `agencies = {}`")),
                false => Ok(None),
            };
        }
        table.allow(&[BROKER])?;
        let account_id =
            HuaweiSettings::need(&table, "", "account_id", huawei.account_id.as_ref())?;
        let matches_by_name = !table.table("agencies")?.is_present();
        let listed = table.table("accounts")?;
        if matches_by_name && listed.is_present() {
            return Err(table.error(
                "accounts",
                "needs `agencies` for the broker's own account; `agencies = {}` offers none there",
            ));
        }
        if matches_by_name && access.is_present() {
            return Err(table.error(
                "agencies",
                "is required with [access], so that removing the last rule never lets groups open \
                 agencies by their name; write `agencies = {}`",
            ));
        }
        let (mut accounts, mut rules) = (BTreeMap::new(), Rule::listed(&table, None)?);
        for name in listed.keys() {
            accounts.insert(name.to_owned(), Account::read(&listed, name, &account_id)?);
            rules.extend(Rule::listed(&listed.table(name)?, Some(name))?);
        }
        for name in access.keys() {
            rules.push(Rule::read(&access, name, &accounts, platforms)?);
        }
        if access.is_present()
            && let Some((name, key, problem)) = accounts::twins(&accounts, &account_id).first()
        {
            return Err(listed.table(name)?.error(key, problem));
        }
        let broker = Self {
            auth_url: HuaweiSettings::need(&table, "", "auth_url", huawei.auth_url.as_ref())?,
            gives_credentials: table.flag("credentials")?.unwrap_or(false),
            terminal_seconds: table.optional_number("terminal_seconds", 1..=LOGIN_SECONDS)?,
            duration_seconds: table.number("duration_seconds", 600, Self::DURATION)?,
            max_seconds: table.optional_number("max_seconds", MAX_SECONDS)?,
            agency_cache_seconds: table.number("agency_cache_seconds", 60, 0..=3600)?,
            required_acr: table.required_acr()?,
            session_name_claim: table.text("session_name_claim")?,
            reserved_agency: reserved_agency.cloned(),
            account_id,
            accounts,
            rules,
            has_named_rules: access.is_present(),
            matches_by_name,
        };
        let gives_reserved = |rule: &&Rule| {
            rule.agencies
                .iter()
                .any(|agency| broker.is_reserved(agency))
        };
        if let Some(rule) = broker.rules.iter().find(gives_reserved) {
            let problem = format!(
                "administers whole accounts, and the rule {} gives it to users",
                rule.name
            );
            return Err(top.table("iam")?.error("setup_agency", problem));
        }
        Ok(Some(broker))
    }

    pub fn is_reserved(&self, agency: &str) -> bool {
        self.reserved_agency
            .as_ref()
            .is_some_and(|reserved| reserved.eq_ignore_ascii_case(agency))
    }

    /// The agencies that rules name, by account. The broker's own is `None`.
    pub fn named_agencies(&self) -> BTreeMap<Option<&str>, BTreeSet<&str>> {
        let mut named = BTreeMap::<_, BTreeSet<_>>::new();
        for rule in &self.rules {
            for account in rule.places.iter() {
                named
                    .entry(account)
                    .or_default()
                    .extend(rule.agencies.iter().map(String::as_str));
            }
        }
        named
    }

    /// What is wrong with each account that repeats another's ID or label. With `[access]` such settings do not load.
    pub fn twins(&self) -> Vec<String> {
        let twins = accounts::twins(&self.accounts, &self.account_id).into_iter();
        twins
            .map(|(name, key, problem)| format!("broker.accounts.{name}.{key} {problem}"))
            .collect()
    }
}
