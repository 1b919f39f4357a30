//! Tells a person, by SNS, SMN or a signed webhook.

use fedbridge_shared::keys::Secret;
use fedbridge_shared::runtime::net::{Outgoing, Retry};
use fedbridge_shared::runtime::{Call, aws, huawei, webhook};
use fedbridge_shared::settings::Alerts;
use fedbridge_shared::{crypto, text};
use serde_json::json;

use crate::Kind;

/// Without `[alerts]` there is only the log, which the caller writes.
pub(crate) async fn send(
    call: &Call<'_>,
    secret: &Secret,
    kind: Kind,
    detail: &str,
    file: Option<&str>,
) -> Result<(), String> {
    let Some(alerts) = &call.settings.alerts else { return Ok(()) };
    // SNS takes under 100 ASCII characters here.
    let subject = format!(
        "{}-{secret}: {}",
        call.settings.secrets.prefix,
        if kind == Kind::Failed { "rotation failed" } else { "action needed" }
    );
    let message = format!(
        "{subject}\n\n{detail}\n{}",
        file.map(|file| format!("\nThe file to upload:\n\n{file}")).unwrap_or_default()
    );
    match alerts {
        Alerts::Sns { topic, endpoint } => {
            let form = [
                ("Action", "Publish"),
                ("Version", "2010-03-31"),
                ("TopicArn", topic),
                ("Subject", &subject),
                ("Message", &message),
            ];
            aws::SNS
                .send(call, endpoint, &|request| request.form(&form))
                .await
                .map(drop)
                .map_err(|error| format!("SNS: {error}"))
        }
        Alerts::Smn { topic, url } => {
            let project = topic.split(':').nth(3).unwrap_or_default();
            let url =
                format!("{url}/v2/{}/notifications/topics/{}/publish", text::percent(project), text::percent(topic));
            let build = || {
                Ok(Outgoing::new("POST", &url)?
                    .with("x-project-id", project)
                    .json(&json!({"subject": subject, "message": message})))
            };
            let answer = huawei::send(call, "SMN", &call.huawei_credentials()?, Retry::Safe, &build).await;
            answer.and_then(|answer| answer.text("/message_id").map(drop)).map_err(|error| error.to_string())
        }
        Alerts::Webhook { url } => {
            let id = crypto::random_id();
            let body = json!({"id": id, "secret": secret.to_string(), "kind": kind.name(), "subject": subject, "message": detail, "metadata": file});
            let loaded = call.ring(&Secret::Alert).await.map_err(|refusal| refusal.detail)?;
            webhook::post(call, url, loaded.text().map_err(|refusal| refusal.detail)?, &id, &body).await
        }
    }
}
