//! The terminal's calls to the deployment. No redirect is followed, so a login or a token goes nowhere else.

use std::fmt;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use fedbridge_clouds::http::{HttpRequest, HttpResponse};
use fedbridge_protocol::{Code, text};
use fedbridge_shared::Route;
use fedbridge_shared::terminal::TIME_HEADER;
use fedbridge_shared::web::Response;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::wish::Wish;
use crate::fetch::Fetcher;
use crate::ui::Ui;

const URL_ADVICE: &str = "the URL must be the `public_url` of its settings, with nothing after it";

pub(crate) struct Deployment {
    client: Fetcher,
    pub(super) url: String,
}

/// The `error` of fedbridge's JSON answers.
#[derive(Debug, Deserialize)]
pub(super) struct Refused {
    pub(super) code: String,
    pub(super) message: String,
    pub(super) request_id: String,
}

impl Deployment {
    pub(crate) fn new(ui: &Ui, url: &str, ca_file: Option<&Path>) -> Result<Self> {
        Ok(Self {
            client: Fetcher::new(ui, ca_file, None)?,
            url: url.to_owned(),
        })
    }

    /// Fails if the link leads to no sign-in, which the browser could never tell us. Following it stores nothing.
    ///
    /// Returns the deployment's time, if it is one that says it.
    pub(super) async fn try_link(&self, link: &str, wish: &Wish) -> Result<Option<i64>> {
        let request = HttpRequest::new("GET", link)?.with("accept", "application/json");
        let response = self
            .client
            .send(request)
            .await
            .context("the deployment cannot be reached; check its --url")?;
        if let Some(refused) = Refused::read(&response) {
            return Err(self.explain(refused, wish).into());
        }
        let time = response
            .header(TIME_HEADER)
            .and_then(|time| time.parse().ok());
        // Both kinds of sign-in send the site a nonce, and tie it to a cookie.
        let location = response.header("location").unwrap_or_default();
        if time.is_some()
            || (location.contains("nonce=") && response.header("set-cookie").is_some())
        {
            return Ok(time);
        }
        // A proxy may let only browsers at the link. The route that gives the keys must answer us in any case.
        let request = HttpRequest::new("POST", &wish.routes().1.url(&self.url, ""))?;
        if Refused::read(&self.client.send(request.json(&json!({}))).await?).is_some() {
            return Ok(None);
        }
        bail!(
            "{} answered {}, and not as fedbridge does; {URL_ADVICE}",
            self.url,
            response.status
        )
    }

    /// A refusal is a [`Refused`].
    pub(super) async fn post<T: DeserializeOwned>(
        &self,
        route: Route,
        fields: &[(&str, &str)],
        seconds: Option<u32>,
        bearer: Option<&str>,
    ) -> Result<T> {
        let mut body: Map<_, _> = fields
            .iter()
            .map(|(name, value)| (name.to_string(), json!(value)))
            .collect();
        body.extend(seconds.map(|seconds| ("duration_seconds".into(), seconds.into())));
        let mut request =
            HttpRequest::new("POST", &route.url(&self.url, ""))?.json(&Value::from(body));
        if let Some(token) = bearer {
            request = request.with("authorization", format!("Bearer {token}"));
        }
        let response = self.client.send(request).await?;
        if let Some(refused) = Refused::read(&response) {
            return Err(refused.into());
        }
        serde_json::from_value(response.json()).map_err(|_| {
            anyhow!(
                "{} answered {}, and not as fedbridge does",
                self.url,
                response.status
            )
        })
    }

    /// The page, in the deployment's brand, that says how a sign-in ended.
    pub(super) async fn last_page(
        &self,
        wish: &Wish,
        ending: &[(&str, &str)],
        language: &str,
    ) -> Option<Response> {
        let url = text::with_query(&wish.routes().0.url(&self.url, ""), &text::form(ending));
        let request = HttpRequest::new("GET", &url)
            .ok()?
            .with("accept", "text/html")
            .with("accept-language", language);
        let answer = self
            .client
            .send(request)
            .await
            .ok()
            .filter(|answer| answer.status == 200)?;
        let mut page = Response::empty(200).with("cache-control", "no-store");
        for name in ["content-type", "content-security-policy", "referrer-policy"] {
            page = page.with(name, answer.header(name)?.to_owned());
        }
        page.body = String::from_utf8(answer.body.to_vec()).ok()?;
        Some(page)
    }

    fn explain(&self, refused: Refused, wish: &Wish) -> Refused {
        let url = &self.url;
        let message = match wish {
            Wish::App { app } if refused.is(Code::UnknownApp) => format!(
                "--app {app:?} is wrong; it must be the NAME of an [apps.NAME] that has \
                 token_metadata"
            ),
            Wish::App { .. } if refused.is(Code::NotFound) => format!(
                "fedbridge has no terminal sign-in at {url}; {URL_ADVICE}, and an app must have \
                 token_metadata"
            ),
            _ if refused.is(Code::NotFound) => format!(
                "fedbridge gives no keys for agencies at {url}; {URL_ADVICE}, and \
                 broker.credentials must be true"
            ),
            Wish::Login if refused.is(Code::BadRequest) => format!(
                "fedbridge at {url} is too old for logins; until it is upgraded, use `fedbridge \
                 credentials`"
            ),
            _ => return refused,
        };
        Refused { message, ..refused }
    }
}

impl Refused {
    fn read(response: &HttpResponse) -> Option<Self> {
        let refused = Self::deserialize(response.json().get("error")?).ok()?;
        let message = format!(
            "fedbridge answered {}: {}",
            response.status, refused.message
        );
        Some(Self { message, ..refused })
    }

    fn is(&self, code: Code) -> bool {
        self.code == code.name()
    }

    /// The code of an error that is a refusal.
    pub(super) fn code_of<T>(outcome: &Result<T>) -> Option<Code> {
        let refused = outcome.as_ref().err()?.downcast_ref::<Self>()?;
        Code::ALL.iter().copied().find(|code| refused.is(*code))
    }
}

impl fmt::Display for Refused {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            code,
            message,
            request_id,
        } = self;
        write!(formatter, "{message} (code {code}, request {request_id})")
    }
}

impl std::error::Error for Refused {}
