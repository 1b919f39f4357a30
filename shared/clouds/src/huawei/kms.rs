//! Huawei's KMS.

use fedbridge_protocol::text;
use serde_json::{Value, json};

use super::client::{Operation, Success};
use super::error::{HuaweiError, SetupError};
use super::project::Project;
use crate::deadline::Deadline;
use crate::http::HttpRequest;

pub struct HuaweiKms {
    project: Project,
    url: String,
}

impl HuaweiKms {
    pub fn new(project: Project, url: &str) -> Self {
        Self {
            project,
            url: url.to_owned(),
        }
    }

    /// Returns the key's ID.
    pub(crate) async fn create(
        &self,
        deadline: Deadline,
        spec: &str,
        description: &str,
        alias: &str,
    ) -> Result<String, HuaweiError> {
        let body = json!({
            "key_alias": alias,
            "key_spec": spec,
            "key_usage": "SIGN_VERIFY",
            "key_description": description,
        });
        let answer = self
            .call(deadline, Operation::once("create-key"), body)
            .await?;
        Ok(answer.text("/key_info/key_id")?.to_owned())
    }

    pub(crate) async fn public_key(
        &self,
        deadline: Deadline,
        key: &str,
    ) -> Result<Vec<u8>, HuaweiError> {
        let answer = self
            .call(
                deadline,
                Operation::repeatable("get-publickey"),
                json!({"key_id": key}),
            )
            .await?;
        let lines = answer.text("/public_key")?.lines();
        let encoded: String = lines.filter(|line| !line.starts_with("-----")).collect();
        text::from_base64(&encoded).ok_or_else(|| answer.lacks("/public_key"))
    }

    pub(crate) async fn sign(
        &self,
        deadline: Deadline,
        key: &str,
        algorithm: &str,
        kind: &str,
        message: &str,
    ) -> Result<Vec<u8>, HuaweiError> {
        let body = json!({
            "key_id": key,
            "message": message,
            "message_type": kind,
            "signing_algorithm": algorithm,
        });
        let answer = self
            .call(deadline, Operation::repeatable("sign"), body)
            .await?;
        text::from_base64(answer.text("/signature")?).ok_or_else(|| answer.lacks("/signature"))
    }

    /// The IDs of the keys with this alias.
    pub(crate) async fn named(
        &self,
        deadline: Deadline,
        alias: &str,
    ) -> Result<Vec<String>, HuaweiError> {
        let mut found = Vec::new();
        // Without `key_spec`, only AES keys are listed.
        let mut body = json!({"key_spec": "ALL", "limit": "100"});
        loop {
            let page = self
                .call(deadline, Operation::repeatable("list-keys"), body)
                .await?;
            for key in page.list("/key_details")? {
                if key.get("key_alias").is_some_and(|name| name == alias) {
                    let id = key.get("key_id").and_then(Value::as_str);
                    found.push(id.ok_or_else(|| page.lacks("key_id"))?.to_owned());
                }
            }
            if !page
                .json
                .get("truncated")
                .is_some_and(|flag| flag == "true" || flag == true)
            {
                return Ok(found);
            }
            body = json!({"key_spec": "ALL", "limit": "100", "marker": page.text("/next_marker")?});
        }
    }

    /// False if there is no such key.
    pub(crate) async fn schedule_deletion(
        &self,
        deadline: Deadline,
        key: &str,
        days: u32,
    ) -> Result<bool, HuaweiError> {
        let body = json!({"key_id": key, "pending_days": days.to_string()});
        match self
            .call(
                deadline,
                Operation::repeatable("schedule-key-deletion"),
                body,
            )
            .await
        {
            Ok(answer) => answer.text("/key_state").map(|_| true),
            Err(error) if error.has_code(&["KMS.1402", "KMS.0210"]) => Ok(true),
            Err(error) if error.has_code(&["KMS.0207"]) => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// The operation's name is the end of its path.
    async fn call(
        &self,
        deadline: Deadline,
        operation: Operation,
        body: Value,
    ) -> Result<Success, HuaweiError> {
        let project_id = self.project.id.as_deref().ok_or(SetupError::NoProject)?;
        let url = format!(
            "{}/v1.0/{}/kms/{}",
            self.url,
            text::percent(project_id),
            operation.name
        );
        let build = || {
            Ok(HttpRequest::new("POST", &url)?
                .json(&body)
                .with("x-project-id", project_id))
        };
        operation
            .call(
                &self.project.http,
                deadline,
                &self.project.credentials.get(deadline).await?,
                &build,
            )
            .await
    }
}
