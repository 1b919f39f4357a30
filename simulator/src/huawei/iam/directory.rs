//! Groups, policies, and who holds which.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::principal::Principal;
use super::users::user_id;
use crate::crypto::stable_id;

/// Some of Huawei's own. One name is part of another, as a search by name finds both.
const SYSTEM_POLICIES: [&str; 10] = [
    "Agent Operator",
    "BSS ReadonlyAccess",
    "DECS FullAccess",
    "DNS Administrator",
    "ECS FullAccess",
    "ECS ReadOnlyAccess",
    "Security Administrator",
    "Tenant Administrator",
    "Tenant Guest",
    "VPC Administrator",
];

#[derive(Default)]
pub(super) struct Directory {
    /// Each as the API shows it, by ID.
    pub(super) groups: BTreeMap<String, Value>,
    pub(super) custom_policies: BTreeMap<String, Value>,
    /// The IDs of a group and of a user in it.
    pub(super) members: BTreeSet<(String, String)>,
    pub(super) grants: BTreeSet<Grant>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Grant {
    /// A group's or an agency's ID.
    pub(super) holder: String,
    pub(super) policy: String,
    /// In all projects, and not only in global services.
    pub(super) is_inherited: bool,
    /// In this one project alone.
    pub(super) project: Option<String>,
}

pub(super) fn system_policies() -> impl Iterator<Item = Value> {
    SYSTEM_POLICIES.into_iter().map(|name| {
        let id = stable_id("policy", name);
        let needed: &[&str] = if name == "DNS Administrator" {
            &["Tenant Guest", "VPC Administrator"]
        } else {
            &[]
        };
        let depends: Vec<_> = needed
            .iter()
            .map(|name| json!({"catalog": "BASE", "display_name": name}))
            .collect();
        json!({
            "name": format!("system_{id}"),
            "id": id,
            "display_name": name,
            "type": "AA",
            "policy": {"Version": "1.0", "Depends": depends},
        })
    })
}

impl Directory {
    pub(super) fn policy(&self, id: &str) -> Option<Value> {
        self.custom_policies.get(id).cloned().or_else(|| {
            system_policies().find(|policy| policy.get("id").is_some_and(|own| own == id))
        })
    }

    /// Whether a custom policy of one of the caller's groups has one of `actions`, on the resource `uri` if there is one.
    pub(super) fn allows(&self, caller: &Principal, actions: &[&str], uri: Option<&str>) -> bool {
        let Principal::User { name } = caller else {
            return false;
        };
        let held = self.grants.iter().filter(|grant| {
            self.members
                .contains(&(grant.holder.clone(), user_id(name)))
        });
        let mut statements = held
            .filter_map(|grant| {
                self.custom_policies
                    .get(&grant.policy)?
                    .pointer("/policy/Statement")?
                    .as_array()
            })
            .flatten();
        statements.any(|statement| {
            let lists = |pointer, text: &str| {
                statement
                    .pointer(pointer)
                    .and_then(Value::as_array)
                    .is_some_and(|items| items.contains(&json!(text)))
            };
            statement
                .get("Effect")
                .is_some_and(|effect| effect == "Allow")
                && actions.iter().any(|action| lists("/Action", action))
                && uri.is_none_or(|uri| lists("/Resource/uri", uri))
        })
    }
}
