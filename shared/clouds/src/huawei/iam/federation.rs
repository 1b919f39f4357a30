//! An identity provider in IAM, its SAML protocol and its mapping rules.

use fedbridge_protocol::text::percent;
use serde::Deserialize;
use serde_json::{Value, json};

use super::backoff::read_list;
use super::user::Caller;
use crate::huawei::client::Operation;
use crate::huawei::error::HuaweiError;

#[derive(Clone, Copy)]
pub enum Part {
    Provider,
    Protocol,
    Mapping,
}

/// Any [`Part`], with the fields that only some have.
#[derive(Clone, Deserialize)]
pub struct Described {
    #[serde(default)]
    pub id: String,
    pub sso_type: Option<String>,
    pub enabled: Option<bool>,
    pub description: Option<String>,
    pub mapping_id: Option<String>,
    pub rules: Option<Value>,
}

impl Part {
    /// The key around a body, and the path. A protocol goes by its provider's ID.
    fn wire(self, id: &str) -> (&'static str, String) {
        let id = percent(id);
        match self {
            Self::Provider => (
                "identity_provider",
                format!("/v3/OS-FEDERATION/identity_providers/{id}"),
            ),
            Self::Protocol => (
                "protocol",
                format!("/v3/OS-FEDERATION/identity_providers/{id}/protocols/saml"),
            ),
            Self::Mapping => ("mapping", format!("/v3/OS-FEDERATION/mappings/{id}")),
        }
    }
}

pub async fn read(
    caller: Caller<'_>,
    part: Part,
    id: &str,
) -> Result<Option<Described>, HuaweiError> {
    let (key, path) = part.wire(id);
    let Some(response) = caller.read("federation query", &path).await? else {
        return Ok(None);
    };
    match response.json.get(key).map(Described::deserialize) {
        Some(Ok(described)) => Ok(Some(described)),
        _ => Err(response.lacks(key)),
    }
}

/// Creates it, or changes it if it `exists`. `fields` are IAM's own.
pub async fn write(
    caller: Caller<'_>,
    part: Part,
    id: &str,
    exists: bool,
    fields: Value,
) -> Result<(), HuaweiError> {
    let (key, path) = part.wire(id);
    let body = json!({key: fields});
    let response = if exists {
        caller
            .change("federation change", "PATCH", &path, Some(&body))
            .await?
    } else {
        caller
            .create("federation set-up", "PUT", &path, &body)
            .await?
    };
    response
        .json
        .get(key)
        .map(drop)
        .ok_or_else(|| response.lacks(key))
}

pub async fn providers(caller: Caller<'_>) -> Result<Vec<Described>, HuaweiError> {
    let operation = Operation::repeatable("federation query");
    let response = caller
        .call(
            operation,
            "GET",
            "/v3/OS-FEDERATION/identity_providers",
            None,
        )
        .await?;
    read_list(&response, "/identity_providers")
}

pub async fn delete(caller: Caller<'_>, part: Part, id: &str) -> Result<(), HuaweiError> {
    caller.delete("federation removal", &part.wire(id).1).await
}
