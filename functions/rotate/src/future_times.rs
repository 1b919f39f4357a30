//! Times that a run under a wrong clock left in a ring. Every wait counts from them, so rotation would stand still
//! until they came.

use fedbridge_protocol::Timestamp;
use fedbridge_protocol::keys::{Key, Ring, State};

/// Machines that share a ring may differ by this much, and no wait suffers from it.
pub const TOLERANCE: i64 = 3600;

/// The ring with no time in the future, if it had one.
pub(crate) fn corrected(ring: &Ring, now: Timestamp) -> Option<Ring> {
    let is_future = |time: Timestamp| time - now > TOLERANCE;
    if !times(&mut ring.clone()).any(|time| is_future(*time)) {
        return None;
    }
    let mut ring = ring.clone();
    ring.drop_keys(now, |key| {
        key.state == State::Next && is_future(key.created) && is_premature(key, now)
    });
    for key in ring.keys.iter_mut().filter(|key| is_future(key.since)) {
        // A former value's overlap keeps its length.
        key.until = key.until.map(|until| now + (until - key.since));
    }
    ring.notes.reminded.take_if(|time| is_future(*time));
    for time in times(&mut ring).filter(|time| is_future(**time)) {
        *time = now;
    }
    Some(ring)
}

/// Whether its certificate is not valid yet.
pub fn is_premature(key: &Key, now: Timestamp) -> bool {
    let certificate = key.material.certificate();
    certificate.is_some_and(|certificate| certificate.not_before - now > TOLERANCE)
}

/// Each time at which something has happened.
fn times(ring: &mut Ring) -> impl Iterator<Item = &mut Timestamp> {
    let of_keys = ring.keys.iter_mut().flat_map(|key| {
        [&mut key.created, &mut key.since]
            .into_iter()
            .chain(&mut key.disabled)
    });
    of_keys
        .chain(ring.revoked.iter_mut().map(|revoked| &mut revoked.at))
        .chain(ring.intent.iter_mut().map(|intent| &mut intent.at))
        .chain(&mut ring.notes.reset)
        .chain(&mut ring.notes.reminded)
        .chain(ring.kms.ordered.iter_mut().map(|order| &mut order.at))
        .chain(ring.kms.dropped.iter_mut().map(|dropped| &mut dropped.at))
}
