//! Watches the real handlers at work: what an OIDC provider answers, and what they log.

use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use fedbridge_clouds::http::{HttpError, HttpRequest, HttpResponse, Transport};
use fedbridge_clouds::lock;
use fedbridge_shared::log::LogSink;
use serde_json::{Map, Value};

pub(super) struct Recorder {
    network: Arc<dyn Transport>,
    seen: Mutex<Seen>,
}

#[derive(Default)]
pub(super) struct Seen {
    pub(super) id_token: Option<String>,
    pub(super) userinfo: Option<Map<String, Value>>,
    pub(super) warnings: Vec<String>,
    /// The code and the cause.
    pub(super) refusal: Option<(String, String)>,
}

impl Recorder {
    pub(super) fn new(network: Arc<dyn Transport>) -> Self {
        Self {
            network,
            seen: Mutex::default(),
        }
    }

    pub(super) fn take(&self) -> Seen {
        std::mem::take(&mut lock(&self.seen))
    }
}

#[async_trait]
impl Transport for Recorder {
    async fn send(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let is_userinfo = request
            .headers
            .iter()
            .any(|(name, value)| *name == "authorization" && value.starts_with("Bearer "));
        let response = self.network.send(request).await?;
        match response.json() {
            Value::Object(claims) if is_userinfo && response.status == 200 => {
                lock(&self.seen).userinfo = Some(claims)
            }
            answer => {
                if let Some(token) = answer.get("id_token").and_then(Value::as_str) {
                    lock(&self.seen).id_token = Some(token.to_owned());
                }
            }
        }
        Ok(response)
    }
}

impl LogSink for Recorder {
    fn write(&self, line: &[u8]) {
        let line: Value = serde_json::from_slice(line).unwrap_or_default();
        let field = |name| {
            line.get(name)
                .and_then(Value::as_str)
                .unwrap_or_default()
                .to_owned()
        };
        match field("event").as_str() {
            "warning" => lock(&self.seen).warnings.push(field("detail")),
            "refusal" => lock(&self.seen).refusal = Some((field("code"), field("detail"))),
            _ => {}
        }
    }
}
