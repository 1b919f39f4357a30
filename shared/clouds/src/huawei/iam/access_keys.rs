//! Permanent access keys. A user needs no permission to manage their own.

use fedbridge_protocol::keys::Material;
use fedbridge_protocol::text;
use serde_json::{Value, json};

use super::user::Caller;
use crate::huawei::client::Operation;
use crate::huawei::error::HuaweiError;

const PATH: &str = "/v3.0/OS-CREDENTIAL/credentials";
const CHANGE: Operation = Operation::repeatable("access key change");

pub struct ListedKey {
    pub access: String,
    pub description: String,
    pub is_inactive: bool,
}

/// Without `user_id`, the caller's own.
pub async fn list(
    caller: Caller<'_>,
    user_id: Option<&str>,
) -> Result<Vec<ListedKey>, HuaweiError> {
    let path = match user_id {
        Some(id) => format!("{PATH}?user_id={}", text::percent(id)),
        None => PATH.to_owned(),
    };
    let response = caller
        .call(Operation::repeatable("access key list"), "GET", &path, None)
        .await?;
    let mut keys = Vec::new();
    for entry in response.list("/credentials")? {
        let field = |name| {
            entry
                .get(name)
                .and_then(Value::as_str)
                .unwrap_or_default()
                .to_owned()
        };
        keys.push(ListedKey {
            access: field("access"),
            description: field("description"),
            is_inactive: field("status") == "inactive",
        });
    }
    Ok(keys)
}

/// The ID of the user whose key this is.
pub async fn owner(caller: Caller<'_>, access: &str) -> Result<String, HuaweiError> {
    let response = caller
        .call(
            Operation::repeatable("access key query"),
            "GET",
            &key_path(access),
            None,
        )
        .await?;
    response.text("/credential/access")?;
    Ok(response.text("/credential/user_id")?.to_owned())
}

/// Returns the new key, whose secret Huawei never shows again.
pub async fn create(
    caller: Caller<'_>,
    user_id: &str,
    description: &str,
) -> Result<Material, HuaweiError> {
    let body = json!({"credential": {"user_id": user_id, "description": description}});
    let response = caller
        .create("access key creation", "POST", PATH, &body)
        .await?;
    Ok(Material::AccessKey {
        access: response.text("/credential/access")?.to_owned(),
        secret: response.text("/credential/secret")?.into(),
    })
}

pub async fn set_active(
    caller: Caller<'_>,
    access: &str,
    is_active: bool,
) -> Result<(), HuaweiError> {
    let status = if is_active { "active" } else { "inactive" };
    let body = json!({"credential": {"status": status}});
    let response = caller
        .call(CHANGE, "PUT", &key_path(access), Some(&body))
        .await?;
    if response.text("/credential/status")? != status {
        return Err(response.lacks("/credential/status"));
    }
    Ok(())
}

pub async fn delete(caller: Caller<'_>, access: &str) -> Result<(), HuaweiError> {
    let response = caller
        .call(CHANGE, "DELETE", &key_path(access), None)
        .await?;
    if !response.is_empty() {
        return Err(response.lacks("empty body"));
    }
    Ok(())
}

fn key_path(access: &str) -> String {
    format!("{PATH}/{}", text::percent(access))
}
