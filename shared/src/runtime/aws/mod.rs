//! Calls to AWS. Four actions are needed in all, and the SDK would double a zip's size.

mod signing;

use serde_json::Value;
pub use signing::{Credentials, sign};

use super::Call;
use super::net::{NetError, Outgoing, Reply, Retry, label};
use crate::settings::{Endpoint, web_url};

#[derive(Debug, thiserror::Error)]
pub enum AwsError {
    #[error("{0}")]
    Setup(String),
    #[error(transparent)]
    Net(#[from] NetError),
    #[error("AWS answered {status} {kind} (request {request_id}){}", cure(kind))]
    Refused { status: u16, kind: String, request_id: String },
}

#[derive(Clone, Copy)]
pub struct Service {
    /// As in its host name and its signature.
    name: &'static str,
    endpoint_variable: &'static str,
    /// The prefix of `X-Amz-Target`, and the content type.
    json: (&'static str, &'static str),
}

pub(super) const SECRETS_MANAGER: Service = Service {
    name: "secretsmanager",
    endpoint_variable: "AWS_ENDPOINT_URL_SECRETS_MANAGER",
    json: ("secretsmanager", "application/x-amz-json-1.1"),
};
pub(super) const DYNAMODB: Service = Service {
    name: "dynamodb",
    endpoint_variable: "AWS_ENDPOINT_URL_DYNAMODB",
    json: ("DynamoDB_20120810", "application/x-amz-json-1.0"),
};
pub const SNS: Service = Service { name: "sns", endpoint_variable: "AWS_ENDPOINT_URL_SNS", json: ("", "") };

impl AwsError {
    pub(super) fn is(&self, name: &str) -> bool {
        matches!(self, Self::Refused { kind, .. } if kind == name)
    }
}

impl Service {
    /// Every action that we call carries a token or a condition, so a repeat is safe.
    pub(super) async fn call(
        self,
        call: &Call<'_>,
        endpoint: &Endpoint,
        action: &str,
        input: &Value,
    ) -> Result<Value, AwsError> {
        let (target, content_type) = self.json;
        let fill = |request: Outgoing| {
            request.with("x-amz-target", format!("{target}.{action}")).body(content_type, input.to_string())
        };
        let reply = self.send(call, endpoint, &fill).await?;
        // A proxy's cheerful page must not count as a stored record.
        Some(reply.json()).filter(Value::is_object).ok_or_else(|| refused(&reply, "with-no-JSON"))
    }

    pub async fn send(
        self,
        call: &Call<'_>,
        endpoint: &Endpoint,
        fill: &(dyn Fn(Outgoing) -> Outgoing + Sync),
    ) -> Result<Reply, AwsError> {
        let variable = |names: &[&str]| call.services.variable(names);
        let region = endpoint.region.as_deref().or(variable(&["AWS_REGION", "AWS_DEFAULT_REGION"]));
        let region = region.ok_or_else(|| AwsError::Setup("no AWS region: set `region`, or AWS_REGION".into()))?;
        let url = endpoint.url.as_deref().or(variable(&[self.endpoint_variable, "AWS_ENDPOINT_URL"]));
        let url = url.map_or_else(|| format!("https://{}.{region}.{}", self.name, domain(region)), String::from);
        web_url(&url).map_err(|problem| AwsError::Setup(format!("the AWS endpoint {problem}")))?;
        let (Some(access), Some(secret)) = (variable(&["AWS_ACCESS_KEY_ID"]), variable(&["AWS_SECRET_ACCESS_KEY"]))
        else {
            return Err(AwsError::Setup(
                "no AWS credentials: set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY".into(),
            ));
        };
        let credentials = Credentials { access, secret, token: variable(&["AWS_SESSION_TOKEN"]) };

        let build = || Ok(sign(fill(Outgoing::new("POST", &url)?), &credentials, region, self.name, call.now()));
        let reply = call.send(Retry::Safe, &build).await?;
        if reply.status == 200 {
            return Ok(reply);
        }
        let (json, text) = (reply.json(), String::from_utf8_lossy(&reply.body));
        let from_json = json.get("__type").and_then(Value::as_str).and_then(|kind| kind.rsplit('#').next());
        let from_xml = || text.split_once("<Code>")?.1.split('<').next();
        Err(refused(&reply, &label(from_json.or_else(from_xml))))
    }
}

fn refused(reply: &Reply, kind: &str) -> AwsError {
    AwsError::Refused {
        status: reply.status,
        kind: kind.to_owned(),
        request_id: label(reply.header("x-amzn-requestid")),
    }
}

fn domain(region: &str) -> &'static str {
    let partitions = [
        ("cn-", "amazonaws.com.cn"),
        ("eusc-", "amazonaws.eu"),
        ("us-iso-", "c2s.ic.gov"),
        ("us-isob-", "sc2s.sgov.gov"),
        ("us-isof-", "csp.hci.ic.gov"),
        ("eu-isoe-", "cloud.adc-e.uk"),
    ];
    partitions.into_iter().find(|(prefix, _)| region.starts_with(prefix)).map_or("amazonaws.com", |(_, domain)| domain)
}

fn cure(kind: &str) -> &'static str {
    match kind {
        "AccessDeniedException" | "AccessDenied" | "AuthorizationError" => "; the role's policy does not allow this",
        "UnrecognizedClientException" | "InvalidClientTokenId" | "ExpiredTokenException" => {
            "; the credentials are wrong or expired"
        }
        "InvalidSignatureException" | "SignatureDoesNotMatch" => "; check the secret key and the clock",
        "ResourceNotFoundException" | "NotFound" => "; check the name and the region",
        _ => "",
    }
}
