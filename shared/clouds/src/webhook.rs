//! Signed webhooks, for bind notices and alerts.

use fedbridge_protocol::{crypto, text};
use serde_json::Value;

use crate::deadline::Deadline;
use crate::http::{HttpClient, HttpError, HttpRequest, Retry};
use crate::robot::{Chat, RobotError};

#[derive(Debug, thiserror::Error)]
pub enum WebhookError {
    #[error("the webhook: {0}")]
    Http(#[from] HttpError),
    #[error("the webhook answered {0}")]
    Status(u16),
    #[error(transparent)]
    Robot(#[from] RobotError),
}

pub struct Webhook<'a> {
    pub http: &'a HttpClient,
    pub url: &'a str,
    pub secret: &'a str,
}

impl Webhook<'_> {
    /// Every attempt has the same `id`, so the receiver can drop repeats.
    pub async fn post(
        &self,
        deadline: Deadline,
        id: &str,
        body: &Value,
    ) -> Result<(), WebhookError> {
        let body = body.to_string();
        let build = || {
            let time = self.http.now().0;
            let signature = text::hex(crypto::hmac_sha256(
                self.secret,
                format!("{id}.{time}.{body}"),
            ));
            let request = HttpRequest {
                hides_path: true,
                ..HttpRequest::new("POST", self.url)?
            };
            Ok(request
                .with("fedbridge-id", id)
                .with("fedbridge-timestamp", time.to_string())
                .with("fedbridge-signature", format!("v1={signature}"))
                .body("application/json", body.clone()))
        };
        let response = self.http.send(deadline, Retry::Safe, &build).await?;
        if !response.is_success() {
            return Err(WebhookError::Status(response.status));
        }
        // A chat robot does not know this format, and says so with status 200.
        let json = response.json();
        let of_feishu = json
            .get("code")
            .filter(|_| Chat::of_url(self.url) == Some(Chat::Feishu));
        match json.get("errcode").or(of_feishu).and_then(Value::as_i64) {
            None | Some(0) => Ok(()),
            Some(code) => Err(RobotError::Refused(code).into()),
        }
    }
}
