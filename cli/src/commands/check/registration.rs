//! Whether Huawei knows each app. Its sign-in link shows that to anyone, by where it sends the browser.

use anyhow::Result;
use fedbridge_protocol::params::Params;
use fedbridge_shared::Route;
use fedbridge_shared::apps::{App, Start};
use fedbridge_shared::settings::Settings;
use url::Url;

use crate::fetch::Fetcher;
use crate::report::Report;

/// Huawei may pass a browser between its own pages first.
const MOST_REDIRECTS: usize = 5;

enum Answer {
    /// It sent a SAML request to this address.
    Request(String),
    Status(u16),
}

pub(super) async fn check(
    report: &mut Report,
    client: &Fetcher,
    settings: &Settings,
    may_be_early: bool,
) {
    // Where the link leads nowhere, or elsewhere, every sign-in fails.
    let complain = if may_be_early {
        Report::warn
    } else {
        Report::fail
    };
    for app in settings.apps.values() {
        let name = format!("{} at the service provider", app.name);
        let (Some((link, cure)), Some(public_url)) = (link_and_cure(app), &settings.public_url)
        else {
            report.not_tried(
                &name,
                "only a sign-in shows whether it has fedbridge's metadata",
            );
            continue;
        };
        match follow(client, &link).await {
            Ok(Answer::Request(place)) if place == Route::SamlLogin.url(public_url, &app.name) => {
                report.pass(&name, "Huawei's sign-in link leads to this public_url");
            }
            Ok(Answer::Request(place)) => complain(
                report,
                &name,
                format!("Huawei's sign-in link leads to {place}"),
                &cure,
            ),
            Ok(Answer::Status(status @ 400..=404)) => complain(
                report,
                &name,
                format!("Huawei's sign-in link answers {status}"),
                &cure,
            ),
            Ok(Answer::Status(status)) => report.not_tried(
                &name,
                format!("Huawei answered {status}, which settles nothing; open {link}"),
            ),
            Err(error) => report.not_tried(&name, format!("{error:#}")),
        }
    }
}

fn link_and_cure(app: &App) -> Option<(String, String)> {
    let upload = format!(
        "upload the file from `fedbridge metadata {}` {}",
        app.name,
        app.profile.upload_place()
    );
    if let Some(iam) = app.profile.iam() {
        return Some((
            iam.sign_in_link()?,
            format!(
                "create the identity provider {} in IAM's old console, and {upload}",
                iam.idp_id
            ),
        ));
    }
    app.profile.partner()?;
    match app.start(&Params::default()).ok()? {
        Start::Link(link) => Some((
            link,
            format!("check account_type and huawei.site, and {upload}"),
        )),
        Start::Unsolicited { .. } => None,
    }
}

async fn follow(client: &Fetcher, link: &str) -> Result<Answer> {
    let mut url = Url::parse(link)?;
    let mut status = 0;
    for _ in 0..MOST_REDIRECTS {
        let response = client.get(url.as_str()).await?;
        status = response.status;
        let Some(location) = response.header("location") else {
            break;
        };
        let mut next = url.join(location)?;
        if next.query_pairs().any(|(name, _)| name == "SAMLRequest") {
            next.set_query(None);
            return Ok(Answer::Request(next.into()));
        }
        if next.origin() != url.origin() {
            break;
        }
        url = next;
    }
    Ok(Answer::Status(status))
}
