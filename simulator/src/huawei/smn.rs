//! Simple Message Notification: messages are recorded, and go nowhere.

use serde_json::json;

use super::Cloud;
use super::api::{Answer, Body, ensure};
use super::iam::auth;
use crate::crypto::random_id;
use crate::web::{self, Call};

const BAD_REQUEST: &str = "SMN.0001";

pub(super) fn publish(cloud: &mut Cloud, call: &Call, project: &str, urn: &str) -> Answer {
    auth::in_project(cloud, call, project)?;
    let well_formed = matches!(urn.split(':').collect::<Vec<_>>().as_slice(), ["urn", "smn", _, _, _]);
    ensure(well_formed, 400, BAD_REQUEST, "the topic must be urn:smn:{region}:{project}:{name}")?;
    let body = Body::read(call, BAD_REQUEST)?;
    let (subject, message) = (body.optional_text("subject")?, body.text("message")?);
    ensure(subject.is_none_or(|it| it.len() <= 512), 400, BAD_REQUEST, "subject is over 512 bytes")?;
    ensure((1..=256 << 10).contains(&message.len()), 400, BAD_REQUEST, "message must have 1 byte to 256 KB")?;
    let legal = |life: &str| life.parse().is_ok_and(|seconds: u32| (1..=86400).contains(&seconds));
    ensure(body.optional_text("time_to_live")?.is_none_or(legal), 400, BAD_REQUEST, "time_to_live is out of range")?;

    cloud.journal.messages.push(json!({ "topic_urn": urn, "subject": subject, "message": message, "at": cloud.now }));
    Ok(web::json(200, &json!({ "request_id": random_id(32), "message_id": random_id(32) })))
}
