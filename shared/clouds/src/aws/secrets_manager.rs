//! AWS Secrets Manager.

use std::sync::OnceLock;

use fedbridge_protocol::keys::Hidden;
use fedbridge_protocol::text::loggable;
use serde_json::{Value, json};

use super::client::{Aws, Client, Endpoint, Service};
use super::error::AwsError;
use crate::deadline::Deadline;

const SERVICE: Service = Service {
    name: "secretsmanager",
    endpoint_variable: "AWS_ENDPOINT_URL_SECRETS_MANAGER",
};

pub struct SecretsManager {
    client: Client,
    /// From the first ARN that AWS answered with.
    account: OnceLock<String>,
}

pub struct SecretVersion {
    pub id: String,
    pub value: Hidden,
}

impl SecretsManager {
    pub fn new(aws: &Aws, endpoint: &Endpoint) -> Self {
        Self {
            client: Client::new(aws, &SERVICE, endpoint),
            account: OnceLock::new(),
        }
    }

    /// The account and the region that the calls so far went to.
    pub fn place(&self) -> Option<(&str, &str)> {
        Some((self.account.get()?, self.client.region()?))
    }

    /// `None` if the secret does not exist, or has no value yet.
    pub async fn current(
        &self,
        deadline: Deadline,
        name: &str,
    ) -> Result<Option<SecretVersion>, AwsError> {
        let input = json!({"SecretId": name, "VersionStage": "AWSCURRENT"});
        let output = match self.call(deadline, "GetSecretValue", input).await {
            Err(error) if error.is("ResourceNotFoundException") => return Ok(None),
            outcome => outcome?,
        };
        let field = |name| {
            output
                .get(name)
                .and_then(Value::as_str)
                .ok_or(AwsError::Incomplete(name))
        };
        Ok(Some(SecretVersion {
            value: field("SecretString")?.into(),
            id: field("VersionId")?.to_owned(),
        }))
    }

    /// The names of the secrets that begin so.
    pub async fn names(&self, deadline: Deadline, prefix: &str) -> Result<Vec<String>, AwsError> {
        let (mut names, mut token) = (Vec::new(), None);
        loop {
            let filters = json!([{"Key": "name", "Values": [prefix]}]);
            let mut input = vec![("Filters", filters), ("MaxResults", json!(100))];
            input.extend(token.map(|token| ("NextToken", token)));
            let output = self
                .call(deadline, "ListSecrets", input.into_iter().collect())
                .await?;
            let listed = output.get("SecretList").and_then(Value::as_array);
            for secret in listed.ok_or(AwsError::Incomplete("SecretList"))? {
                let name = secret.get("Name").and_then(Value::as_str);
                names.extend(
                    name.filter(|name| name.starts_with(prefix))
                        .map(String::from),
                );
            }
            token = output
                .get("NextToken")
                .filter(|token| token.is_string())
                .cloned();
            if token.is_none() {
                return Ok(names);
            }
        }
    }

    /// False if the secret exists already.
    pub async fn create(
        &self,
        deadline: Deadline,
        name: &str,
        description: &str,
        version: &SecretVersion,
    ) -> Result<bool, AwsError> {
        let input = json!({
            "Name": name,
            "SecretString": version.value.expose(),
            "ClientRequestToken": version.id,
            "Description": description,
        });
        match self.call(deadline, "CreateSecret", input).await {
            Ok(_) => Ok(true),
            Err(error) if error.is("ResourceExistsException") => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// Adds a version under a stage of the caller's, which leaves the current version as it is.
    pub async fn put(
        &self,
        deadline: Deadline,
        name: &str,
        stage: &str,
        version: &SecretVersion,
    ) -> Result<(), AwsError> {
        let input = json!({
            "SecretId": name,
            "SecretString": version.value.expose(),
            "ClientRequestToken": version.id,
            "VersionStages": [stage],
        });
        self.call(deadline, "PutSecretValue", input).await?;
        Ok(())
    }

    /// Moves `AWSCURRENT` from one version to another. False if `from` is not the current version.
    pub async fn make_current(
        &self,
        deadline: Deadline,
        name: &str,
        from: Option<&str>,
        to: &str,
    ) -> Result<bool, AwsError> {
        let mut fields = vec![
            ("SecretId", name),
            ("VersionStage", "AWSCURRENT"),
            ("MoveToVersionId", to),
        ];
        if let Some(from) = from {
            fields.push(("RemoveFromVersionId", from));
        }
        match self
            .call(
                deadline,
                "UpdateSecretVersionStage",
                fields.into_iter().collect(),
            )
            .await
        {
            Ok(_) => Ok(true),
            Err(error) if error.is("InvalidParameterException") => Ok(false),
            Err(error) => Err(error),
        }
    }

    async fn call(
        &self,
        deadline: Deadline,
        action: &str,
        input: Value,
    ) -> Result<Value, AwsError> {
        let output = self
            .client
            .call(
                deadline,
                "application/x-amz-json-1.1",
                &format!("secretsmanager.{action}"),
                &input,
            )
            .await?;
        if let Some(arn) = output.get("ARN").and_then(Value::as_str) {
            self.account.get_or_init(|| loggable(arn.split(':').nth(4)));
        }
        Ok(output)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::Variables;
    use crate::testing::{Script, deadline};

    async fn read(script: &Arc<Script>, region: &str) -> Result<Option<String>, AwsError> {
        let variables = [
            ("AWS_ACCESS_KEY_ID", "AK"),
            ("AWS_SECRET_ACCESS_KEY", "SK"),
            ("AWS_REGION", region),
        ];
        let variables = Arc::new(Variables::from_iter(variables));
        let aws = Aws {
            http: script.client(),
            credentials: variables.clone(),
            variables,
        };
        let version = SecretsManager::new(&aws, &Endpoint::default())
            .current(deadline(), "name")
            .await?;
        Ok(version.map(|version| version.value.expose().to_owned()))
    }

    #[tokio::test]
    async fn the_region_chooses_the_host() {
        let script = Script::always(200, r#"{"SecretString":"value","VersionId":"1"}"#);
        assert_eq!(read(&script, "cn-north-1").await.unwrap().unwrap(), "value");
        assert_eq!(
            script.sent()[0].url.as_str(),
            "https://secretsmanager.cn-north-1.amazonaws.com.cn/"
        );
        assert!(matches!(read(&script, "").await, Err(AwsError::NoRegion)));
    }

    #[tokio::test]
    async fn only_not_found_means_that_there_is_no_secret() {
        let absent = Script::always(400, r#"{"__type":"ResourceNotFoundException"}"#);
        assert_eq!(read(&absent, "us-east-1").await.unwrap(), None);
        for (status, body) in [
            (400, r#"{"__type":"AccessDeniedException"}"#),
            (200, "<html>"),
            (200, "{}"),
        ] {
            assert!(
                read(&Script::always(status, body), "us-east-1")
                    .await
                    .is_err(),
                "{body}"
            );
        }
    }
}
