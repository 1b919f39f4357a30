//! The site that says who the user is: its pages, and the keys that verify its tokens.

use anyhow::{Result, ensure};
use fedbridge_protocol::{crypto, text};
use fedbridge_shared::functions::AcsPost;
use fedbridge_shared::settings::{Login, LoginKind, Logout, Settings, TokenKeys};
use fedbridge_shared::{Parts, Route, Runtime};

use crate::fetch::Fetcher;
use crate::report::Report;

const CURE: &str = "check issuer and jwks_url, and network.ca_file if the site has a private CA";

pub(super) async fn keys(report: &mut Report, runtime: &Runtime) {
    let settings = &runtime.settings;
    let login_keys = settings.login.as_ref().map(Login::token_keys);
    let bearer_keys = settings
        .bearer
        .as_ref()
        .map(|bearer| &bearer.keys)
        .filter(|keys| Some(*keys) != login_keys);
    for (name, keys) in [("login keys", login_keys), ("bearer keys", bearer_keys)] {
        if let Some(keys) = keys
            && *keys != TokenKeys::Handoff
        {
            let outcome = usable_keys(runtime, keys).await;
            report.judge(name, outcome.map_err(|error| format!("{error:#}")), CURE);
        }
    }
}

async fn usable_keys(runtime: &Runtime, keys: &TokenKeys) -> Result<String> {
    let verifier = Parts::<AcsPost>::of(runtime).token_verifier();
    let count = verifier.usable_keys(&runtime.context(), keys).await?;
    ensure!(
        count > 0,
        "the JWKS has no RSA, ECDSA or Ed25519 signing key"
    );
    Ok(format!("the issuer publishes {count}"))
}

/// Opens the handoff's pages as a browser would that has no session. A site out of reach is reported with its clock.
pub(super) async fn pages(report: &mut Report, client: &Fetcher, settings: &Settings) {
    let Some(Login {
        kind: LoginKind::Handoff { url, .. },
        logout,
        ..
    }) = &settings.login
    else {
        return;
    };
    let return_to = settings
        .public_url
        .as_deref()
        .map(|url| Route::SamlPost.url(url, ""));
    let query = text::form(&[
        ("return_to", return_to.as_deref().unwrap_or_default()),
        ("state", "check"),
        ("nonce", &crypto::random_id()),
    ]);
    let mut pages = vec![("login.url", url)];
    if let Logout::At(url) = logout {
        pages.push(("login.logout_url", url));
    }
    for (name, url) in pages {
        let status = match client.get(&text::with_query(url, &query)).await {
            Ok(response) => response.status,
            Err(error) => {
                report.not_tried(name, format!("{error:#}"));
                continue;
            }
        };
        let detail = format!("{url} answers {status}");
        match (status, &return_to) {
            (404 | 405 | 410, _) => report.fail(
                name,
                detail,
                "add the page to your site (docs/guides/partner.md), or correct its address",
            ),
            (500.., _) => report.warn(name, detail, "read your site's log"),
            (400, Some(return_to)) if !settings.apps.is_empty() => {
                report.warn(
                    name,
                    detail,
                    &format!("see that {return_to} is on the page's list of return_to addresses"),
                );
            }
            (400.., _) => {
                report.not_tried(name, format!("{detail} to a caller that is no browser"))
            }
            _ => report.pass(name, detail),
        }
    }
}
