//! The invocation loop of FunctionGraph's custom runtime.

use std::collections::BTreeMap;
use std::time::Duration;

use fedbridge_clouds::Variables;
use fedbridge_clouds::http::Network;
use fedbridge_clouds::huawei::Credentials;
use fedbridge_protocol::text;
use http::HeaderMap;
use serde_json::{Value, json};

use super::instance::{Instance, Invocation, JobError};
use crate::log::Failure;

/// What an idle poll returns is unconfirmed, so anything but an event means "ask again after this".
const IDLE_PAUSE: Duration = Duration::from_millis(50);

pub(super) struct FunctionGraph {
    url: String,
    timeout: Option<Duration>,
}

/// Encrypted settings may arrive only inside `RUNTIME_USERDATA`. A real variable wins.
pub(super) fn add_user_data(variables: &mut Variables) {
    let Some(json) = variables.get("RUNTIME_USERDATA") else {
        return;
    };
    let data: BTreeMap<String, Value> = serde_json::from_str(json).unwrap_or_default();
    for (name, value) in data {
        match value {
            _ if variables.get(&name).is_some() => {}
            Value::Null => {}
            Value::String(text) => variables.set(&name, &text),
            other => variables.set(&name, &other.to_string()),
        }
    }
}

impl FunctionGraph {
    pub(super) fn find(variables: &Variables) -> Option<Self> {
        let address = variables
            .get("RUNTIME_API_ADDR")?
            .trim_start_matches("http://");
        let seconds = variables
            .get("RUNTIME_TIMEOUT")
            .and_then(|seconds| seconds.parse().ok());
        Some(Self {
            url: format!("http://{address}/v1/runtime/invocation"),
            timeout: seconds.map(Duration::from_secs),
        })
    }

    pub(super) async fn serve(&self, instance: &Instance) -> Result<(), JobError> {
        let network = Network::default();
        let client = network.direct()?;
        loop {
            let Some(invocation) = self.next(client).await else {
                tokio::time::sleep(IDLE_PAUSE).await;
                continue;
            };
            let id = invocation.id.clone();
            let outcome = instance.invoke(invocation).await;
            if let Err(error) = self.answer(client, &id, outcome).await {
                instance.report(
                    &id,
                    Failure::Runtime,
                    &format!("the runtime API did not take the answer: {error}"),
                );
            }
        }
    }

    async fn next(&self, client: &reqwest::Client) -> Option<Invocation> {
        let response = client
            .get(format!("{}/request", self.url))
            .send()
            .await
            .ok()?;
        if response.status() != 200 {
            return None;
        }
        Some(Invocation {
            id: header(response.headers(), "x-cff-request-id")?.to_owned(),
            agency: agency(response.headers()),
            time_left: self.timeout,
            event: read_event(response).await,
        })
    }

    async fn answer(
        &self,
        client: &reqwest::Client,
        id: &str,
        outcome: Result<Value, JobError>,
    ) -> reqwest::Result<()> {
        let (kind, body) = match outcome {
            Ok(reply) => ("response", reply),
            Err(error) => (
                "error",
                json!({"errorType": "InvocationFailed", "errorMessage": error.to_string()}),
            ),
        };
        let url = format!("{}/{kind}/{}", self.url, text::percent(id));
        let response = client.post(url).body(body.to_string()).send().await?;
        // The body is read so that the connection can be used again.
        response.error_for_status()?.bytes().await?;
        Ok(())
    }
}

async fn read_event(response: reqwest::Response) -> Result<Value, JobError> {
    let body = response
        .bytes()
        .await
        .map_err(|error| format!("the event could not be read: {error}"))?;
    Ok(serde_json::from_slice(&body).map_err(|error| format!("the event is not JSON: {error}"))?)
}

/// Which of these a custom runtime is given is unconfirmed. The last pair is retired, and the last resort.
fn agency(headers: &HeaderMap) -> Option<Credentials> {
    if let Some(key) = access_key(
        headers,
        "x-cff-security-access-key",
        "x-cff-security-secret-key",
    ) {
        return Some(key);
    }
    if let Some(token) = header(headers, "x-cff-auth-token") {
        return Some(Credentials::Token(token.into()));
    }
    access_key(headers, "x-cff-access-key", "x-cff-secret-key")
}

fn access_key(headers: &HeaderMap, access: &str, secret: &str) -> Option<Credentials> {
    Some(Credentials::AccessKey {
        access: header(headers, access)?.to_owned(),
        secret: header(headers, secret)?.into(),
        security_token: Some(header(headers, "x-cff-security-token")?.into()),
        variables: &[],
    })
}

fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers
        .get(name)?
        .to_str()
        .ok()
        .filter(|value| !value.is_empty())
}
