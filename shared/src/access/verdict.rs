//! What one rule makes of one user.

use fedbridge_clouds::huawei::iam::TemporaryKeys;
use fedbridge_protocol::Timestamp;
use fedbridge_protocol::identity::Member;

use crate::settings::{Broker, Rule};

/// Huawei gives nothing shorter.
const LEAST_SECONDS: i64 = *TemporaryKeys::DURATION.start();
/// Huawei counts from when our call arrives.
const TRAVEL_SECONDS: i64 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unmet {
    /// The user is not among its groups, users or workloads.
    Who,
    Ended,
    /// The only one that the user can put right.
    SignIn,
}

/// The first condition that is not met.
pub fn unmet(rule: &Rule, member: &Member, now: Timestamp) -> Option<Unmet> {
    let is_theirs = match &rule.workloads {
        Some(workloads) => workloads.includes(member),
        None if member.is_workload() => false,
        None => rule.groups.includes(member) || rule.users.contains(member.id()),
    };
    if !is_theirs {
        Some(Unmet::Who)
    } else if has_ended(rule, now) {
        Some(Unmet::Ended)
    } else if !rule.required_acr.is_met_by(member) {
        Some(Unmet::SignIn)
    } else {
        None
    }
}

/// Whether even the shortest keys would outlive the rule.
pub fn has_ended(rule: &Rule, now: Timestamp) -> bool {
    rule.until.is_some_and(|until| until - now <= LEAST_SECONDS)
}

/// The longest keys or link that it gives while its end is far off. `None` leaves that to Huawei.
pub fn longest(broker: &Broker, rule: &Rule) -> Option<i64> {
    rule.max_seconds.into_iter().chain(broker.max_seconds).min()
}

/// The same now, when its end may be near.
pub(super) fn limit(broker: &Broker, rule: &Rule, now: Timestamp) -> Option<i64> {
    let left = rule.until.map(|until| seconds_until(until, now));
    longest(broker, rule).into_iter().chain(left).min()
}

/// The longest that can be asked of Huawei now, to be over by then.
pub(super) fn seconds_until(end: Timestamp, now: Timestamp) -> i64 {
    (end - now)
        .saturating_sub(TRAVEL_SECONDS)
        .max(LEAST_SECONDS)
}
