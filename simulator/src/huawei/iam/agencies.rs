//! The agencies of this account, and those of others.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};

use super::codes::{FORBIDDEN, NOT_FOUND};
use crate::clock::zoneless_time;
use crate::crypto::stable_id;
use crate::huawei::api::{ApiError, ensure};
use crate::huawei::context::{ACCOUNT_NAME, Context};

/// By the account that has it, and its name.
#[derive(Default)]
pub(super) struct Agencies(BTreeMap<(String, String), Agency>);

impl Agencies {
    /// Creates it, in place of any of that name. Returns its ID.
    pub(super) fn insert(&mut self, context: &Context, mut agency: Agency) -> String {
        let owner = agency
            .domain_id
            .get_or_insert_with(|| context.account_id.clone())
            .clone();
        agency.created = context.now;
        agency
            .trust_domain_id
            .get_or_insert_with(|| context.account_id.clone());
        if agency.id.is_empty() {
            agency.id = stable_id(&owner, &agency.name);
        }
        let id = agency.id.clone();
        self.0.insert((owner, agency.name.clone()), agency);
        id
    }

    pub(super) fn remove(&mut self, is_meant: impl Fn(&Agency) -> bool) {
        self.0.retain(|_, agency| !is_meant(agency));
    }

    pub(super) fn own(&self, context: &Context) -> impl Iterator<Item = &Agency> {
        self.0
            .values()
            .filter(|agency| agency.domain_id.as_ref() == Some(&context.account_id))
    }

    /// A new agency may be unknown at first. Asking counts as one call.
    pub(super) fn find_by_id(&mut self, context: &Context, id: &str) -> Option<&mut Agency> {
        let agency = self.0.values_mut().find(|agency| {
            agency.id == id && agency.domain_id.as_ref() == Some(&context.account_id)
        })?;
        if agency.unknown_for_calls > 0 {
            agency.unknown_for_calls -= 1;
            return None;
        }
        Some(agency)
    }

    /// Returns its ID.
    pub(super) fn check_assumable(
        &self,
        context: &Context,
        owner: &str,
        name: &str,
    ) -> Result<&str, ApiError> {
        let Some(agency) = self.0.get(&(owner.to_owned(), name.to_owned())) else {
            let reason = format!("Could not find agency: {name}.");
            return Err(ApiError::new(404, NOT_FOUND, reason));
        };
        let trusts_us = agency.trusted_account(context) == context.account_id;
        ensure(
            trusts_us,
            403,
            FORBIDDEN,
            "the agency trusts another account",
        )?;
        let is_live = agency.expires_at.is_none_or(|end| context.now < end);
        ensure(is_live, 403, FORBIDDEN, "the agency has expired")?;
        Ok(&agency.id)
    }
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Agency {
    pub(super) name: String,
    /// The account that has it, if not this one.
    pub(super) domain_id: Option<String>,
    #[serde(default)]
    pub(super) description: String,
    pub(super) expires_at: Option<i64>,
    /// The account that may assume it, if not this one.
    pub(super) trust_domain_id: Option<String>,
    #[serde(skip)]
    pub(super) created: i64,
    #[serde(skip)]
    pub(super) id: String,
    #[serde(skip)]
    pub(super) unknown_for_calls: u32,
}

impl Agency {
    pub(super) fn trusted_account<'a>(&'a self, context: &'a Context) -> &'a str {
        self.trust_domain_id
            .as_deref()
            .unwrap_or(&context.account_id)
    }

    pub(super) fn describe(&self, context: &Context) -> Value {
        let trusted_id = self.trusted_account(context);
        let trusted_name = if trusted_id == context.account_id {
            ACCOUNT_NAME
        } else {
            "another-account"
        };
        json!({
            "id": self.id,
            "name": self.name,
            "description": self.description,
            "domain_id": context.account_id,
            "trust_domain_id": trusted_id,
            "trust_domain_name": trusted_name,
            "duration": if self.expires_at.is_some() { "ONEDAY" } else { "FOREVER" },
            "expire_time": self.expires_at.map(zoneless_time),
            "create_time": zoneless_time(self.created),
        })
    }
}
