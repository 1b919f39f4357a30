//! AWS's failures, with the likely cure.

use fedbridge_protocol::text::loggable;
use fedbridge_protocol::urls::UrlError;
use serde_json::Value;

use crate::http::{HttpError, HttpResponse};

#[derive(Debug, thiserror::Error)]
pub enum AwsError {
    #[error("no AWS region: set `region`, or AWS_REGION")]
    NoRegion,
    #[error("no AWS credentials: set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")]
    NoCredentials,
    #[error("no AWS credentials: {0}")]
    Credentials(String),
    #[error("the secret awaits deletion; run `aws secretsmanager restore-secret --secret-id NAME`")]
    AwaitsDeletion,
    #[error("the AWS endpoint {0}")]
    Endpoint(#[from] UrlError),
    #[error(transparent)]
    Http(#[from] HttpError),
    #[error("AWS answered {status} {kind} (request {request_id}){}", cure(kind))]
    Refused {
        status: u16,
        kind: String,
        request_id: String,
    },
    #[error("the answer has no {0}")]
    Incomplete(&'static str),
    #[error("the answer is not {0}'s")]
    Unexpected(&'static str),
}

impl AwsError {
    pub(super) fn refused(response: &HttpResponse) -> Self {
        let json = response.json();
        let kind = match json.get("__type").and_then(Value::as_str) {
            Some(qualified) => qualified.rsplit('#').next(),
            None => match response.header("x-amzn-errortype") {
                Some(header) => header.split(':').next(),
                None => response.xml_error_code(),
            },
        };
        let message = json
            .get("Message")
            .or(json.get("message"))
            .and_then(Value::as_str);
        if kind == Some("InvalidRequestException")
            && message.is_some_and(|message| message.contains("delet"))
        {
            return Self::AwaitsDeletion;
        }
        Self::refused_as(response, &loggable(kind))
    }

    pub(super) fn refused_as(response: &HttpResponse, kind: &str) -> Self {
        Self::Refused {
            status: response.status,
            kind: kind.to_owned(),
            request_id: loggable(response.header("x-amzn-requestid")),
        }
    }

    pub(super) fn is(&self, name: &str) -> bool {
        matches!(self, Self::Refused { kind, .. } if kind == name)
    }
}

fn cure(kind: &str) -> &'static str {
    match kind {
        "AccessDeniedException" | "AccessDenied" | "AuthorizationError" => {
            "; the caller's policy does not allow this: docs/reference/templates.md lists an \
             operator's rights, and each function's"
        }
        "UnrecognizedClientException" | "InvalidClientTokenId" | "ExpiredTokenException" => {
            "; the credentials are wrong or expired"
        }
        "InvalidSignatureException" | "SignatureDoesNotMatch" => {
            "; check the secret key and the clock"
        }
        "ResourceNotFoundException" | "NotFound" => "; check the name and the region",
        _ => "",
    }
}
