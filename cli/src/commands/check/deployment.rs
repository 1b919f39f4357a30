//! `fedbridge check --url`: a deployment, seen from outside. No probe signs anyone in or writes anything.

use std::cell::Cell;

use anyhow::{Context, Result, bail, ensure};
use fedbridge_clouds::http::{HttpRequest, HttpResponse};
use fedbridge_clouds::{Clock, SystemClock};
use fedbridge_protocol::identity::FIRST_SOURCE;
use fedbridge_protocol::saml::{self, METADATA};
use fedbridge_protocol::{Code, text, xml};
use fedbridge_shared::apps::App;
use fedbridge_shared::functions::Function;
use fedbridge_shared::settings::{Fingerprint, Settings};
use fedbridge_shared::{Release, Route};
use serde_json::Value;

use super::clock;
use crate::fetch::Fetcher;
use crate::release::RELEASE;
use crate::report::Report;
use crate::settings_file::for_functions;

const READ_THE_LOG: &str = "find this request in the function's log, which has the cause; \
                            docs/reference/errors.md explains each code";
/// Well formed, and signed by nobody: `{"alg":"HS256"}` and `{}`.
const NO_ONES_TOKEN: &str = "eyJhbGciOiJIUzI1NiJ9.e30.AAAA";

struct Probe<'a> {
    client: &'a Fetcher,
    url: &'a str,
    fingerprint: Option<Fingerprint>,
    /// Whether each function that has said so far has our settings.
    is_current: Cell<Option<bool>>,
    /// The release of a function that has our settings, and is not this command's.
    other_release: Cell<Option<String>>,
}

pub(super) async fn check(
    report: &mut Report,
    client: &Fetcher,
    url: &str,
    settings: Option<&Settings>,
    only_app: &str,
) {
    let probe = Probe {
        client,
        url,
        fingerprint: settings.and_then(|settings| for_functions::fingerprint(settings).ok()),
        is_current: Cell::default(),
        other_release: Cell::default(),
    };
    match probe.send(Route::SamlPost, "", "").await {
        Ok(response) => clock::judge(
            report,
            "the deployment",
            clock::drift(&response),
            clock::DEFAULT_TOLERANCE,
        ),
        Err(error) => {
            return report.fail(
                "deployment",
                format!("{error:#}"),
                "check the URL, its DNS record and its certificate",
            );
        }
    }

    let Some(settings) = settings else {
        app_routes(report, &probe, only_app, None).await;
        return report.not_tried(
            "its settings and other flows",
            "there are no settings here to compare with; pass --config",
        );
    };
    for app in settings.apps.values() {
        app_routes(report, &probe, &app.name, Some(app)).await;
    }
    other_routes(report, &probe, settings).await;
    match (probe.is_current.get(), probe.other_release.take()) {
        (_, Some(other)) => report.note(
            "its release",
            format!("it runs {other}, and this command is {RELEASE}"),
        ),
        (Some(true), None) => report.pass("its release", format!("it runs this one, {RELEASE}")),
        _ => report.not_tried(
            "its release",
            "it tells that only to a caller who has its settings",
        ),
    }
    let name = "its settings";
    match probe.is_current.get() {
        Some(true) => report.pass(name, "the deployment has these settings"),
        Some(false) => report.warn(
            name,
            "the deployment has other settings",
            "run `fedbridge deploy`; with `serve`, reload it",
        ),
        None => report.not_tried(
            name,
            "the deployment does not say; it will once it is deployed with this release",
        ),
    }
}

async fn app_routes(report: &mut Report, probe: &Probe<'_>, name: &str, app: Option<&App>) {
    judge(
        report,
        &format!("{name}: metadata"),
        probe.metadata(name, app).await,
    );
    let refusals = [Code::UnsignedRequest, Code::BadEncoding];
    judge(
        report,
        &format!("{name}: login"),
        probe
            .refuses(Route::SamlLogin, name, "SAMLRequest=AAAA", &refusals)
            .await,
    );
    // To refuse this ticket, the function must first read its key.
    let ticket = format!("state=login.{name}.0.0");
    judge(
        report,
        &format!("{name}: tickets"),
        probe
            .refuses(Route::SamlPost, "", &ticket, &[Code::BadTicket])
            .await,
    );
    let start = format!("{name}: start");
    match app {
        Some(app) if !app.allows_start => {}
        Some(app) if !app.can_start() => report.warn(
            &start,
            "the sign-in link cannot work with these settings",
            "run `fedbridge check`, which names the missing value",
        ),
        _ => judge(
            report,
            &start,
            probe.redirects(Route::SamlStart, name, "").await,
        ),
    }
}

async fn other_routes(report: &mut Report, probe: &Probe<'_>, settings: &Settings) {
    for route in [Route::MeetingSignature, Route::FederationUrl, Route::Token] {
        if settings.is_on(route.function()) && settings.bearer.is_some() {
            judge(
                report,
                route.pattern(),
                probe.refuses(route, "", "", &[Code::BadToken]).await,
            );
        }
    }
    if settings.is_on(Function::FederationUrl) && !settings.sources.is_empty() {
        judge(
            report,
            Route::FederationLogin.pattern(),
            probe.redirects(Route::FederationLogin, "", "").await,
        );
    }
    other_sources(report, probe, settings).await;
    for (app, _) in settings.customer_apps() {
        judge(
            report,
            &format!("{}: customers", app.name),
            probe
                .refuses(Route::Customers, &app.name, "", &[Code::BadToken])
                .await,
        );
    }
    for app in settings.token_apps() {
        let query = text::form(&[
            ("app", &app.name),
            ("port", "50000"),
            ("state", "check"),
            ("code_challenge", &"A".repeat(43)),
        ]);
        judge(
            report,
            &format!("{}: terminal sign-in", app.name),
            probe.redirects(Route::TokenAuthorize, "", &query).await,
        );
    }
}

/// Each by one link, and each file that proves the domain.
async fn other_sources(report: &mut Report, probe: &Probe<'_>, settings: &Settings) {
    // A partner's link leads to Huawei first.
    let app = settings
        .apps
        .values()
        .find(|app| app.can_start() && app.profile.partner().is_none());
    let portal = settings
        .is_on(Function::FederationUrl)
        .then_some((Route::FederationLogin, ""));
    let link = portal.or(app.map(|app| (Route::SamlStart, app.name.as_str())));
    for source in settings.sources.all().iter().skip(1) {
        match link {
            Some((route, app)) => judge(
                report,
                &source.table(),
                probe.redirects_to(source.name(), route, app, "").await,
            ),
            None => report.not_tried(&source.table(), "no link of ours leads straight there"),
        }
    }
    for (name, proof) in settings.sources.domain_files() {
        let outcome = probe
            .client
            .get(&format!("{}/{name}", probe.url))
            .await
            .and_then(|response| {
                ensure!(response.body == proof.as_bytes(), unexpected(&response));
                Ok("it is served".to_owned())
            });
        judge(report, name, outcome);
    }
}

fn judge(report: &mut Report, name: &str, outcome: Result<String>) {
    report.judge(
        name,
        outcome.map_err(|error| format!("{error:#}")),
        READ_THE_LOG,
    );
}

impl Probe<'_> {
    async fn metadata(&self, name: &str, app: Option<&App>) -> Result<String> {
        let response = self.send(Route::SamlMetadata, name, "").await?;
        ensure!(response.status == 200, unexpected(&response));
        let document = text::decode(&response.body)?;
        let root = xml::parse(&document)?;
        let login = root
            .descendants()
            .find(|element| element.is(METADATA, "SingleSignOnService"))
            .and_then(|service| service.attribute("Location"));
        let login = login.context("the answer is not an identity provider's metadata")?;
        ensure!(
            login == Route::SamlLogin.url(self.url, name),
            "it sends sign-ins to {login}, so the deployment has another public_url"
        );
        let entity_id = root.attribute("entityID").unwrap_or_default();
        ensure!(
            app.is_none_or(|app| app.entity_id(self.url) == entity_id),
            "its entity ID, {entity_id}, is not the one in these settings"
        );
        let certificate = saml::certificates_in(&document)
            .into_iter()
            .next()
            .context("it has no certificate")?;
        ensure!(
            certificate.not_after > SystemClock.now(),
            "its certificate expired on {}",
            certificate.not_after.date()
        );
        Ok(format!(
            "certificate {}, valid until {}",
            certificate.fingerprint(),
            certificate.not_after.date()
        ))
    }

    async fn refuses(
        &self,
        route: Route,
        app: &str,
        query: &str,
        expected: &[Code],
    ) -> Result<String> {
        let response = self.send(route, app, query).await?;
        match expected
            .iter()
            .find(|code| error_field(&response, "code").as_deref() == Some(code.name()))
        {
            Some(code) => Ok(format!("a bad request is refused with {}", code.name())),
            None => bail!(unexpected(&response)),
        }
    }

    /// It names the first source, so that no page asks for one.
    async fn redirects(&self, route: Route, app: &str, query: &str) -> Result<String> {
        self.redirects_to(FIRST_SOURCE, route, app, query).await
    }

    async fn redirects_to(
        &self,
        source: &str,
        route: Route,
        app: &str,
        query: &str,
    ) -> Result<String> {
        let query = format!("source={source}&{query}");
        let response = self.send(route, app, query.trim_end_matches('&')).await?;
        let location = response
            .header("location")
            .filter(|_| response.status == 302)
            .with_context(|| unexpected(&response))?;
        Ok(format!(
            "it leads to {}",
            location.split('?').next().unwrap_or_default()
        ))
    }

    async fn send(&self, route: Route, app: &str, query: &str) -> Result<HttpResponse> {
        let method = route.methods().first().copied().unwrap_or("GET");
        let mut request =
            HttpRequest::new(method, &route.url(self.url, app))?.with("accept", "application/json");
        request
            .url
            .set_query(Some(query).filter(|query| !query.is_empty()));
        request.headers.extend(
            route
                .is_json()
                .then(|| ("authorization", format!("Bearer {NO_ONES_TOKEN}"))),
        );
        if let Some(fingerprint) = &self.fingerprint {
            request = request.with(Fingerprint::HEADER, fingerprint.as_str());
        }
        let response = self.client.send(request).await?;
        if let Some(verdict) = response.header(Fingerprint::HEADER) {
            let release = response.header(Release::HEADER).unwrap_or("0.2.0");
            if verdict == "same" && !RELEASE.is(release) {
                self.other_release.set(Some(release.to_owned()));
            }
            self.is_current.set(Some(
                verdict == "same" && self.is_current.get() != Some(false),
            ));
        }
        Ok(response)
    }
}

fn unexpected(response: &HttpResponse) -> String {
    match (
        error_field(response, "code"),
        error_field(response, "request_id"),
    ) {
        (Some(code), Some(id)) => format!("it answered {} {code} (request {id})", response.status),
        _ => {
            let likely = match response.status {
                403 => {
                    "in China, the gateway does so until the domain or account has its ICP filing; \
                     elsewhere it may lack this route"
                }
                429 => "the gateway is limiting requests",
                _ => "the gateway may lack this route",
            };
            format!(
                "it answered {}, and not as fedbridge does; {likely}",
                response.status
            )
        }
    }
}

fn error_field(response: &HttpResponse, name: &str) -> Option<String> {
    response
        .json()
        .get("error")?
        .get(name)
        .and_then(Value::as_str)
        .map(String::from)
}
