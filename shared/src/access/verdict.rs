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
    /// The user is not among its groups or users.
    Who,
    Ended,
    /// The only one that the user can put right.
    SignIn,
}

/// The first condition that is not met.
pub fn unmet(rule: &Rule, member: &Member, now: Timestamp) -> Option<Unmet> {
    if !rule.groups.includes(member) && !rule.users.contains(member.id()) {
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
    let left = rule.until.map(|until| {
        (until - now)
            .saturating_sub(TRAVEL_SECONDS)
            .max(LEAST_SECONDS)
    });
    longest(broker, rule).into_iter().chain(left).min()
}
