//! What no check can try without a person, so that a clean report is not taken for more than it is.

use fedbridge_shared::settings::Settings;

use crate::report::Report;

pub(super) fn list(report: &mut Report, settings: &Settings) {
    for source in settings.sources.all() {
        if source.trust.is_first() && source.tokens().is_some() {
            report.not_tried(
                "your site's token",
                "`fedbridge try` shows it, and whether both sides have the same secret",
            );
        } else {
            let why = format!("`fedbridge try --source {}` runs one", source.name());
            report.not_tried(&format!("a sign-in at {}", source.table()), why);
        }
    }
    if settings.sources.is_empty() && settings.bearer.is_some() {
        report.not_tried("your site's token", "give one to `fedbridge inspect`");
    }
    for app in settings.apps.values() {
        let Some(partner) = app.profile.partner() else {
            continue;
        };
        report.not_tried(
            &format!("{}: bp_id", app.name),
            "Huawei judges it only when a customer signs in",
        );
        if partner.bind_url.is_some() {
            report.not_tried(
                &format!("{}: bind_url", app.name),
                "only a customer's first login sends a notice",
            );
        }
    }
}
