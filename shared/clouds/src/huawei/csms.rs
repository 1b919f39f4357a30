//! CSMS, Huawei's secret store. It numbers a secret's versions from 1.

use fedbridge_protocol::keys::Hidden;
use fedbridge_protocol::text;
use serde_json::{Value, json};

use super::client::{Operation, Success};
use super::error::{HuaweiError, SetupError};
use super::project::Project;
use crate::deadline::Deadline;
use crate::http::HttpRequest;

pub struct Csms {
    project: Project,
    url: String,
}

pub struct SecretVersion {
    pub number: u64,
    pub value: Hidden,
}

impl Csms {
    pub fn new(project: Project, url: &str) -> Self {
        Self {
            project,
            url: url.to_owned(),
        }
    }

    /// `None` if the secret does not exist.
    pub async fn latest(
        &self,
        deadline: Deadline,
        name: &str,
    ) -> Result<Option<SecretVersion>, HuaweiError> {
        match self.read(deadline, name, "latest").await {
            Ok(version) => Ok(Some(version)),
            Err(error) if error.has_code(&["CSMS.0005", "CSMS.0106"]) => Ok(None),
            // The gateway's own 404 means a wrong endpoint or project, and not a missing secret.
            Err(error)
                if error.status() == Some(404) && !error.has_code(&["APIGW.0101", "APIG.0101"]) =>
            {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// The names of all the project's secrets.
    pub async fn names(&self, deadline: Deadline) -> Result<Vec<String>, HuaweiError> {
        let (mut names, mut query) = (Vec::new(), "?limit=50".to_owned());
        loop {
            let response = self.send(deadline, &query, None).await?;
            let page = response.list("/secrets")?;
            names.extend(
                page.iter()
                    .filter_map(|secret| secret.get("name")?.as_str().map(String::from)),
            );
            match response.text("/page_info/next_marker") {
                Ok(marker) if !page.is_empty() => {
                    query = format!("?limit=50&marker={}", text::percent(marker))
                }
                _ => return Ok(names),
            }
        }
    }

    pub async fn version(
        &self,
        deadline: Deadline,
        name: &str,
        number: u64,
    ) -> Result<SecretVersion, HuaweiError> {
        self.read(deadline, name, &format!("v{number}")).await
    }

    pub async fn create(
        &self,
        deadline: Deadline,
        name: &str,
        description: &str,
        value: &str,
    ) -> Result<(), HuaweiError> {
        let body = json!({"name": name, "secret_string": value, "description": description});
        self.send(deadline, "", Some(&body)).await?;
        Ok(())
    }

    /// Returns the new version's number.
    pub async fn add_version(
        &self,
        deadline: Deadline,
        name: &str,
        value: &str,
    ) -> Result<u64, HuaweiError> {
        let body = json!({"secret_string": value});
        let response = self
            .send(deadline, &format!("/{name}/versions"), Some(&body))
            .await?;
        version_number(&response, "/version_metadata/id")
    }

    async fn read(
        &self,
        deadline: Deadline,
        name: &str,
        id: &str,
    ) -> Result<SecretVersion, HuaweiError> {
        let response = self
            .send(deadline, &format!("/{name}/versions/{id}"), None)
            .await?;
        Ok(SecretVersion {
            number: version_number(&response, "/version/version_metadata/id")?,
            value: response.text("/version/secret_string")?.into(),
        })
    }

    /// With a body it is a POST.
    async fn send(
        &self,
        deadline: Deadline,
        path: &str,
        body: Option<&Value>,
    ) -> Result<Success, HuaweiError> {
        let credentials = self.project.credentials.get(deadline).await?;
        let project_id = self.project.id.as_deref().ok_or(SetupError::NoProject)?;
        let url = format!(
            "{}/v1/{}/secrets{path}",
            self.url,
            text::percent(project_id)
        );
        let build = || {
            let request = match body {
                Some(body) => HttpRequest::new("POST", &url)?.json(body),
                None => HttpRequest::new("GET", &url)?,
            };
            Ok(request.with("x-project-id", project_id))
        };
        let operation = match body {
            Some(_) => Operation::once("CSMS"),
            None => Operation::repeatable("CSMS"),
        };
        operation
            .call(&self.project.http, deadline, &credentials, &build)
            .await
    }
}

fn version_number(response: &Success, pointer: &'static str) -> Result<u64, HuaweiError> {
    match response.text(pointer)?.strip_prefix('v').map(str::parse) {
        Some(Ok(number @ 1..)) => Ok(number),
        _ => Err(response.lacks(pointer)),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::Variables;
    use crate::huawei::OwnCredentials;
    use crate::testing::{Script, deadline};

    async fn latest(status: u16, body: &'static str) -> Result<Option<u64>, HuaweiError> {
        let variables = Variables::from_iter([("HW_ACCESS_KEY", "AK"), ("HW_SECRET_KEY", "SK")]);
        let project = Project {
            http: Script::always(status, body).client(),
            credentials: Arc::new(OwnCredentials::new(&variables)),
            id: Some("project".into()),
        };
        let version = Csms::new(project, "https://kms.test")
            .latest(deadline(), "name")
            .await?;
        Ok(version.map(|version| version.number))
    }

    #[tokio::test]
    async fn a_missing_secret_is_told_from_a_wrong_address() {
        let found = r#"{"version":{"secret_string":"s","version_metadata":{"id":"v7"}}}"#;
        assert_eq!(latest(200, found).await.unwrap(), Some(7));
        assert_eq!(
            latest(404, r#"{"error_code":"CSMS.0404"}"#).await.unwrap(),
            None
        );
        assert_eq!(
            latest(400, r#"{"error_code":"CSMS.0106"}"#).await.unwrap(),
            None
        );
        assert!(latest(404, r#"{"error_code":"APIGW.0101"}"#).await.is_err());
    }
}
