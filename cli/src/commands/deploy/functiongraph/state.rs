//! What Terraform's state says of a deployment.

use serde::Deserialize;
use serde_json::Value;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct State {
    resources: Vec<Resource>,
}

/// From `terraform output -json`.
#[derive(Default, Deserialize)]
pub(super) struct Outputs(Value);

#[derive(Default, Deserialize)]
#[serde(default)]
struct Resource {
    module: Option<String>,
    mode: String,
    #[serde(rename = "type")]
    kind: String,
    name: String,
    instances: Vec<Instance>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Instance {
    /// `tainted`, if its creation did not finish.
    status: Option<String>,
    index_key: Value,
    attributes: Value,
}

/// Where a deployment is, and what it is called.
pub(super) struct Place<'a> {
    pub(super) region: &'a str,
    pub(super) project_id: &'a str,
    pub(super) name: &'a str,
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

    /// Whether it has this resource of the module, even half made. `address` lacks `huaweicloud_`.
    pub(super) fn has(&self, address: &str) -> bool {
        self.instances(address).next().is_some()
    }

    /// The key and the attributes of each instance that is whole.
    pub(super) fn each(&self, address: &str) -> impl Iterator<Item = (&str, &Value)> {
        let whole = self
            .instances(address)
            .filter(|instance| instance.status.is_none());
        whole.map(|instance| {
            (
                instance.index_key.as_str().unwrap_or_default(),
                &instance.attributes,
            )
        })
    }

    pub(super) fn attribute(&self, address: &str, name: &str) -> Option<&Value> {
        self.each(address)
            .find_map(|(_, attributes)| attributes.get(name).filter(|value| !value.is_null()))
    }

    /// A variable that the module gave to the functions.
    pub(super) fn function_variable(&self, name: &str) -> Option<String> {
        let user_data = self.attribute("fgs_function.this", "user_data")?.as_str()?;
        let variables: Value = serde_json::from_str(user_data).ok()?;
        variables.get(name)?.as_str().map(String::from)
    }

    /// The gateway that the module bought.
    pub(super) fn own_gateway(&self) -> Option<&str> {
        self.instances("apig_instance.this")
            .find_map(|instance| instance.attributes.get("id")?.as_str())
    }

    /// From the alert topic, which every release has.
    pub(super) fn place(&self) -> Option<Place<'_>> {
        let urn = self.attribute("smn_topic.alerts", "topic_urn")?.as_str()?;
        let parts: Vec<_> = urn.split(':').collect();
        let ["urn", "smn", region, project_id, topic] = parts[..] else {
            return None;
        };
        Some(Place {
            region,
            project_id,
            name: topic.strip_suffix("-alerts")?,
        })
    }

    fn instances(&self, address: &str) -> impl Iterator<Item = &Instance> {
        let is_it = move |resource: &&Resource| {
            resource.module.is_none()
                && resource.mode != "data"
                && resource
                    .kind
                    .strip_prefix("huaweicloud_")
                    .zip(Some(resource.name.as_str()))
                    == address.split_once('.')
        };
        self.resources
            .iter()
            .filter(is_it)
            .flat_map(|resource| &resource.instances)
    }
}

impl Outputs {
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.get("value")?.as_str()
    }
}
