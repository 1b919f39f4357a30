//! The text of one of the broker's policies, and whether IAM holds that text.

use std::collections::BTreeSet;

use anyhow::Result;
use fedbridge_clouds::huawei::HuaweiError;
use fedbridge_clouds::huawei::iam::Caller;
use fedbridge_clouds::huawei::iam::directory::{self, Kind, Object};
use serde_json::{Value, json};

use super::stock::AGENCY_URI;

/// Huawei's pages name the action in two ways, and may refuse either. The first set that IAM takes is used.
pub(super) const ASSUME: &[&[&str]] = &[
    &["iam:agencies:assume", "iam:tokens:assume"],
    &["iam:agencies:assume"],
    &["iam:tokens:assume"],
];

pub(super) const LIST: &[&[&str]] = &[&["iam:agencies:listAgencies"]];

pub(super) struct Policy<'a> {
    pub(super) name: String,
    pub(super) actions: &'a [&'a [&'a str]],
    /// Empty for a policy on no resource.
    pub(super) agency_ids: &'a BTreeSet<String>,
}

impl<'a> Policy<'a> {
    pub(super) fn with(&self, agency_ids: &'a BTreeSet<String>) -> Self {
        Self {
            name: self.name.clone(),
            actions: self.actions,
            agency_ids,
        }
    }

    pub(super) async fn write(
        &self,
        caller: Caller<'_>,
        id: Option<&str>,
        description: &str,
    ) -> Result<String, HuaweiError> {
        let mut choices = self.actions.iter().peekable();
        loop {
            let policy = self.document(choices.next().copied().unwrap_or_default());
            let fields = json!({
                "display_name": self.name,
                "type": "AX",
                "description": description,
                "policy": policy,
            });
            let outcome = match id {
                Some(id) => directory::update(caller, Kind::Policy, id, &fields)
                    .await
                    .map(|()| id.to_owned()),
                None => directory::create(caller, Kind::Policy, &fields).await,
            };
            if !outcome
                .as_ref()
                .is_err_and(|error| error.status() == Some(400))
                || choices.peek().is_none()
            {
                return outcome;
            }
        }
    }

    fn document(&self, actions: &[&str]) -> Value {
        let uris: Vec<_> = self
            .agency_ids
            .iter()
            .map(|id| format!("{AGENCY_URI}{id}"))
            .collect();
        let statement = if uris.is_empty() {
            json!({"Effect": "Allow", "Action": actions})
        } else {
            json!({"Effect": "Allow", "Action": actions, "Resource": {"uri": uris}})
        };
        json!({"Version": "1.1", "Statement": [statement]})
    }

    pub(super) fn is_met_by(&self, held: &Object) -> bool {
        let held = held
            .policy
            .as_ref()
            .and_then(|policy| policy.get("Statement"))
            .map(sorted);
        // A policy that takes agencies and names none would take them all.
        (self.actions == LIST || !self.agency_ids.is_empty())
            && self
                .actions
                .iter()
                .any(|actions| self.document(actions).get("Statement").map(sorted) == held)
    }
}

pub(super) fn agency_ids(policy: &Object) -> BTreeSet<String> {
    policy
        .policy_list("/Statement/0/Resource/uri")
        .iter()
        .filter_map(|uri| Some(uri.as_str()?.strip_prefix(AGENCY_URI)?.to_owned()))
        .collect()
}

/// IAM may reorder a list, and add fields that are null.
fn sorted(value: &Value) -> Value {
    match value {
        Value::Array(items) => {
            let mut items: Vec<_> = items.iter().map(sorted).collect();
            items.sort_by_key(Value::to_string);
            items.into()
        }
        Value::Object(fields) => fields
            .iter()
            .filter(|(_, value)| !value.is_null())
            .map(|(name, value)| (name.clone(), sorted(value)))
            .collect(),
        other => other.clone(),
    }
}
