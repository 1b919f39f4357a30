//! Clock drift, from the `Date` of another server's answer.

use fedbridge_clouds::http::HttpResponse;
use fedbridge_clouds::{Clock, SystemClock};
use fedbridge_shared::settings::Settings;
use time::OffsetDateTime;
use time::format_description::well_known::Rfc2822;

use crate::fetch::Fetcher;
use crate::report::Report;

/// More than a slow answer explains.
const NOTICEABLE: i64 = 20;
/// An assertion starts this early by default, so a greater drift fails sign-ins.
pub(super) const DEFAULT_TOLERANCE: i64 = 60;

/// How many seconds the server is ahead of this machine. Call it as the answer arrives.
pub(super) fn drift(response: &HttpResponse) -> Option<i64> {
    let date = OffsetDateTime::parse(response.header("date")?, &Rfc2822)
        .ok()?
        .unix_timestamp();
    // A cache repeats the origin's date, and says how long it has held the answer.
    let age = response
        .header("age")
        .and_then(|age| age.parse::<i64>().ok())
        .unwrap_or(0);
    Some(date.saturating_add(age).saturating_sub(SystemClock.now().0))
}

pub(super) async fn check(
    report: &mut Report,
    client: &Fetcher,
    settings: &Settings,
    huawei: Option<i64>,
) {
    let tolerance = settings
        .saml
        .validity
        .before
        .clamp(NOTICEABLE, settings.saml.skew.max(NOTICEABLE));
    judge(report, "Huawei", huawei, tolerance);
    // Only a token has times in it.
    for source in settings
        .sources
        .all()
        .iter()
        .filter(|source| source.tokens().is_some())
    {
        let table = source.table();
        let name = if source.trust.is_first() {
            "the site"
        } else {
            &table
        };
        match client.get(source.site_url()).await {
            Ok(response) => judge(report, name, drift(&response), settings.saml.skew),
            Err(error) => report.warn(
                name,
                format!("{error:#}"),
                &format!("users' browsers must reach it; check the URL in [{table}]"),
            ),
        }
    }
}

pub(super) fn judge(report: &mut Report, other: &str, drift: Option<i64>, tolerance: i64) {
    let name = format!("clock against {other}");
    let Some(seconds) = drift else {
        return report.not_tried(&name, "no answer with a date was had");
    };
    let apart = seconds.saturating_abs();
    let detail = format!(
        "this machine is {apart} s {}",
        if seconds > 0 { "behind" } else { "ahead" }
    );
    let cure = "turn on time synchronisation (NTP) on the machine that is wrong";
    match apart {
        _ if apart > tolerance => report.fail(&name, detail, cure),
        ..=NOTICEABLE => report.pass(&name, format!("they agree within {NOTICEABLE} s")),
        _ => report.warn(&name, detail, cure),
    }
}
