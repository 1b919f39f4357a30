//! The sources of users, each of which says what can be tried, and the keys that verify bearer and workloads' tokens.

use fedbridge_shared::functions::AcsPost;
use fedbridge_shared::sources::{Finding, Outcome};
use fedbridge_shared::{Parts, Route, Runtime};
use futures_util::future::join_all;

use crate::report::Report;

pub(super) async fn check(report: &mut Report, runtime: &Runtime) {
    let settings = &runtime.settings;
    let client = Parts::<AcsPost>::of(runtime).source_client();
    let route = [Route::SamlPost, Route::FederationCallback]
        .into_iter()
        .find(|route| settings.is_on(route.function()));
    let url = route
        .zip(settings.public_url.as_deref())
        .map(|(route, url)| route.url(url, ""));
    let sources = settings.sources.all();
    let trying = sources.iter().map(async |source| {
        let return_to = url.clone().map(|url| source.return_to(url));
        source
            .check(&runtime.context(), &client, return_to.as_deref())
            .await
    });
    for (source, findings) in sources.iter().zip(join_all(trying).await) {
        for finding in findings {
            add(report, &source.table(), finding);
        }
    }
    for platform in &settings.platforms {
        let counted = client.count_keys(&runtime.context(), &platform.keys).await;
        add(
            report,
            &format!("sources.{}", platform.name()),
            Finding::of_keys(counted),
        );
    }
    if let Some(keys) = settings.bearer.as_ref().map(|bearer| &bearer.keys)
        && keys.secret().is_none()
        && sources
            .iter()
            .all(|source| source.token_keys() != Some(keys))
    {
        let counted = client.count_keys(&runtime.context(), keys).await;
        add(report, "bearer", Finding::of_keys(counted));
    }
}

fn add(
    report: &mut Report,
    table: &str,
    Finding {
        subject,
        outcome,
        detail,
    }: Finding,
) {
    let name = &format!("{table}{subject}");
    match outcome {
        Outcome::Pass => report.pass(name, detail),
        Outcome::NotTried => report.not_tried(name, detail),
        Outcome::Warning(advice) => report.warn(name, detail, &advice),
        Outcome::Failure(advice) => report.fail(name, detail, &advice),
    }
}
