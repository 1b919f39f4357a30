//! What a terminal is told of its user. The deployment writes it, and the command reads it.

use serde::{Deserialize, Serialize};

use crate::access::Target;

#[derive(Clone, Serialize, Deserialize)]
pub struct Listing {
    pub user: String,
    pub known_as: String,
    pub source: String,
    /// The login's end. Absent where the deployment gives no login.
    pub expires_at: Option<String>,
    pub console_url: String,
    pub choices: Vec<ListedChoice>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ListedChoice {
    #[serde(flatten)]
    pub target: Target,
    pub account_id: String,
    pub label: Option<String>,
    pub needs_browser: bool,
}
