//! A partner's customer, who has a Huawei Cloud account of their own.

use serde_json::{Value, json};

use crate::crypto::stable_id;

#[derive(Clone)]
pub(super) struct Customer {
    pub(super) domain_id: String,
    pub(super) domain_name: String,
    /// The `domain_name` that the partner created the account with, which `name` must then equal.
    pub(super) created_as: Option<String>,
    pub(super) email: String,
    pub(super) reseller: Option<String>,
    /// When it is linked to the partner, and so listed.
    pub(super) linked_at: i64,
}

impl Customer {
    pub(super) fn describe(&self, account_type: &str, id: &str) -> Value {
        json!({
            "customer_id": self.domain_id,
            "account_name": self.domain_name,
            "xaccount_id": id,
            "xaccount_type": account_type,
            "customer": self.domain_name.to_uppercase(),
            "associated_on": "2026-01-05T08:05:01Z",
            "verified_status": "-1",
            "is_frozen": 0,
        })
    }

    /// With an empty `name`, the account gets a name that Huawei makes up.
    pub(super) fn new(account_type: &str, id: &str, name: &str) -> Self {
        let domain_id = stable_id(account_type, id);
        let domain_name = if name.is_empty() {
            stable_id("name", &domain_id)
        } else {
            name.to_owned()
        };
        Self {
            domain_id,
            created_as: None,
            domain_name,
            email: String::new(),
            reseller: None,
            linked_at: i64::MIN,
        }
    }
}
