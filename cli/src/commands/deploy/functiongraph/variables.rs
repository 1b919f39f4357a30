//! The module's variables: those that `[deploy]` chooses, and those that the deployment has.
//!
//! Terraform forgets a variable that is left out, where CloudFormation keeps it. So each is read back from the state,
//! and holds unless something else names it.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use fedbridge_protocol::limits;
use fedbridge_shared::functions::{Function, Right};
use fedbridge_shared::settings::Deploy;
use serde_json::{Map, Value, json};

use super::json;
use super::state::State;
use crate::disk::{self, Access};
use crate::load;

/// Terraform reads it by itself, also when the user runs it by hand.
const FILE: &str = "fedbridge.auto.tfvars.json";
/// Variables that are one attribute of one resource.
const ATTRIBUTES: [(&str, &str, &str); 7] = [
    ("name", "lts_group.this", "group_name"),
    ("log_retention_days", "lts_group.this", "ttl_in_days"),
    (
        "certificate_id",
        "apig_certificate_batch_domains_associate.this",
        "certificate_id",
    ),
    ("alert_email", "smn_subscription.email", "endpoint"),
    ("memory_mb", "fgs_function.this", "memory_size"),
    (
        "requests_per_second",
        "apig_throttling_policy.this",
        "max_api_requests",
    ),
    ("vpc_cidr", "vpc.this", "cidr"),
];

/// Each value as a command line has it.
pub(super) type Variables = BTreeMap<&'static str, String>;

/// What even `terraform destroy` needs. `deploy` itself asks whether the bucket's name is free.
pub(super) fn basic(region: &str) -> Variables {
    Variables::from([
        ("region", region.to_owned()),
        ("probe_bucket", "false".into()),
    ])
}

pub(super) fn chosen(deploy: &Deploy, region: &str) -> Variables {
    let mut variables = basic(region);
    for (name, value) in [
        ("name", deploy.stack.clone()),
        ("certificate_id", deploy.certificate.clone()),
        ("apig_instance_id", deploy.gateway.clone()),
        ("alert_email", deploy.alert_email.clone()),
        ("memory_mb", deploy.memory_mb.map(|size| size.to_string())),
        (
            "log_retention_days",
            deploy.log_days.map(|days| days.to_string()),
        ),
    ] {
        variables.extend(value.map(|value| (name, value)));
    }
    variables
}

/// Left out are the zones and Redis's size and version, which the module ignores after the purchase.
pub(super) fn deployed(state: &State) -> Variables {
    let attribute =
        |(name, address, attribute)| (name, state.attribute(address, attribute).cloned());
    // The security group shows a gateway of the module's own, even one that the state has lost.
    let gateway = state
        .attribute("apig_group.this", "instance_id")
        .filter(|_| !state.has("networking_secgroup.gateway"));
    let others = [
        ("apig_instance_id", gateway.cloned()),
        (
            "restart",
            state.function_variable("RESTART").map(Value::from),
        ),
        ("existing_redis", existing_redis(state)),
        ("fixed_address", fixed_address(state)),
        ("kms_key_ids", kms_key_ids(state)),
        (
            "limit_secrets",
            statement(state, "csms:secretVersion:get")
                .map(|found| found.get("Resource").is_some().into()),
        ),
    ];
    let as_text = |(name, value): (_, Option<Value>)| match value? {
        Value::String(text) => Some((name, text)),
        other => Some((name, other.to_string())),
    };
    ATTRIBUTES
        .map(attribute)
        .into_iter()
        .chain(others)
        .filter_map(as_text)
        .collect()
}

fn existing_redis(state: &State) -> Option<Value> {
    let url = state
        .function_variable("FEDBRIDGE_REPLAY__URL")
        .filter(|_| !state.has("dcs_instance.replay"))?;
    let (_, function) = in_a_vpc(state).next()?;
    let (vpc, subnet) = (function.get("vpc_id"), function.get("network_id"));
    Some(json!({"url": url, "vpc_id": vpc, "subnet_id": subnet}))
}

/// The functions that are in a VPC for another reason than Redis.
fn fixed_address(state: &State) -> Option<Value> {
    let has_redis = state.function_variable("FEDBRIDGE_REPLAY__URL").is_some();
    let writes_marks = |name: &str| {
        Function::ALL
            .iter()
            .any(|function| function.name() == name && function.rights().contains(&Right::Replay))
    };
    let names = in_a_vpc(state).map(|(name, _)| name);
    let names: Vec<_> = names
        .filter(|name| !(has_redis && writes_marks(name)))
        .collect();
    (!names.is_empty()).then(|| names.into())
}

fn in_a_vpc(state: &State) -> impl Iterator<Item = (&str, &Value)> {
    let vpc = |function: &Value| {
        function
            .get("vpc_id")
            .and_then(Value::as_str)
            .is_some_and(|id| !id.is_empty())
    };
    state
        .each("fgs_function.this")
        .filter(move |(_, function)| vpc(function))
}

fn kms_key_ids(state: &State) -> Option<Value> {
    let statement = statement(state, "kms:dek:decrypt")?;
    let resources = statement.get("Resource")?.as_array()?;
    Some(
        resources
            .iter()
            .filter_map(|resource| resource.as_str()?.rsplit(':').next())
            .collect(),
    )
}

/// The one that allows this action to a function.
fn statement(state: &State, action: &str) -> Option<Value> {
    let policy = state
        .attribute("identity_role.function", "policy")?
        .as_str()?;
    let policy: Value = serde_json::from_str(policy).ok()?;
    let allows = |statement: &&Value| {
        statement
            .get("Action")
            .and_then(Value::as_array)
            .is_some_and(|actions| actions.contains(&action.into()))
    };
    policy
        .get("Statement")?
        .as_array()?
        .iter()
        .find(allows)
        .cloned()
}

/// Adds `new` to the file. What it has already follows `deployed`, since someone may have deployed from another folder.
pub(super) fn keep(folder: &Path, deployed: &Variables, new: &Variables) -> Result<()> {
    let path = folder.join(FILE);
    let mut kept = Map::new();
    if path.exists() {
        kept = json::in_file(&load::file(&path, limits::SMALL_FILE_BYTES)?)
            .with_context(|| path.display().to_string())?;
    }
    for (name, value) in &mut kept {
        if let (Some(current), true) = (deployed.get(name.as_str()), value.is_string()) {
            *value = current.as_str().into();
        }
    }
    for (name, value) in new {
        kept.insert((*name).to_owned(), value.as_str().into());
    }
    disk::write(&path, format!("{:#}\n", Value::Object(kept)), Access::Usual)
}
