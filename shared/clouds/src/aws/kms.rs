//! AWS KMS.

use fedbridge_protocol::text;
use serde_json::{Value, json};

use super::client::{Aws, Client, Endpoint, Service};
use super::error::AwsError;
use crate::deadline::Deadline;
use crate::http::{HttpRequest, Retry};

const SERVICE: Service = Service {
    name: "kms",
    endpoint_variable: "AWS_ENDPOINT_URL_KMS",
};
const JSON: &str = "application/x-amz-json-1.1";

pub struct AwsKms(Client);

impl AwsKms {
    pub fn new(aws: &Aws, endpoint: &Endpoint) -> Self {
        Self(Client::new(aws, &SERVICE, endpoint))
    }

    /// Returns the key's ARN. A repeat would make a second key.
    pub(crate) fn preconnect(&self) -> crate::Connecting {
        self.0.preconnect()
    }

    pub(crate) async fn create(
        &self,
        deadline: Deadline,
        spec: &str,
        description: &str,
        tags: &[(&str, &str)],
    ) -> Result<String, AwsError> {
        let tags: Value = tags
            .iter()
            .map(|(name, value)| json!({"TagKey": name, "TagValue": value}))
            .collect();
        let input = json!({
            "KeySpec": spec,
            "KeyUsage": "SIGN_VERIFY",
            "Description": description,
            "Tags": tags,
        });
        let fill = |request: HttpRequest| {
            request
                .with("x-amz-target", "TrentService.CreateKey")
                .body(JSON, input.to_string())
        };
        let response = self
            .0
            .send(deadline, Retry::IfNotReceived, ("POST", ""), &fill)
            .await?;
        Ok(field(&response.json(), "/KeyMetadata/Arn")?.to_owned())
    }

    pub(crate) async fn public_key(
        &self,
        deadline: Deadline,
        key: &str,
    ) -> Result<Vec<u8>, AwsError> {
        bytes(
            &self
                .call(deadline, "GetPublicKey", json!({"KeyId": key}))
                .await?,
            "/PublicKey",
        )
    }

    pub(crate) async fn sign(
        &self,
        deadline: Deadline,
        key: &str,
        algorithm: &str,
        kind: &str,
        message: &str,
    ) -> Result<Vec<u8>, AwsError> {
        let input = json!({
            "KeyId": key,
            "Message": message,
            "MessageType": kind,
            "SigningAlgorithm": algorithm,
        });
        bytes(&self.call(deadline, "Sign", input).await?, "/Signature")
    }

    /// The ARNs of the keys with this tag.
    pub(crate) async fn tagged(
        &self,
        deadline: Deadline,
        name: &str,
        value: &str,
    ) -> Result<Vec<String>, AwsError> {
        let tag = json!({"TagKey": name, "TagValue": value});
        let mut found = Vec::new();
        let mut input = json!({"Limit": 1000});
        loop {
            let page = self.call(deadline, "ListKeys", input).await?;
            for key in list(&page, "Keys")? {
                let arn = field(key, "/KeyArn")?;
                match self
                    .call(deadline, "ListResourceTags", json!({"KeyId": arn}))
                    .await
                {
                    Ok(tags) if list(&tags, "Tags")?.contains(&tag) => found.push(arn.to_owned()),
                    // Rights follow the tags, so a key that may not be read is someone else's.
                    Err(error)
                        if !error.is("AccessDeniedException") && !error.is("NotFoundException") =>
                    {
                        return Err(error);
                    }
                    _ => {}
                }
            }
            if page.get("Truncated") != Some(&Value::Bool(true)) {
                return Ok(found);
            }
            input = json!({"Limit": 1000, "Marker": field(&page, "/NextMarker")?});
        }
    }

    /// False if there is no such key.
    pub(crate) async fn schedule_deletion(
        &self,
        deadline: Deadline,
        key: &str,
        days: u32,
    ) -> Result<bool, AwsError> {
        let input = json!({"KeyId": key, "PendingWindowInDays": days});
        match self.call(deadline, "ScheduleKeyDeletion", input).await {
            Ok(output) => field(&output, "/KeyId").map(|_| true),
            Err(error) if error.is("NotFoundException") => Ok(false),
            Err(error) if error.is("KMSInvalidStateException") => {
                let output = self
                    .call(deadline, "DescribeKey", json!({"KeyId": key}))
                    .await?;
                if field(&output, "/KeyMetadata/KeyState")? == "PendingDeletion" {
                    Ok(true)
                } else {
                    Err(error)
                }
            }
            Err(error) => Err(error),
        }
    }

    async fn call(
        &self,
        deadline: Deadline,
        action: &str,
        input: Value,
    ) -> Result<Value, AwsError> {
        self.0
            .call(deadline, JSON, &format!("TrentService.{action}"), &input)
            .await
    }
}

fn field<'a>(output: &'a Value, pointer: &'static str) -> Result<&'a str, AwsError> {
    output
        .pointer(pointer)
        .and_then(Value::as_str)
        .ok_or(AwsError::Incomplete(pointer))
}

fn bytes(output: &Value, pointer: &'static str) -> Result<Vec<u8>, AwsError> {
    text::from_base64(field(output, pointer)?).ok_or(AwsError::Incomplete(pointer))
}

fn list<'a>(output: &'a Value, name: &'static str) -> Result<&'a Vec<Value>, AwsError> {
    output
        .get(name)
        .and_then(Value::as_array)
        .ok_or(AwsError::Incomplete(name))
}
