//! How many of each thing an account may have.

use serde::Deserialize;

use super::user::Caller;
use crate::huawei::client::Operation;
use crate::huawei::error::HuaweiError;

#[derive(Deserialize)]
pub struct Quota {
    /// Such as `agency`, `group`, `idp`, `policy` or `user`. `mapping` counts the rules of all mappings together.
    #[serde(rename = "type")]
    pub kind: String,
    pub quota: i64,
    pub used: i64,
}

pub async fn all(caller: Caller<'_>) -> Result<Vec<Quota>, HuaweiError> {
    let path = format!("/v3.0/OS-QUOTA/domains/{}", caller.account_id()?);
    let response = caller
        .call(Operation::repeatable("quota query"), "GET", &path, None)
        .await?;
    Ok(response
        .list("/quotas/resources")?
        .iter()
        .filter_map(|quota| Quota::deserialize(quota).ok())
        .collect())
}
