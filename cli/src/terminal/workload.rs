//! Keys for a CI job or a pod, for the token that its platform gives it. Nothing is saved.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use fedbridge_clouds::http::HttpRequest;
use fedbridge_protocol::identity::Token;
use fedbridge_protocol::{Code, limits, text};
use fedbridge_shared::Route;
use fedbridge_shared::access::Target;
use serde_json::json;

use super::deployment::{Deployment, Refused};
use super::keys::Keys;
use super::session::Address;
use super::wish;
use crate::fetch::Fetcher;
use crate::ui::Ui;
use crate::{load, values};

/// GitLab puts a job's token in the variable that `id_tokens` names.
pub(super) const TOKEN_VARIABLE: &str = "FEDBRIDGE_ID_TOKEN";

pub(crate) enum TokenSource {
    Given(String),
    /// GitHub Actions gives a job an address, and the right to ask there for a token for any audience.
    GitHub {
        url: String,
        bearer: String,
    },
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name)
        .ok()
        .filter(|value| !value.trim().is_empty())
}

/// None for a person. A job without a token fails here, since nobody would come to its browser.
pub(crate) fn token_source(file: Option<&Path>) -> Result<Option<TokenSource>> {
    if let Some(path) = file {
        let bytes = load::file(path, limits::SMALL_FILE_BYTES)?;
        return Ok(Some(TokenSource::Given(text::decode(&bytes)?.to_string())));
    }
    if let Some(token) = variable(TOKEN_VARIABLE) {
        return Ok(Some(TokenSource::Given(token)));
    }
    if let (Some(url), Some(bearer)) = (
        variable("ACTIONS_ID_TOKEN_REQUEST_URL"),
        variable("ACTIONS_ID_TOKEN_REQUEST_TOKEN"),
    ) {
        return Ok(Some(TokenSource::GitHub { url, bearer }));
    }
    ensure!(
        variable("GITHUB_ACTIONS").is_none(),
        "this job cannot get a token; give it `permissions: {{ id-token: write }}`. A job for a \
         fork's pull request never can"
    );
    ensure!(
        variable("GITLAB_CI").is_none(),
        "this job has no token; name {TOKEN_VARIABLE} under its `id_tokens`"
    );
    Ok(None)
}

pub(crate) async fn keys(
    ui: &Ui,
    source: TokenSource,
    address: &Address,
    target: Option<&Target>,
    seconds: u32,
) -> Result<Keys> {
    let (Some(url), Some(target)) = (&address.url, target) else {
        bail!("a workload's token is at hand, so give --url and an [ACCOUNT/]AGENCY");
    };
    let ca_file = address.ca_file.as_deref();
    let token = match source {
        TokenSource::Given(token) => token,
        TokenSource::GitHub { url: at, bearer } => {
            ask_github(&Fetcher::new(ui, ca_file, None)?, &at, &bearer, url).await?
        }
    };
    // So that a wrong file, such as a private key, is not sent.
    let claims = Token::parse(token.trim()).and_then(|token| token.unverified_claims());
    let claims = claims.map_err(|_| anyhow!("the workload's token is not a JWT"))?;
    let shown = |name| claims.get(name).map_or("none".into(), ToString::to_string);
    // Nor a token for another service, which whoever has this URL could use there.
    let is_for_url = claims
        .get("aud")
        .is_some_and(|aud| *aud == json!(url) || *aud == json!([url]));
    ensure!(
        is_for_url,
        "the token's aud is {}, and must be {url} alone; it was not sent",
        shown("aud")
    );
    let deployment = Deployment::new(ui, url, ca_file)?;
    let keys = deployment
        .post(
            Route::WorkloadKeys,
            &wish::parameters(target),
            Some(seconds),
            Some(token.trim()),
        )
        .await;
    let advice = match Refused::code_of(&keys) {
        Some(Code::BadToken) => format!(
            "the token has the iss {}, and the deployment's log has the cause",
            shown("iss")
        ),
        Some(Code::AgencyNotPermitted) => format!(
            "the token has the sub {}, and the deployment's log says which claim, account or \
             agency no rule has",
            shown("sub")
        ),
        Some(Code::NotFound) => "broker.credentials must be true".into(),
        _ => return keys,
    };
    keys.map_err(|error| anyhow!("{error}; {advice}"))
}

async fn ask_github(client: &Fetcher, url: &str, bearer: &str, audience: &str) -> Result<String> {
    let url = values::address(url)
        .map_err(|problem| anyhow!("ACTIONS_ID_TOKEN_REQUEST_URL: {problem}"))?;
    let request = HttpRequest::new(
        "GET",
        &text::with_query(&url, &text::form(&[("audience", audience)])),
    )?;
    let answer = client
        .send(request.with("authorization", format!("Bearer {bearer}")))
        .await?;
    let token = answer
        .json()
        .get("value")
        .and_then(|value| value.as_str())
        .map(String::from);
    token.with_context(|| format!("GitHub answered {}, with no token", answer.status))
}
