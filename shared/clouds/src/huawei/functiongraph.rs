//! FunctionGraph: calling a function, and its code.

use fedbridge_protocol::crypto::Hash;
use fedbridge_protocol::text::{self, percent};
use serde_json::{Value, json};

use super::client::{Operation, Success};
use super::error::{HuaweiError, SetupError};
use super::project::Project;
use crate::deadline::Deadline;
use crate::http::HttpRequest;

/// Each function is in the package `default`.
pub struct FunctionGraph<'a> {
    pub project: &'a Project,
    pub region: &'a str,
    pub url: String,
}

impl FunctionGraph<'_> {
    /// Waits for the function's answer.
    pub async fn invoke(
        &self,
        deadline: Deadline,
        function: &str,
        event: &Value,
    ) -> Result<Value, HuaweiError> {
        // Version 1 wraps the function's answer, as text, in JSON.
        let fill = |request: HttpRequest| request.with("x-cff-request-version", "v1").json(event);
        let operation = Operation::once("function invocation");
        let response = self
            .call(
                operation,
                deadline,
                ("POST", function, "invocations"),
                &fill,
            )
            .await?;
        Ok(serde_json::from_str(response.text("/result")?).unwrap_or_default())
    }

    /// Whether this zip is the function's code. Its `digest` is the SHA-512 of that.
    pub async fn has_code(
        &self,
        deadline: Deadline,
        function: &str,
        zip: &[u8],
    ) -> Result<bool, HuaweiError> {
        let operation = Operation::repeatable("function query");
        let response = self
            .call(
                operation,
                deadline,
                ("GET", function, "config"),
                &|request| request,
            )
            .await?;
        Ok(response
            .text("/digest")?
            .eq_ignore_ascii_case(&text::hex(Hash::Sha512.of(zip))))
    }

    pub async fn upload(
        &self,
        deadline: Deadline,
        function: &str,
        file_name: &str,
        zip: &[u8],
    ) -> Result<(), HuaweiError> {
        let body = json!({
            "code_type": "zip",
            "code_filename": file_name,
            "func_code": {"file": text::base64(zip)},
        });
        // A repeat would do no harm, but megabytes need the longer wait.
        let operation = Operation::once("code upload");
        self.call(operation, deadline, ("PUT", function, "code"), &|request| {
            request.json(&body)
        })
        .await
        .map(drop)
    }

    async fn call(
        &self,
        operation: Operation,
        deadline: Deadline,
        (method, function, part): (&'static str, &str, &str),
        fill: &(dyn Fn(HttpRequest) -> HttpRequest + Sync),
    ) -> Result<Success, HuaweiError> {
        let project_id = self.project.id.as_deref().ok_or(SetupError::NoProject)?;
        let urn = format!(
            "urn:fss:{}:{project_id}:function:default:{function}:latest",
            self.region
        );
        let url = format!(
            "{}/v2/{}/fgs/functions/{}/{part}",
            self.url,
            percent(project_id),
            percent(&urn)
        );
        let build = || {
            Ok(fill(
                HttpRequest::new(method, &url)?.with("x-project-id", project_id),
            ))
        };
        let credentials = self.project.credentials.get(deadline).await?;
        operation
            .call(&self.project.http, deadline, &credentials, &build)
            .await
    }
}
