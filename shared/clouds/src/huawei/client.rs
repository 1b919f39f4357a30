//! What all calls to Huawei's JSON services share: authentication, and the reading of a response.

use fedbridge_protocol::Timestamp;
use serde_json::Value;

use super::credentials::Credentials;
use super::error::HuaweiError;
use super::signing::sign;
use crate::deadline::Deadline;
use crate::http::{BuildRequest, HttpClient, HttpError, HttpRequest, HttpResponse, Retry};

/// One of Huawei's API operations.
#[derive(Clone, Copy)]
pub(super) struct Operation {
    /// For the log.
    pub(super) name: &'static str,
    pub(super) retry: Retry,
}

/// A response with a 2xx status.
pub(super) struct Success {
    operation: &'static str,
    response: HttpResponse,
    pub(super) json: Value,
}

impl Operation {
    pub(super) const fn repeatable(name: &'static str) -> Self {
        Self {
            name,
            retry: Retry::Safe,
        }
    }

    /// A repeat would make a second key or version, or count as a second wrong password.
    pub(super) const fn once(name: &'static str) -> Self {
        Self {
            name,
            retry: Retry::IfNotReceived,
        }
    }

    pub(super) async fn call(
        self,
        http: &HttpClient,
        deadline: Deadline,
        credentials: &Credentials,
        build: BuildRequest<'_>,
    ) -> Result<Success, HuaweiError> {
        let authenticated = || Ok(authenticate(build()?, credentials, http.now()));
        let outcome = self.read(http.send(deadline, self.retry, &authenticated).await);
        outcome.map_err(|error| match credentials {
            Credentials::AccessKey { variables, .. } => error.signed_with(variables),
            _ => error,
        })
    }

    pub(super) fn read(
        self,
        outcome: Result<HttpResponse, HttpError>,
    ) -> Result<Success, HuaweiError> {
        match outcome {
            Ok(response) if response.is_success() => Success {
                operation: self.name,
                json: response.json(),
                response,
            }
            .unless_refused(),
            Ok(response) => Err(HuaweiError::refused(self.name, &response)),
            Err(error) => Err(HuaweiError::Http {
                operation: self.name,
                error,
            }),
        }
    }
}

fn authenticate(
    mut request: HttpRequest,
    credentials: &Credentials,
    now: Timestamp,
) -> HttpRequest {
    match credentials {
        Credentials::AccessKey {
            access,
            secret,
            security_token,
            ..
        } => {
            if let Some(token) = security_token {
                request = request.with("x-security-token", token.expose());
            }
            sign(request, access, secret.expose(), now)
        }
        Credentials::Token(token) => request.with("x-auth-token", token.expose()),
        Credentials::None => request,
    }
}

impl Success {
    /// The partner API sends some of its errors with status 200.
    fn unless_refused(self) -> Result<Self, HuaweiError> {
        match self.json.get("error_code").and_then(Value::as_str) {
            Some(code) if code.starts_with("CBC.") && code != "CBC.0000" => {
                Err(HuaweiError::refused(self.operation, &self.response))
            }
            _ => Ok(self),
        }
    }

    /// The text at a JSON pointer.
    pub(super) fn text(&self, pointer: &'static str) -> Result<&str, HuaweiError> {
        match self.json.pointer(pointer) {
            Some(Value::String(text)) if !text.is_empty() => Ok(text),
            _ => Err(self.lacks(pointer)),
        }
    }

    pub(super) fn list(&self, pointer: &'static str) -> Result<&[Value], HuaweiError> {
        match self.json.pointer(pointer) {
            Some(Value::Array(items)) => Ok(items),
            _ => Err(self.lacks(pointer)),
        }
    }

    /// A time, in Huawei's own spelling.
    pub(super) fn time(&self, pointer: &'static str) -> Result<&str, HuaweiError> {
        let text = self.text(pointer)?;
        match Timestamp::parse(text) {
            Some(_) => Ok(text),
            None => Err(self.lacks(pointer)),
        }
    }

    pub(super) fn header(&self, name: &'static str) -> Result<&str, HuaweiError> {
        self.response.header(name).ok_or_else(|| self.lacks(name))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.response.body.is_empty()
    }

    pub(super) fn lacks(&self, part: &'static str) -> HuaweiError {
        HuaweiError::Incomplete {
            operation: self.operation,
            part,
        }
    }
}
