//! Calls to Huawei Cloud: authentication, and the reading of its answers.

mod error;
mod iam;
pub mod meeting;
mod signing;

pub use error::HuaweiError;
pub use iam::IamUser;
use serde_json::Value;
pub use signing::sign;

use super::Call;
use super::net::{NetError, Outgoing, Reply, Retry};
use crate::keys::Hidden;

#[derive(Clone, Debug)]
pub enum Credentials {
    AccessKey {
        access: String,
        secret: Hidden,
        security_token: Option<Hidden>,
    },
    /// An IAM token.
    Token(Hidden),
    /// The request carries its own proof.
    None,
}

pub type Build<'a> = &'a (dyn Fn() -> Result<Outgoing, NetError> + Sync);

/// A successful answer.
pub struct Answer {
    operation: &'static str,
    reply: Reply,
    pub json: Value,
}

/// `operation` names the call in the log.
pub async fn send(
    call: &Call<'_>,
    operation: &'static str,
    credentials: &Credentials,
    retry: Retry,
    build: Build<'_>,
) -> Result<Answer, HuaweiError> {
    let authenticated = || {
        let mut request = build()?;
        Ok(match credentials {
            Credentials::AccessKey { access, secret, security_token } => {
                request
                    .headers
                    .extend(security_token.iter().map(|token| ("x-security-token", token.expose().to_owned())));
                sign(request, access, secret.expose(), call.now())
            }
            Credentials::Token(token) => request.with("x-auth-token", token.expose()),
            Credentials::None => request,
        })
    };
    match call.send(retry, &authenticated).await {
        Ok(reply) if reply.is_success() => Ok(Answer { operation, json: reply.json(), reply }),
        Ok(reply) => Err(HuaweiError::refused(operation, &reply)),
        Err(error) => Err(HuaweiError::Net { operation, error }),
    }
}

impl Answer {
    /// The text at a JSON pointer.
    pub fn text(&self, pointer: &'static str) -> Result<&str, HuaweiError> {
        self.json
            .pointer(pointer)
            .and_then(Value::as_str)
            .filter(|text| !text.is_empty())
            .ok_or_else(|| self.lacks(pointer))
    }

    pub fn list(&self, pointer: &'static str) -> Result<&[Value], HuaweiError> {
        self.json.pointer(pointer).and_then(Value::as_array).map(Vec::as_slice).ok_or_else(|| self.lacks(pointer))
    }

    /// A time, in Huawei's own spelling.
    pub fn time(&self, pointer: &'static str) -> Result<&str, HuaweiError> {
        self.text(pointer)
            .ok()
            .filter(|text| crate::Timestamp::parse(text).is_some())
            .ok_or_else(|| self.lacks(pointer))
    }

    pub fn header(&self, name: &'static str) -> Result<&str, HuaweiError> {
        self.reply.header(name).ok_or_else(|| self.lacks(name))
    }

    pub fn is_empty(&self) -> bool {
        self.reply.body.is_empty()
    }

    pub fn lacks(&self, part: &'static str) -> HuaweiError {
        HuaweiError::Nonsense { operation: self.operation, part }
    }
}

impl Call<'_> {
    /// For CSMS and SMN: the function's agency, or else the variables of Huawei's SDKs and Terraform provider.
    pub fn huawei_credentials(&self) -> Result<Credentials, String> {
        let from = |[access, secret, token]: [&str; 3]| {
            let variable = |name| self.services.variable(&[name]);
            Some(Credentials::AccessKey {
                access: variable(access)?.to_owned(),
                secret: variable(secret)?.into(),
                security_token: variable(token).map(Hidden::from),
            })
        };
        (self.agency.clone())
            .or_else(|| from(["HUAWEICLOUD_SDK_AK", "HUAWEICLOUD_SDK_SK", "HUAWEICLOUD_SDK_SECURITY_TOKEN"]))
            .or_else(|| from(["HW_ACCESS_KEY", "HW_SECRET_KEY", "HW_SECURITY_TOKEN"]))
            .ok_or_else(|| {
                "no Huawei credentials: give the function an agency; in a terminal, set HW_ACCESS_KEY and HW_SECRET_KEY"
                    .into()
            })
    }

    pub fn huawei_project(&self) -> Result<&str, String> {
        let variable =
            || self.services.variable(&["RUNTIME_PROJECT_ID", "HUAWEICLOUD_SDK_PROJECT_ID", "HW_PROJECT_ID"]);
        self.settings
            .secrets
            .project_id
            .as_deref()
            .or_else(variable)
            .ok_or_else(|| "no Huawei project: set secrets.project_id".into())
    }
}
