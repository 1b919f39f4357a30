//! The terminal's calls to the deployment.

use anyhow::{Context, Result, anyhow, bail};
use fedbridge_clouds::http::{HttpRequest, HttpResponse};
use fedbridge_clouds::huawei::iam::TemporaryKeys;
use fedbridge_protocol::{Code, crypto, text};
use serde::Deserialize;
use serde_json::{Value, json};

use super::choice::Source;
use crate::fetch::Fetcher;

const URL_CURE: &str = "--url must be the `public_url` of its settings, with nothing after it";

pub(super) struct Deployment<'a> {
    pub(super) client: Fetcher,
    pub(super) url: &'a str,
    pub(super) source: &'a Source,
}

/// The `error` of fedbridge's JSON answers.
#[derive(Deserialize)]
struct Refused {
    code: String,
    message: String,
    request_id: String,
}

impl Deployment<'_> {
    pub(super) fn link(&self, port: u16, state: &str, verifier: &str) -> String {
        let (port, challenge) = (port.to_string(), text::base64url(crypto::sha256(verifier)));
        let mut pairs = self.source.parameters();
        pairs.extend([
            ("port", port.as_str()),
            ("state", state),
            ("code_challenge", &challenge),
            ("on_refusal", "return"),
        ]);
        let (authorize, _) = self.source.routes();
        text::with_query(&authorize.url(self.url, ""), &text::form(&pairs))
    }

    /// Fails if the link leads to no sign-in, which the browser could never tell us. Following it stores nothing.
    pub(super) async fn try_link(&self, link: &str) -> Result<()> {
        let request = HttpRequest::new("GET", link)?.with("accept", "application/json");
        let response = self
            .client
            .send(request)
            .await
            .context("--url cannot be reached")?;
        if let Some(refused) = Refused::read(&response) {
            return Err(self.explain(&refused, response.status));
        }
        // Both kinds of sign-in send the site a nonce, and tie it to a cookie.
        let location = response.header("location").unwrap_or_default();
        if location.contains("nonce=") && response.header("set-cookie").is_some() {
            return Ok(());
        }
        // A proxy may let only browsers at the link. The route that gives the keys must answer us in any case.
        if Refused::read(&self.post(&json!({})).await?).is_some() {
            return Ok(());
        }
        bail!(
            "{} answered {}, and not as fedbridge does; {URL_CURE}",
            self.url,
            response.status
        )
    }

    pub(super) async fn redeem(
        &self,
        code: &str,
        verifier: &str,
        seconds: u32,
    ) -> Result<TemporaryKeys> {
        let mut fields = self.source.parameters();
        fields.extend([("code", code), ("code_verifier", verifier)]);
        if let Source::App { .. } = self.source {
            fields.push(("kind", "credentials"));
        }
        let texts = fields.into_iter().map(|(name, value)| (name, json!(value)));
        let body = texts
            .chain([("duration_seconds", json!(seconds))])
            .collect();
        let response = self.post(&body).await?;
        if let Some(refused) = Refused::read(&response) {
            return Err(self.explain(&refused, response.status));
        }
        serde_json::from_value(response.json())
            .map_err(|_| anyhow!("{} answered {}, with no keys", self.url, response.status))
    }

    async fn post(&self, body: &Value) -> Result<HttpResponse> {
        let (_, redeem) = self.source.routes();
        let request = HttpRequest::new("POST", &redeem.url(self.url, ""))?;
        self.client.send(request.json(body)).await
    }

    fn explain(&self, refused: &Refused, status: u16) -> anyhow::Error {
        let Refused {
            code,
            message,
            request_id,
        } = refused;
        let url = self.url;
        let cause = match self.source {
            Source::App { app } if code == Code::UnknownApp.name() => format!(
                "--app {app:?} is wrong; it must be the NAME of an [apps.NAME] that has \
                 token_metadata"
            ),
            Source::App { .. } if code == Code::NotFound.name() => format!(
                "fedbridge has no terminal sign-in at {url}; {URL_CURE}, and an app must have \
                 token_metadata"
            ),
            Source::Agency { .. } if code == Code::NotFound.name() => format!(
                "fedbridge gives no keys for agencies at {url}; {URL_CURE}, and \
                 broker.credentials must be true"
            ),
            _ => format!("fedbridge answered {status}: {message}"),
        };
        anyhow!("{cause} (code {code}, request {request_id})")
    }
}

impl Refused {
    fn read(response: &HttpResponse) -> Option<Self> {
        Self::deserialize(response.json().get("error")?).ok()
    }
}
