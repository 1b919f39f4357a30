//! Lambda: calling a function, and its code.

use fedbridge_protocol::{crypto, text};
use serde_json::{Value, json};

use super::client::{Aws, Client, Endpoint, Service};
use super::error::AwsError;
use crate::deadline::Deadline;
use crate::http::{HttpRequest, Retry};

const SERVICE: Service = Service {
    name: "lambda",
    endpoint_variable: "AWS_ENDPOINT_URL_LAMBDA",
};

pub struct Lambda(Client);

impl Lambda {
    pub fn new(aws: &Aws, endpoint: &Endpoint) -> Self {
        Self(Client::beside(aws, &SERVICE, endpoint))
    }

    /// Waits for the function's answer. If it failed, that has an `errorMessage`.
    pub async fn invoke(
        &self,
        deadline: Deadline,
        function: &str,
        event: &Value,
    ) -> Result<Value, AwsError> {
        let path = path(function, "invocations");
        let fill = |request: HttpRequest| request.json(event);
        let response = self
            .0
            .send(deadline, Retry::IfNotReceived, ("POST", &path), &fill)
            .await?;
        Ok(response.json())
    }

    /// Whether this zip is the function's code. `None` while an update is under way.
    pub async fn has_code(
        &self,
        deadline: Deadline,
        function: &str,
        zip: &[u8],
    ) -> Result<Option<bool>, AwsError> {
        let path = path(function, "configuration");
        let response = self
            .0
            .send(deadline, Retry::Safe, ("GET", &path), &|request| request)
            .await?;
        let json = response.json();
        let field = |name| json.get(name).and_then(Value::as_str);
        let digest = field("CodeSha256").ok_or(AwsError::Incomplete("CodeSha256"))?;
        Ok(match field("LastUpdateStatus") {
            Some("InProgress") => None,
            Some("Failed") => Some(false),
            _ => Some(digest == text::base64(crypto::sha256(zip))),
        })
    }

    pub async fn upload(
        &self,
        deadline: Deadline,
        function: &str,
        zip: &[u8],
    ) -> Result<(), AwsError> {
        let (path, body) = (
            path(function, "code"),
            json!({"ZipFile": text::base64(zip)}),
        );
        let fill = |request: HttpRequest| request.json(&body);
        // A repeat would do no harm, but megabytes need the longer wait.
        self.0
            .send(deadline, Retry::IfNotReceived, ("PUT", &path), &fill)
            .await
            .map(drop)
    }
}

fn path(function: &str, part: &str) -> String {
    format!("/2015-03-31/functions/{}/{part}", text::percent(function))
}
