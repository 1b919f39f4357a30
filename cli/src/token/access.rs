//! What a user may enter, and what is said about them there.

use fedbridge_clouds::{Clock, SystemClock};
use fedbridge_protocol::identity::{Member, User};
use fedbridge_shared::access::{Access, Target};
use fedbridge_shared::apps::{App, Requirement};
use fedbridge_shared::settings::{Broker, Settings};

use crate::report::Report;

/// Returns the attributes that the app would be sent. Unless the app `is_chosen`, being kept out of it is no fault.
pub(crate) fn admission(
    report: &mut Report,
    app: &App,
    user: &User,
    is_chosen: bool,
) -> Vec<(String, String)> {
    let name = |part: &str| format!("{}: {part}", app.name);
    for (requirement, outcome) in app.judge(user.member()) {
        let (part, cure) = match requirement {
            Requirement::Source if outcome.is_ok() => continue,
            Requirement::Source => ("sources", "list the source in the app's `sources`"),
            Requirement::Groups => (
                "groups",
                "send one of the app's groups in the claim groups, or see the source's `claims` \
                 and `groups`",
            ),
            Requirement::Acr => (
                "require_acr",
                "sign in at a level that acr_values lists, and send that level as acr",
            ),
        };
        match outcome {
            Ok(()) => report.pass(&name(part), ""),
            Err(refusal) if is_chosen => report.fail(&name(part), refusal, cure),
            Err(refusal) => {
                report.note(&name(part), refusal);
                return Vec::new();
            }
        }
    }
    let (name, cure) = (name("attributes"), "correct the claim, or leave it out");
    let attributes = match app.attributes(user, None) {
        Ok(attributes) => attributes,
        Err(refusal) => {
            report.fail(&name, refusal, cure);
            return Vec::new();
        }
    };
    if attributes.warnings.is_empty() {
        report.pass(&name, "");
    }
    for warning in &attributes.warnings {
        report.warn(&name, warning, cure);
    }
    attributes
        .list
        .into_iter()
        .map(|attribute| (attribute.name, attribute.values.join(", ")))
        .collect()
}

/// Says what the broker and Meeting would give this user.
pub(crate) fn other_flows(report: &mut Report, settings: &Settings, user: &User) {
    let member = user.member();
    if let Some(broker) = &settings.broker {
        report.note("broker", offer(broker, member));
    }
    if let Some(meeting) = &settings.meeting {
        match meeting.admit(member) {
            Ok(()) => report.note("meeting", "the user may enter"),
            Err(refusal) => report.note("meeting", refusal),
        }
    }
}

pub(crate) fn offer(broker: &Broker, member: &Member) -> String {
    let access = match Access::of(broker, member, SystemClock.now()) {
        Err(refusal) => return refusal.detail,
        Ok(_) if broker.matches_by_name && !member.is_workload() => {
            return format!(
                "it offers each agency that is named like a group; {}",
                member.describe_groups()
            );
        }
        Ok(access) => access,
    };
    let name = |(target, needs_step_up): (Target, bool)| match needs_step_up {
        true => format!("{target}, after a stronger sign-in"),
        false => target.to_string(),
    };
    let names: Vec<_> = access.targets().into_iter().map(name).collect();
    match names.is_empty() {
        true => "it offers no agency, since no rule names this user or a group of theirs".into(),
        false => format!("it offers the agencies {names:?}"),
    }
}
