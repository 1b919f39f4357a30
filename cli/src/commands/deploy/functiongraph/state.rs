//! What Terraform's state says of a deployment.

use anyhow::{Context, Result};
use fedbridge_protocol::text;
use serde::Deserialize;
use serde_json::Value;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct State {
    /// In the form that `terraform output -json` has too.
    pub(super) outputs: Outputs,
    resources: Vec<Resource>,
}

#[derive(Default, Deserialize)]
pub(super) struct Outputs(Value);

#[derive(Default, Deserialize)]
#[serde(default)]
struct Resource {
    mode: String,
    #[serde(rename = "type")]
    kind: String,
    instances: Value,
}

/// Where a deployment is, and what it is called.
pub(super) struct Place<'a> {
    pub(super) region: &'a str,
    pub(super) project_id: &'a str,
    pub(super) name: &'a str,
}

/// Terraform prints and stores nothing where there is no state.
pub(super) fn parse<T: Default + for<'de> Deserialize<'de>>(bytes: &[u8]) -> Result<T> {
    match text::decode(bytes)?.trim() {
        "" => Ok(T::default()),
        json => serde_json::from_str(json).context("it is not JSON as Terraform writes it"),
    }
}

impl State {
    /// The type of each resource that Terraform has made.
    pub(super) fn resource_types(&self) -> impl Iterator<Item = &str> {
        let made = self
            .resources
            .iter()
            .filter(|resource| resource.mode != "data");
        made.map(|resource| resource.kind.as_str())
    }

    /// A variable that the module gave to the functions.
    pub(super) fn function_variable(&self, name: &str) -> Option<String> {
        let user_data = self
            .resources
            .iter()
            .find_map(|resource| find(&resource.instances, "user_data"))?;
        let variables: Value = serde_json::from_str(user_data).ok()?;
        variables.get(name)?.as_str().map(String::from)
    }
}

impl Outputs {
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.get("value")?.as_str()
    }

    /// From the alert topic, which every release has.
    pub(super) fn place(&self) -> Option<Place<'_>> {
        let parts: Vec<_> = self.get("alert_topic")?.split(':').collect();
        let ["urn", "smn", region, project_id, topic] = parts[..] else {
            return None;
        };
        Some(Place {
            region,
            project_id,
            name: topic.strip_suffix("-alerts")?,
        })
    }
}

/// The first text under `key`, at any depth.
fn find<'a>(value: &'a Value, key: &str) -> Option<&'a str> {
    match value {
        Value::Object(fields) => match fields.get(key) {
            Some(Value::String(text)) => Some(text),
            _ => fields.values().find_map(|inner| find(inner, key)),
        },
        Value::Array(items) => items.iter().find_map(|inner| find(inner, key)),
        _ => None,
    }
}
