//! `[broker.accounts]`: the accounts beside the broker's own, and the ways to name them.

use std::collections::{BTreeMap, BTreeSet};

use crate::table::{SettingsError, Table, is_word};

pub(super) const ACCOUNT: &[&str] = &["account_id", "label", "tags", "agencies", "agency_ids"];
/// How a rule names the broker's own account.
pub const OWN_ACCOUNT: &str = "tag:own";

/// Another account, whose agencies trust the broker's.
#[derive(Debug)]
pub struct Account {
    pub name: String,
    pub account_id: String,
    pub label: String,
    pub tags: Vec<String>,
    /// For the broker's policy, where `iam` cannot look them up.
    pub agency_ids: Vec<String>,
}

/// Some of the accounts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Places {
    pub has_own: bool,
    pub others: BTreeSet<String>,
}

impl Account {
    pub(super) fn read(
        accounts: &Table<'_>,
        name: &str,
        own_id: &str,
    ) -> Result<Self, SettingsError> {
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
        let tags = table.list("tags")?.unwrap_or_default();
        if !tags.iter().all(|tag| is_word(tag, 64) && tag != "own") {
            return Err(table.error(
                "tags",
                "must be words of letters, digits, `-` and `_`; `own` is the broker's own account",
            ));
        }
        Ok(Self {
            name: name.to_owned(),
            label: table.text("label")?.unwrap_or_else(|| name.to_owned()),
            account_id,
            tags,
            agency_ids,
        })
    }
}

impl Places {
    /// `None` is the broker's own account.
    pub fn only(account: Option<&str>) -> Self {
        Self {
            has_own: account.is_none(),
            others: account.map(String::from).into_iter().collect(),
        }
    }

    /// From names, tags and `*`, which is all but the broker's own. Fails with the first that selects nothing.
    pub fn select<'s>(
        selectors: &'s [String],
        accounts: &BTreeMap<String, Account>,
    ) -> Result<Self, &'s str> {
        let mut places = Self::default();
        for selector in selectors {
            let named: Vec<_> = match (selector.as_str(), selector.strip_prefix("tag:")) {
                (OWN_ACCOUNT, _) => {
                    places.has_own = true;
                    continue;
                }
                ("*", _) => accounts.values().collect(),
                (_, Some(tag)) => accounts
                    .values()
                    .filter(|account| account.tags.iter().any(|own| own == tag))
                    .collect(),
                (name, None) => accounts.get(name).into_iter().collect(),
            };
            if named.is_empty() && selector != "*" {
                return Err(selector);
            }
            places
                .others
                .extend(named.into_iter().map(|account| account.name.clone()));
        }
        Ok(places)
    }

    pub fn contains(&self, account: Option<&str>) -> bool {
        account.map_or(self.has_own, |name| self.others.contains(name))
    }

    /// The broker's own comes first.
    pub fn iter(&self) -> impl Iterator<Item = Option<&str>> {
        let others = self.others.iter().map(|name| Some(name.as_str()));
        self.has_own.then_some(None).into_iter().chain(others)
    }
}

/// Each account that repeats another's ID or label, as after a block was copied: its name, the key, and the problem. One
/// name's rules would open the other's account, or a user would take one for the other.
pub(super) fn twins<'a>(
    accounts: &'a BTreeMap<String, Account>,
    own_id: &str,
) -> Vec<(&'a str, &'static str, String)> {
    let mut first = BTreeMap::from([(
        ("account_id", own_id.to_lowercase()),
        "the broker's own account",
    )]);
    let mut twins = Vec::new();
    for account in accounts.values() {
        for (key, value) in [
            ("account_id", &account.account_id),
            ("label", &account.label),
        ] {
            let plain = value.split_whitespace().collect::<String>().to_lowercase();
            let holder = *first.entry((key, plain)).or_insert(&account.name);
            if holder != account.name {
                twins.push((
                    account.name.as_str(),
                    key,
                    format!("is the same as that of {holder}"),
                ));
            }
        }
    }
    twins
}
