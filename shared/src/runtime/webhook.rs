//! Signed webhooks, for bind notices and alerts.

use serde_json::Value;

use super::Call;
use super::net::{Outgoing, Retry};
use crate::{crypto, text};

/// Every attempt has the same `id`, so the receiver can drop repeats.
pub async fn post(call: &Call<'_>, url: &str, secret: &str, id: &str, body: &Value) -> Result<(), String> {
    let build = || {
        let (body, time) = (body.to_string(), call.now().0);
        let signature = text::hex(crypto::hmac_sha256(secret, format!("{id}.{time}.{body}")));
        Ok(Outgoing::new("POST", url)?
            .with("fedbridge-id", id)
            .with("fedbridge-timestamp", time.to_string())
            .with("fedbridge-signature", format!("v1={signature}"))
            .body("application/json", body))
    };
    match call.send(Retry::Safe, &build).await {
        Ok(reply) if reply.is_success() => Ok(()),
        Ok(reply) => Err(format!("the webhook answered {}", reply.status)),
        Err(error) => Err(format!("the webhook: {error}")),
    }
}
