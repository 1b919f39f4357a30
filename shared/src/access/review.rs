//! Rules that load, and do not do what they seem to.

use fedbridge_protocol::Timestamp;
use fedbridge_protocol::identity::RequiredAcr;

use super::verdict::{has_ended, longest};
use crate::settings::{Broker, Rule};

/// Each with the name of the rule that it is about.
pub fn doubts(broker: &Broker, now: Timestamp) -> Vec<(&str, String)> {
    let live: Vec<_> = broker
        .rules
        .iter()
        .filter(|rule| !has_ended(rule, now))
        .collect();
    let has_conditions = |rule: &&&Rule| {
        !rule.required_acr.0.is_empty() || rule.max_seconds.is_some() || rule.until.is_some()
    };
    let mut doubts = Vec::new();
    for strict in live.iter().filter(has_conditions) {
        let (own, for_all) = (&strict.required_acr.0, &broker.required_acr.0);
        if !own.is_empty()
            && !for_all.is_empty()
            && !own.iter().any(|value| for_all.contains(value))
        {
            let problem = "its require_acr shares no value with broker.require_acr, so no single \
                           acr meets both";
            doubts.push((strict.name.as_str(), problem.to_owned()));
        }
        for loose in &live {
            if let Some(key) = undone(broker, strict, loose)
                && let Some(who) = shared_holder(strict, loose)
                && let Some(what) = shared_target(strict, loose)
            {
                let problem = format!(
                    "its {key} is undone by {}, which also gives {what} to {who}",
                    loose.name
                );
                doubts.push((strict.name.as_str(), problem));
            }
        }
    }
    doubts
}

/// The condition of `strict` that `loose` makes pointless. A rule that asks more of the sign-in, or gives less time than
/// `strict` names, undoes nothing: an hour without a second factor and a day with one is a ladder.
fn undone(broker: &Broker, strict: &Rule, loose: &Rule) -> Option<&'static str> {
    let length = |rule: &Rule| longest(broker, rule).unwrap_or(i64::MAX);
    let end = |rule: &Rule| rule.until.unwrap_or(Timestamp(i64::MAX));
    let is_ladder = strict.max_seconds.is_some() && length(loose) < length(strict);
    if !takes_all_of(&loose.required_acr, &strict.required_acr) || is_ladder {
        None
    } else if !takes_all_of(&strict.required_acr, &loose.required_acr) {
        Some("require_acr")
    } else if length(loose) > length(strict) {
        Some("max_seconds")
    } else {
        (end(loose) > end(strict)).then_some("until")
    }
}

/// Whether every sign-in that meets `other` meets `one`.
fn takes_all_of(one: &RequiredAcr, other: &RequiredAcr) -> bool {
    one.0.is_empty() || (!other.0.is_empty() && other.0.iter().all(|value| one.0.contains(value)))
}

fn shared_holder(one: &Rule, other: &Rule) -> Option<String> {
    if let (Some(own), Some(others)) = (&one.workloads, &other.workloads) {
        return others.covers(own).then(|| format!("the workloads {own}"));
    }
    if one.workloads.is_some() || other.workloads.is_some() {
        return None;
    }
    let is_everyone = |rule: &Rule| rule.groups.has_all;
    if is_everyone(one) && is_everyone(other) {
        return Some("everyone".into());
    }
    let in_both = |one: &Rule, other: &Rule| {
        let group = one
            .groups
            .listed
            .iter()
            .find(|group| other.groups.contains(group));
        let user = one
            .users
            .iter()
            .find(|user| is_everyone(other) || other.users.contains(*user));
        group
            .map(|group| format!("the group {group:?}"))
            .or(user.map(|user| format!("the user {user:?}")))
    };
    in_both(one, other).or_else(|| in_both(other, one))
}

fn shared_target(one: &Rule, other: &Rule) -> Option<String> {
    let agency = one.agencies.intersection(&other.agencies).next()?;
    let account = other
        .places
        .iter()
        .find(|account| one.places.contains(*account))?;
    Some(account.map_or(agency.clone(), |name| format!("{name}/{agency}")))
}
