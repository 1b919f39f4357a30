//! AWS Secrets Manager. Moving the `AWSCURRENT` stage names the version that it leaves, which makes it a compare-and-set.

use async_trait::async_trait;
use serde_json::{Value, json};

use super::{Store, Stored};
use crate::crypto;
use crate::runtime::Call;
use crate::runtime::aws::SECRETS_MANAGER;
use crate::settings::Endpoint;

pub(super) struct SecretsManager(pub(super) Endpoint);

#[async_trait]
impl Store for SecretsManager {
    async fn read(&self, call: &Call<'_>, name: &str) -> Result<Option<Stored>, String> {
        let input = json!({"SecretId": name, "VersionStage": "AWSCURRENT"});
        let output = match SECRETS_MANAGER.call(call, &self.0, "GetSecretValue", &input).await {
            Err(error) if error.is("ResourceNotFoundException") => return Ok(None),
            outcome => outcome.map_err(|error| error.to_string())?,
        };
        let field = |name| {
            output.get(name).and_then(Value::as_str).map(String::from).ok_or(format!("the answer has no {name}"))
        };
        Ok(Some(Stored { value: field("SecretString")?.into(), revision: field("VersionId")? }))
    }

    async fn write(&self, call: &Call<'_>, name: &str, value: &str, over: Option<&str>) -> Result<bool, String> {
        let version = crypto::random_id();
        let send = async |action, input| SECRETS_MANAGER.call(call, &self.0, action, &input).await;
        if over.is_none() {
            let input = json!({"Name": name, "SecretString": value, "ClientRequestToken": version, "Description": "A fedbridge key ring"});
            match send("CreateSecret", input).await {
                // Someone else was first, or made the secret without a value, for instance to choose its KMS key.
                Err(error) if error.is("ResourceExistsException") => {
                    if self.read(call, name).await?.is_some() {
                        return Ok(false);
                    }
                }
                outcome => return outcome.map(|_| true).map_err(|error| error.to_string()),
            }
        }
        let input = json!({"SecretId": name, "SecretString": value, "ClientRequestToken": version, "VersionStages": ["FEDBRIDGE_DRAFT"]});
        send("PutSecretValue", input).await.map_err(|error| error.to_string())?;
        let fixed = [("SecretId", name), ("VersionStage", "AWSCURRENT"), ("MoveToVersionId", &version)];
        let input = fixed.into_iter().chain(over.map(|over| ("RemoveFromVersionId", over))).collect();
        match send("UpdateSecretVersionStage", input).await {
            Err(error) if error.is("InvalidParameterException") => Ok(false),
            outcome => outcome.map(|_| true).map_err(|error| error.to_string()),
        }
    }

    fn locate(&self, name: &str) -> String {
        format!("the secret {name} in Secrets Manager")
    }
}
