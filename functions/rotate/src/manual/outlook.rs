//! What rotation will do.

use fedbridge_protocol::Timestamp;
use fedbridge_protocol::keys::{Ring, Secret};

use crate::error::Error;
use crate::rotator::Rotator;
use crate::step::Step;

/// The ring, and the steps that lie ahead of it.
pub async fn outlook(
    rotator: &Rotator<'_>,
    secret: &Secret,
) -> Result<Option<(Ring, Vec<(Timestamp, Step)>)>, Error> {
    let Some(ring) = rotator.read(secret).await? else {
        return Ok(None);
    };
    let steps = rotator
        .planner(rotator.can_upload(secret).await?, false)
        .plan(secret, &ring);
    Ok(Some((ring, steps)))
}
