//! The rules by which IAM turns our attributes into a user and groups.

use fedbridge_shared::apps::App;
use serde_json::{Value, json};

use super::reconciler::Reconciler;

/// IAM's default quota, for all of an account's mappings together.
pub(super) const MOST_RULES: usize = 10;

/// The name has a rule of its own, since a user without groups is sent without that attribute.
pub(super) fn rules(pass: &mut Reconciler<'_>, app: &App) -> Vec<Value> {
    let mut rules = vec![for_name()];
    // Passing every group through gives IAM's `admin` to whoever can name a group at the site, unless the deployment
    // filters them. It may not have these settings yet, so each group gets its own rule while they fit.
    let names: Vec<_> = match &app.released_groups.listed {
        _ if app.released_groups.has_all => pass.settings().iam.groups.keys().collect(),
        released if released.len() >= MOST_RULES => {
            rules.push(for_every_group());
            pass.note(format!(
                "IAM will grant any group that {} sends. If released_groups is new or shorter, \
                 deploy it before you apply this",
                app.name
            ));
            return rules;
        }
        released => released.iter().collect(),
    };
    rules.extend(names.into_iter().map(|name| for_group(name)));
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

/// What a rule does, for a plan.
pub(super) fn describe(rule: &Value) -> String {
    match rule.pointer("/local/0/group/name").and_then(Value::as_str) {
        Some(name) if *rule == for_group(name) => format!("the group {name:?}"),
        _ if *rule == for_name() => "the user's name".into(),
        _ if *rule == for_every_group() => "every group that is sent".into(),
        _ => rule.to_string(),
    }
}

fn for_name() -> Value {
    json!({"local": [{"user": {"name": "{0}"}}], "remote": [{"type": "UserName"}]})
}

fn for_group(name: &str) -> Value {
    json!({
        "local": [{"group": {"name": name}}],
        "remote": [{"type": "Groups", "any_one_of": [name]}],
    })
}

fn for_every_group() -> Value {
    json!({"local": [{"groups": "{0}"}], "remote": [{"type": "Groups"}]})
}

/// The mapping that we write for a provider. A mapping has no description, so it is known by this.
pub(super) fn id(prefix: &str, provider_id: &str) -> String {
    format!("{prefix}_saml_{provider_id}")
}
