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
                "no app and no rule admits its users; name one of its groups there. They cannot \
                 meet require_acr unless its `claims` names acr",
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
    let is_earlier_twin =
        |other: &Source| other.is_sent_codes() && other.name_in_return().is_none();
    let mut earlier = settings
        .sources
        .all()
        .iter()
        .take_while(|other| other.name() != source.name());
    if let (None, Some(other)) = (
        source.name_in_return(),
        earlier.find(|other| is_earlier_twin(other)),
    ) {
        report.warn(
            &format!("{table}.own_redirect_uri"),
            format!(
                "it shares its redirect URIs with {}, so unless both providers send `iss`, one \
                 could obtain the other's codes",
                other.table()
            ),
            &format!(
                "set it to true, and register the URIs with ?source={} at that provider",
                source.name()
            ),
        );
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
