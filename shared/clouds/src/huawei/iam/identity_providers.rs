//! IAM's copy of an identity provider's SAML metadata.

use serde_json::json;

use super::user::Caller;
use crate::huawei::client::Operation;
use crate::huawei::error::HuaweiError;

/// `None` if IAM has none.
pub async fn metadata(caller: Caller<'_>, idp_id: &str) -> Result<Option<String>, HuaweiError> {
    let Some(response) = caller.read("metadata query", &path(idp_id)).await? else {
        return Ok(None);
    };
    // What IAM answers before the first import is unconfirmed.
    if response
        .json
        .get("data")
        .is_some_and(|data| data == "" || data.is_null())
    {
        return Ok(None);
    }
    Ok(Some(response.text("/data")?.to_owned()))
}

pub async fn import_metadata(
    caller: Caller<'_>,
    idp_id: &str,
    document: &str,
) -> Result<(), HuaweiError> {
    let body =
        json!({"domain_id": caller.account_id()?, "xaccount_type": "", "metadata": document});
    let response = caller
        .call(
            Operation::repeatable("metadata import"),
            "POST",
            &path(idp_id),
            Some(&body),
        )
        .await?;
    response.text("/message")?;
    Ok(())
}

fn path(idp_id: &str) -> String {
    format!("/v3-ext/OS-FEDERATION/identity_providers/{idp_id}/protocols/saml/metadata")
}
