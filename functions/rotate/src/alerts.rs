//! Tells a person, by SNS, SMN, a signed webhook or a chat robot.

use fedbridge_clouds::aws::{AwsError, Sns};
use fedbridge_clouds::huawei::{HuaweiError, Smn};
use fedbridge_clouds::robot::{Robot, RobotError};
use fedbridge_clouds::webhook::{Webhook, WebhookError};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::{Refusal, crypto};
use fedbridge_shared::log::RotationOutcome;
use fedbridge_shared::settings::Alerts;
use serde_json::json;

use crate::rotator::Rotator;

pub(crate) struct Alert<'a> {
    pub(crate) about: About<'a>,
    pub(crate) text: &'a str,
    /// A file for the person to upload.
    pub(crate) file: Option<&'a str>,
}

#[derive(Clone, Copy)]
pub(crate) enum About<'a> {
    Rotation(&'a Secret, RotationOutcome),
    Reload,
    Test,
}

#[derive(Debug, thiserror::Error)]
pub enum AlertError {
    #[error("there is no [alerts] table, so alerts go only to the log")]
    Nowhere,
    #[error("SNS: {0}")]
    Sns(#[from] AwsError),
    #[error(transparent)]
    Smn(#[from] HuaweiError),
    #[error(transparent)]
    Webhook(#[from] WebhookError),
    #[error(transparent)]
    Robot(#[from] RobotError),
    #[error(transparent)]
    Secret(#[from] Refusal),
    #[error("the secret alert: {0}")]
    NoRobot(String),
}

pub async fn send_test_alert(rotator: &Rotator<'_>) -> Result<(), AlertError> {
    let text = "This is a test, sent by `fedbridge check --test-alert`. Nothing needs doing.";
    send_alone(rotator, About::Test, text).await
}

pub async fn send_reload_alert(rotator: &Rotator<'_>, text: &str) -> Result<(), AlertError> {
    send_alone(rotator, About::Reload, text).await
}

async fn send_alone(rotator: &Rotator<'_>, about: About<'_>, text: &str) -> Result<(), AlertError> {
    if rotator.settings.alerts.is_none() {
        return Err(AlertError::Nowhere);
    }
    Alert {
        about,
        text,
        file: None,
    }
    .send(rotator)
    .await
}

impl Alert<'_> {
    /// Without `[alerts]` there is only the log, which the caller writes.
    pub(crate) async fn send(&self, rotator: &Rotator<'_>) -> Result<(), AlertError> {
        let Rotator {
            settings,
            clients,
            deadline,
            ..
        } = *rotator;
        let (secret, kind, summary) = match self.about {
            About::Rotation(secret, outcome @ RotationOutcome::Failed) => {
                (secret.to_string(), outcome.name(), "rotation failed")
            }
            About::Rotation(secret, outcome) => {
                (secret.to_string(), outcome.name(), "action needed")
            }
            About::Reload => ("settings".to_owned(), "failed", "reload refused"),
            About::Test => ("rotation".to_owned(), "test", "test alert"),
        };
        let subject = format!("{}-{secret}: {summary}", settings.secrets.prefix);
        let mut message = format!("{subject}\n\n{}\n", self.text);
        if let Some(file) = self.file {
            message += &format!("\nThe file to upload:\n\n{file}");
        }
        match &settings.alerts {
            None => {}
            Some(Alerts::Sns { topic, endpoint }) => {
                Sns::new(&clients.aws, endpoint)
                    .publish(deadline, topic, &subject, &message)
                    .await?;
            }
            Some(Alerts::Smn { topic, url }) => {
                Smn::new(clients.huawei.clone(), url)
                    .publish(deadline, topic, &subject, &message)
                    .await?;
            }
            Some(Alerts::Robot(chat)) => {
                let key = rotator.rings.load(deadline, &Secret::Alert).await?;
                let robot = Robot::read(*chat, key.text()?).map_err(AlertError::NoRobot)?;
                // A message has no room for the file, and one group may hear from several deployments.
                let place = settings.public_url.as_deref().unwrap_or_default();
                let mut words = format!("{subject}\n{place}\n\n{}", self.text);
                if let (Some(_), Some(app)) = (self.file, secret.strip_prefix("saml-")) {
                    words += &format!(
                        "\n\n`fedbridge metadata {app} --next` prints the file to upload."
                    );
                }
                robot.post(&clients.http, deadline, *chat, &words).await?;
            }
            Some(Alerts::Webhook { url }) => {
                let id = crypto::random_id();
                let body = json!({
                    "id": id,
                    "secret": secret,
                    "kind": kind,
                    "subject": subject,
                    "message": self.text,
                    "metadata": self.file,
                });
                let key = rotator.rings.load(deadline, &Secret::Alert).await?;
                Webhook {
                    http: &clients.http,
                    url,
                    secret: key.text()?,
                }
                .post(deadline, &id, &body)
                .await?;
            }
        }
        Ok(())
    }
}
