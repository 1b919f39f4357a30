//! The invocation loop of FunctionGraph's custom runtime.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Value, json};

use super::{Instance, report};
use crate::runtime::huawei::Credentials;
use crate::runtime::{Invocation, net, variable};
use crate::text;

/// What an idle poll returns is unconfirmed, so anything but an event means "ask again after this".
const IDLE_PAUSE: Duration = Duration::from_millis(50);

pub(super) struct Platform {
    url: String,
    timeout: Option<Duration>,
}

/// Encrypted settings may arrive only inside `RUNTIME_USERDATA`. A real variable wins.
pub(super) fn add_user_data(variables: &mut Vec<(String, String)>) {
    let data = variable(variables, &["RUNTIME_USERDATA"])
        .and_then(|json| serde_json::from_str::<BTreeMap<String, Value>>(json).ok());
    for (name, value) in data.unwrap_or_default() {
        if variable(variables, &[&name]).is_none() && !value.is_null() {
            variables.retain(|(known, _)| *known != name);
            variables.push((name, value.as_str().map_or_else(|| value.to_string(), String::from)));
        }
    }
}

impl Platform {
    pub(super) fn find(variables: &[(String, String)]) -> Option<Self> {
        let address = variable(variables, &["RUNTIME_API_ADDR"])?.trim_start_matches("http://");
        let timeout =
            variable(variables, &["RUNTIME_TIMEOUT"]).and_then(|seconds| seconds.parse().ok()).map(Duration::from_secs);
        Some(Self { url: format!("http://{address}/v1/runtime/invocation"), timeout })
    }

    pub(super) async fn serve(&self, instance: &Instance<'_>) -> Result<(), String> {
        let http = net::Http::new(&[]);
        let client = http.client(true).map_err(|error| error.to_string())?;
        loop {
            let Some((id, agency, event)) = self.next(client).await else {
                tokio::time::sleep(IDLE_PAUSE).await;
                continue;
            };
            let invocation = Invocation { id: Some(id.clone()), time_left: self.timeout, agency, allowance: None };
            let (kind, body) = match instance.invoke(event, invocation).await {
                Ok(reply) => ("response", reply),
                Err(message) => ("error", json!({"errorType": "InvocationFailed", "errorMessage": message})),
            };
            let post = client.post(format!("{}/{kind}/{}", self.url, text::percent(&id))).body(body.to_string());
            // The body is read so that the connection can be used again.
            if let Err(error) = async { post.send().await?.error_for_status()?.bytes().await }.await {
                report("failure", &id, "runtime_failed", &format!("the runtime API did not take the answer: {error}"));
            }
        }
    }

    async fn next(&self, client: &reqwest::Client) -> Option<(String, Option<Credentials>, Result<Value, String>)> {
        let response = client
            .get(format!("{}/request", self.url))
            .send()
            .await
            .ok()
            .filter(|response| response.status() == 200)?;
        let header = |name: &str| response.headers().get(name)?.to_str().ok().filter(|value| !value.is_empty());
        let id = header("x-cff-request-id")?.to_owned();
        // Which of these a custom runtime is given is unconfirmed. The last pair is retired, and the last resort.
        let key = |access, secret| {
            let security_token = Some(header("x-cff-security-token")?.into());
            Some(Credentials::AccessKey {
                access: header(access)?.to_owned(),
                secret: header(secret)?.into(),
                security_token,
            })
        };
        let agency = key("x-cff-security-access-key", "x-cff-security-secret-key")
            .or_else(|| header("x-cff-auth-token").map(|token| Credentials::Token(token.into())))
            .or_else(|| key("x-cff-access-key", "x-cff-secret-key"));
        let body = response.bytes().await.map_err(|error| format!("the event could not be read: {error}"));
        let event = body
            .and_then(|body| serde_json::from_slice(&body).map_err(|error| format!("the event is not JSON: {error}")));
        Some((id, agency, event))
    }
}
