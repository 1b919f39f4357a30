//! The module's variables that come from `[deploy]`.
//!
//! Terraform forgets a variable that is left out, where CloudFormation keeps it. So those that were applied are kept in
//! a file that Terraform reads by itself, also when the user runs it by hand.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use fedbridge_protocol::limits;
use fedbridge_shared::settings::Deploy;
use serde_json::Value;

use super::state;
use crate::load;

const FILE: &str = "fedbridge.auto.tfvars.json";
/// FunctionGraph sells no sizes between these.
const MEMORY_SIZES: [i64; 13] = [
    128, 256, 512, 768, 1024, 1280, 1536, 1792, 2048, 2560, 3072, 3584, 4096,
];

pub(super) type Variables = BTreeMap<&'static str, String>;

/// Refuses what the module would, before any key is made.
pub(super) fn chosen(deploy: &Deploy, region: &str) -> Result<Variables> {
    let mut variables = Variables::from([("region", region.to_owned())]);
    if let Some(name) = &deploy.stack {
        ensure!(
            (3..=24).contains(&name.len()) && *name == name.to_lowercase(),
            "on FunctionGraph, deploy.stack must have 3 to 24 characters, and no capital letter"
        );
        variables.insert("name", name.clone());
    }
    if let Some(id) = &deploy.certificate {
        variables.insert("certificate_id", id.clone());
    }
    if let Some(size) = deploy.memory_mb {
        ensure!(
            MEMORY_SIZES.contains(&size),
            "on FunctionGraph, deploy.memory_mb must be one of {MEMORY_SIZES:?}"
        );
        variables.insert("memory_mb", size.to_string());
    }
    if let Some(address) = &deploy.alert_email {
        variables.insert("alert_email", address.clone());
    }
    Ok(variables)
}

/// Adds to what earlier runs kept.
pub(super) fn keep(folder: &Path, variables: &Variables) -> Result<()> {
    let path = folder.join(FILE);
    let mut kept = serde_json::Map::new();
    if path.exists() {
        kept = state::parse(&load::file(&path, limits::SMALL_FILE_BYTES)?)
            .with_context(|| path.display().to_string())?;
    }
    for (name, value) in variables {
        kept.insert((*name).to_owned(), value.as_str().into());
    }
    std::fs::write(&path, format!("{:#}\n", Value::Object(kept)))
        .with_context(|| path.display().to_string())
}
