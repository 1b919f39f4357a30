//! SMN, Huawei's notification service.

use fedbridge_protocol::text::percent;
use serde_json::{Value, json};

use super::client::{Operation, Success};
use super::error::HuaweiError;
use super::project::Project;
use crate::deadline::Deadline;
use crate::http::HttpRequest;

pub struct Smn {
    project: Project,
    url: String,
}

impl Smn {
    pub fn new(project: Project, url: &str) -> Self {
        Self {
            project,
            url: url.to_owned(),
        }
    }

    /// `topic` is `urn:smn:REGION:PROJECT:NAME`.
    pub async fn publish(
        &self,
        deadline: Deadline,
        topic: &str,
        subject: &str,
        message: &str,
    ) -> Result<(), HuaweiError> {
        let body = json!({"subject": subject, "message": message});
        self.call(deadline, topic, "publish", Some(&body))
            .await?
            .text("/message_id")?;
        Ok(())
    }

    /// How many of the topic's first hundred subscriptions are confirmed.
    pub async fn subscribers(&self, deadline: Deadline, topic: &str) -> Result<usize, HuaweiError> {
        let response = self.call(deadline, topic, "subscriptions", None).await?;
        let is_confirmed = |entry: &&Value| entry.get("status").is_some_and(|status| status == 1);
        Ok(response
            .list("/subscriptions")?
            .iter()
            .filter(is_confirmed)
            .count())
    }

    /// With a body it is a POST.
    async fn call(
        &self,
        deadline: Deadline,
        topic: &str,
        action: &str,
        body: Option<&Value>,
    ) -> Result<Success, HuaweiError> {
        let project_id = topic.split(':').nth(3).unwrap_or_default();
        let url = format!(
            "{}/v2/{}/notifications/topics/{}/{action}",
            self.url,
            percent(project_id),
            percent(topic)
        );
        let build = || {
            let request = match body {
                Some(body) => HttpRequest::new("POST", &url)?.json(body),
                None => HttpRequest::new("GET", &url)?,
            };
            Ok(request.with("x-project-id", project_id))
        };
        Operation::repeatable("SMN")
            .call(
                &self.project.http,
                deadline,
                &self.project.credentials.get(deadline).await?,
                &build,
            )
            .await
    }
}
