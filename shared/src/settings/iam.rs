//! `[iam]`: the permissions that `fedbridge iam apply` grants. No function reads it.

use std::collections::BTreeMap;

use crate::table::{SettingsError, Table};

pub(super) const IAM: &[&str] = &["agencies", "groups", "broker_user", "setup_agency"];

#[derive(Debug)]
pub struct IamSetup {
    /// The policies of each, by name.
    pub agencies: BTreeMap<String, Vec<String>>,
    pub groups: BTreeMap<String, Vec<String>>,
    pub broker_user: Option<String>,
    /// In each other account, the agency that the operator's own credentials may take.
    pub setup_agency: Option<String>,
}

impl IamSetup {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        table.allow(&[IAM])?;
        Ok(Self {
            agencies: table.map("agencies", Table::list)?,
            groups: table.map("groups", Table::list)?,
            broker_user: table.text("broker_user")?,
            setup_agency: table.text("setup_agency")?,
        })
    }
}
