//! The rules by which IAM turns our attributes into a user and groups.

use fedbridge_protocol::identity::Groups;
use fedbridge_shared::apps::App;
use serde_json::{Value, json};

use super::reconciler::Reconciler;

/// IAM's default quota.
pub(super) const MOST_RULES: usize = 10;

/// The name has a rule of its own, since a user without groups is sent without that attribute.
pub(super) fn rules(pass: &mut Reconciler<'_>, app: &App) -> Vec<Value> {
    let mut rules =
        vec![json!({"local": [{"user": {"name": "{0}"}}], "remote": [{"type": "UserName"}]})];
    // Passing every group through gives IAM's `admin` to whoever can name a group at the site, unless the deployment
    // filters them. It may not have these settings yet, so each group gets its own rule while they fit.
    let names: Vec<_> = match &app.released_groups {
        Groups::Listed(released) if released.len() >= MOST_RULES => {
            rules.push(json!({"local": [{"groups": "{0}"}], "remote": [{"type": "Groups"}]}));
            pass.note(format!(
                "IAM will grant any group that {} sends. If released_groups is new or shorter, \
                 deploy it before you apply this",
                app.name
            ));
            return rules;
        }
        Groups::Listed(released) => released.iter().collect(),
        Groups::Everyone => pass.settings().iam.groups.keys().collect(),
    };
    for name in names {
        rules.push(json!({
            "local": [{"group": {"name": name}}],
            "remote": [{"type": "Groups", "any_one_of": [name]}],
        }));
    }
    rules
}

/// IAM's rules in the form of ours. It may add empty fields, and write `groups` with a `name`.
pub(super) fn plain(value: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(plain).collect(),
        Value::Object(fields) => fields
            .iter()
            .filter(|(_, value)| !value.is_null() && **value != false && **value != json!([]))
            .map(|(name, value)| {
                (
                    name.clone(),
                    plain(
                        value
                            .get("name")
                            .filter(|_| name == "groups")
                            .unwrap_or(value),
                    ),
                )
            })
            .collect(),
        other => other.clone(),
    }
}
