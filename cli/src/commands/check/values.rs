//! Values that load, and cannot be what the operator meant.

use fedbridge_shared::settings::Settings;

use crate::report::Report;
use crate::values::{account_id, is_loopback, issued_id};

const ACCOUNT_ID_DIGITS: usize = 32;

pub(super) fn check(report: &mut Report, settings: &Settings) {
    for (name, value) in issued_ids(settings) {
        if let Some(Err(problem)) = value.map(issued_id) {
            report.fail(
                &name,
                problem,
                "put in the real value; `fedbridge init` says where each is found",
            );
        }
    }
    let (name, cure) = (
        "huawei.account_id",
        "copy the account ID from My Credentials in Huawei's console",
    );
    match settings.huawei.account_id.as_deref().map(account_id) {
        Some(Err(problem)) => report.fail(name, problem, cure),
        Some(Ok(id)) if id.len() != ACCOUNT_ID_DIGITS => report.warn(
            name,
            format!("it has {} digits, and not {ACCOUNT_ID_DIGITS}", id.len()),
            cure,
        ),
        _ => {}
    }
    if let Some(public_url) = settings
        .public_url
        .as_deref()
        .filter(|url| !is_loopback(url))
    {
        left_from_a_rehearsal(report, settings, public_url);
    }
}

fn issued_ids(settings: &Settings) -> Vec<(String, Option<&str>)> {
    let mut ids = vec![
        (
            "secrets.project_id".into(),
            settings.secrets.project_id.as_deref(),
        ),
        (
            "meeting.app_id".into(),
            settings
                .meeting
                .as_ref()
                .map(|meeting| meeting.app.id.as_str()),
        ),
        (
            "deploy.certificate".into(),
            settings.deploy.certificate.as_deref(),
        ),
    ];
    for source in settings.sources.all() {
        for (key, value) in source.issued() {
            ids.push((format!("{}.{key}", source.table()), Some(value)));
        }
    }
    for app in settings.apps.values() {
        if let Some(partner) = app.profile.partner() {
            ids.push((format!("apps.{}.bp_id", app.name), partner.bp_id()));
            ids.push((
                format!("apps.{}.account_type", app.name),
                partner.account_type(),
            ));
        }
    }
    ids
}

fn left_from_a_rehearsal(report: &mut Report, settings: &Settings, public_url: &str) {
    let detail = |url: &str| format!("it is {url}, on loopback, and public_url is not");
    for app in settings.apps.values() {
        let id = app.entity_id(public_url);
        if is_loopback(&id) {
            report.warn(
                &format!("apps.{}.entity_id", app.name),
                detail(&id),
                "remove the line before you upload the metadata; a later change needs a new upload",
            );
        }
    }
    let sources = settings.sources.all().iter();
    let sites = sources.map(|source| (format!("[{}]", source.table()), Some(source.site_url())));
    for (name, url) in sites.chain([(
        "huawei.auth_url".into(),
        settings.huawei.auth_url.as_deref(),
    )]) {
        if let Some(url) = url.filter(|url| is_loopback(url)) {
            report.warn(
                &name,
                detail(url),
                "give the address that users' browsers can reach",
            );
        }
    }
}
