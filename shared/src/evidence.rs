//! What a source said during one sign-in. Only `fedbridge try` keeps it, to explain the handler's verdict.

use fedbridge_protocol::identity::DirectoryEntry;
use serde_json::{Map, Value};

#[derive(Default)]
pub struct Evidence {
    /// Whether or not it was valid.
    pub token: Option<String>,
    pub userinfo: Option<Map<String, Value>>,
    pub entry: Option<DirectoryEntry>,
    /// Why groups that the settings do not use could not be shown.
    pub unread: Option<String>,
}
