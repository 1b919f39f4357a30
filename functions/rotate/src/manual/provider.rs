//! Telling the service provider that a signing ring has changed outside a rotation.

use crate::error::Error;
use crate::iam_upload;
use crate::open_ring::OpenRing;
use crate::step::StepResult;

/// Uploads the metadata if we can, and otherwise says who must. `done` is what the operator has to hear either way.
pub(super) async fn inform(open: &mut OpenRing<'_>, done: String) -> Result<String, Error> {
    let Ok(app) = open.app() else {
        return Ok(done);
    };
    let by_hand = format!(
        "the file from `fedbridge metadata {}` {}",
        app.name,
        app.profile.upload_place()
    );
    let uploaded = match open.rotator.can_upload(open.secret).await {
        Ok(false) => return Ok(format!("{done} Upload {by_hand} now.")),
        Ok(true) => iam_upload::upload(open).await,
        Err(error) => Err(error),
    };
    match uploaded {
        Ok(
            StepResult::Done(text)
            | StepResult::Pending(text)
            | StepResult::ActionNeeded { text, .. },
        ) => Ok(format!("{done} {text}.")),
        Err(error) => Err(Error::Stopped(format!(
            "{done}\nBut the upload to IAM failed: {error}. Run `fedbridge keys rotate {}`, or \
             upload {by_hand}, now.",
            open.secret
        ))),
    }
}
