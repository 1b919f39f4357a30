//! What the settings alone show about the sources of users.

use fedbridge_protocol::Timestamp;
use fedbridge_shared::access;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::sources::Source;

use crate::report::Report;

pub(super) fn check(report: &mut Report, settings: &Settings, now: Timestamp) {
    let sources = settings.sources.all();
    for source in sources {
        if source.is_sent_codes() {
            check_provider(report, settings, source);
        }
        let broker = settings.broker.as_ref();
        let leads_in = settings.apps.values().any(|app| app.could_admit(source))
            || broker.is_some_and(|broker| access::could_admit(broker, source, None, None, now));
        if !leads_in && (!source.trust.is_first() || source.tokens().is_none()) {
            report.note(
                &source.table(),
                "no app and no rule admits its users; name one of its groups there, in one \
                 without a require_acr that it cannot vouch for",
            );
        }
    }
    for rule in settings.broker.iter().flat_map(|broker| &broker.rules) {
        if !sources.is_empty()
            && !sources
                .iter()
                .any(|source| source.could_meet(&rule.required_acr))
        {
            report.note(
                &format!("access.{}", rule.name),
                "nobody can meet its require_acr, since a chat product does not say how a user \
                 signed in",
            );
        }
    }
}

fn check_provider(report: &mut Report, settings: &Settings, source: &Source) {
    let table = source.table();
    let user_claim = source.trust.names.path("sub");
    // OIDC Core 5.7.
    if user_claim != "sub" {
        report.warn(
            &format!("{table}.claims.sub"),
            format!(
                "users are known by {user_claim:?}, and OIDC promises a stable, unique value only \
                 in `sub`"
            ),
            "remove it, unless users cannot change that claim and no value is ever given to a \
             second person",
        );
    }
    if source.email_trust.is_none() && sends_address(settings, source) {
        report.warn(
            &format!("{table}.trust_email"),
            "it is not set, so an address that the provider does not mark as verified is sent as \
             the user's own",
            "set it to \"verified\"; or to \"always\", if users cannot choose their address at \
             the provider",
        );
    }
    check_return(report, settings, source);
}

/// RFC 9700, 4.4: a provider can send the browser on to a source that shares its redirect URIs, and get that one's code.
fn check_return(report: &mut Report, settings: &Settings, source: &Source) {
    let is_exposed = |other: &&Source| {
        let returns_codes = other.is_sent_codes() || other.tokens().is_none();
        other.name() != source.name() && returns_codes && other.name_in_return().is_none()
    };
    let other = settings.sources.all().iter().find(is_exposed);
    let (None, Some(other)) = (source.name_in_return(), other) else {
        return;
    };
    let key = format!("{}.own_redirect_uri", source.table());
    let risk = format!(
        "it shares its redirect URIs with {}, so its provider could obtain that source's codes",
        other.table()
    );
    let cure = format!(
        "set it to true, and register the URIs with ?source={} at that provider",
        source.name()
    );
    // The first source can already put a user in any group.
    if source.trust.is_first() {
        report.note(&key, format!("{risk}; to prevent that, {cure}"));
    } else {
        report.warn(&key, risk, &cure);
    }
}

fn sends_address(settings: &Settings, source: &Source) -> bool {
    let mut claims = vec!["sub"];
    if settings.meeting.is_some() {
        claims.push("email");
    }
    for app in settings.apps.values() {
        claims.extend(app.profile.claims());
        let formats = app.name_id_policy().allowed.into_iter();
        claims.extend(formats.filter_map(|format| app.name_id_claim(format)));
    }
    let trust = &source.trust;
    trust
        .email_domains
        .as_ref()
        .is_none_or(|domains| !domains.is_empty())
        && claims
            .iter()
            .any(|claim| trust.names.is_address(trust.names.path(claim)))
}
