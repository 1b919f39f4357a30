//! What other deployments and people have tied to an agency or a group of ours. Those may have found it as they wanted
//! it, and so left no trace on the object itself.

use anyhow::Result;
use fedbridge_clouds::huawei::iam::Caller;
use fedbridge_clouds::huawei::iam::directory::{Kind, Object};
use fedbridge_clouds::huawei::iam::federation::{self, Described, Part};
use serde_json::Value;

use super::marks::Marks;
use super::stock::{AGENCY_URI, Stock};

/// The policies and identity providers in the broker's account that are not ours.
#[derive(Default)]
pub(super) struct Others {
    /// Until it is, any agency may be tied.
    is_read: bool,
    policies: Vec<Object>,
    providers: Vec<Described>,
}

impl Others {
    pub(super) fn in_stock(stock: &Stock, marks: &Marks) -> Self {
        let is_others = |text: &Option<String>| !marks.standing(text.as_deref()).is_ours();
        let mut policies = stock.all(Kind::Policy).to_vec();
        policies.retain(|policy| is_others(&policy.description));
        let mut providers = stock.providers.clone();
        providers.retain(|provider| is_others(&provider.description));
        Self {
            is_read: true,
            policies,
            providers,
        }
    }

    pub(super) fn tie_to_agency(&self, agency: &Object) -> Option<String> {
        if !self.is_read {
            return Some(
                "may be named by a policy in the broker's account, which this key cannot read"
                    .into(),
            );
        }
        let uri = format!("{AGENCY_URI}{}", agency.id);
        let names_it = |policy: &&Object| policy.policy.iter().any(|text| has(text, &uri));
        let policy = self.policies.iter().find(names_it)?;
        Some(format!("is named by the policy {:?}", policy.name()))
    }

    pub(super) async fn tie_to_group(
        &self,
        caller: Caller<'_>,
        group: &Object,
    ) -> Result<Option<String>> {
        for provider in &self.providers {
            let protocol = federation::read(caller, Part::Protocol, &provider.id).await?;
            let id = protocol.and_then(|protocol| protocol.mapping_id);
            let Some(id) = id.filter(|id| !id.is_empty()) else {
                continue;
            };
            let mapping = federation::read(caller, Part::Mapping, &id).await?;
            let rules = mapping
                .and_then(|mapping| mapping.rules)
                .unwrap_or_default();
            // A rule with `groups` gives whichever group is sent.
            if has(&rules, group.name()) || rules.to_string().contains(r#""groups":"#) {
                let text = format!("can be given by the identity provider {:?}", provider.id);
                return Ok(Some(text));
            }
        }
        Ok(None)
    }
}

fn has(value: &Value, wanted: &str) -> bool {
    match value {
        Value::Array(items) => items.iter().any(|item| has(item, wanted)),
        Value::Object(fields) => fields.values().any(|item| has(item, wanted)),
        other => other == wanted,
    }
}
