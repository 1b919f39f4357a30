//! `[deploy]`: the choices that only `fedbridge deploy` reads.

use std::path::PathBuf;

use crate::table::{SettingsError, Table};

pub(super) const DEPLOY: &[&str] = &[
    "stack",
    "certificate",
    "alert_email",
    "memory_mb",
    "terraform_dir",
    "gateway",
    "log_days",
];

/// Where a value is absent, an existing deployment keeps its own.
#[derive(Debug)]
pub struct Deploy {
    /// The CloudFormation stack, or the Terraform module's `name`.
    pub stack: Option<String>,
    /// An ACM certificate's ARN, or the ID of a certificate in Huawei's gateway.
    pub certificate: Option<String>,
    pub alert_email: Option<String>,
    pub memory_mb: Option<i64>,
    pub terraform_dir: Option<PathBuf>,
    /// The ID of a gateway at Huawei that `deploy` did not buy.
    pub gateway: Option<String>,
    pub log_days: Option<i64>,
    /// The settings have this table, so they are meant for `deploy`.
    pub is_present: bool,
}

impl Deploy {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        table.allow(&[DEPLOY])?;
        Ok(Self {
            stack: table.parsed("stack", stack_name)?,
            certificate: table.parsed("certificate", certificate)?,
            alert_email: table.parsed("alert_email", address)?,
            memory_mb: table.optional_number("memory_mb", 128..=10_240)?,
            terraform_dir: table.path("terraform_dir")?,
            gateway: table.parsed("gateway", gateway)?,
            log_days: table.optional_number("log_days", 1..=3653)?,
            is_present: table.is_present(),
        })
    }
}

/// Lambda allows 64 characters, and `-meeting-signature` takes 18.
fn stack_name(text: &str) -> Result<String, &'static str> {
    if text.len() > 46
        || !text.starts_with(|c: char| c.is_ascii_alphabetic())
        || !is_made_of(text, b"-")
    {
        return Err("must be up to 46 letters, digits and `-`, starting with a letter");
    }
    Ok(text.to_owned())
}

fn certificate(text: &str) -> Result<String, &'static str> {
    if !is_made_of(text, b"-:/") {
        return Err(
            "must be the certificate's ARN in ACM or its ID in Huawei's gateway, and not a file",
        );
    }
    Ok(text.to_owned())
}

fn gateway(text: &str) -> Result<String, &'static str> {
    if !is_made_of(text, b"-") || text.starts_with('-') {
        return Err("must be the gateway's ID, as the APIG console shows it");
    }
    Ok(text.to_owned())
}

/// SAM would read a space or a quote as the start of another parameter.
fn address(text: &str) -> Result<String, &'static str> {
    match text.split_once('@') {
        Some((user, host)) if is_made_of(user, b"-._+") && is_made_of(host, b"-.") => {
            Ok(text.to_owned())
        }
        _ => Err("must be one e-mail address, such as ops@partner.example"),
    }
}

fn is_made_of(text: &str, signs: &[u8]) -> bool {
    !text.is_empty()
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || signs.contains(&byte))
}
