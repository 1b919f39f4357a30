//! The accounts beside the enterprise's own. Each has agencies, policies and grants of its own, and one administrator.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};

use super::directory::Directory;

/// By ID.
#[derive(Default)]
pub(super) struct OtherAccounts(pub(super) BTreeMap<String, OtherAccount>);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct OtherAccount {
    pub(super) id: String,
    pub(super) name: String,
    pub(super) status: Option<String>,
    /// An agency that trusts the enterprise's account, and administers this one.
    pub(super) setup_agency: Option<String>,
    #[serde(skip)]
    pub(super) directory: Directory,
}

impl OtherAccount {
    /// The name of its one user, who is in no list.
    pub(super) fn administrator(&self) -> String {
        format!("administrator@{}", self.id)
    }

    pub(super) fn describe(&self) -> Value {
        json!({
            "id": self.id,
            "name": self.name,
            "status": self.status.as_deref().unwrap_or("active"),
        })
    }
}
