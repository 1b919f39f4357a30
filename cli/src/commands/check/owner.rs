//! Whose keys these are.

use fedbridge_protocol::Code;
use fedbridge_rotate::Rotator;
use fedbridge_rotate::owner::{self, Ownership};

use crate::report::Report;

const NAME: &str = "owner of the keys";

pub(super) async fn is_foreign(report: &mut Report, rotator: &Rotator<'_>) -> bool {
    match Ownership::read(rotator).await {
        Ok(Ownership::Ours(_)) => report.pass(NAME, "they are this deployment's"),
        Ok(Ownership::Unrecorded) => report.note(
            NAME,
            "none is recorded, so a copy of these settings could change them; `fedbridge keys \
             adopt` records this deployment",
        ),
        Ok(Ownership::Foreign(theirs)) => {
            report.warn(NAME, owner::foreign(rotator, &theirs), "do as that says");
            return true;
        }
        // The secrets' own check reports it.
        Err(refusal) if refusal.code == Code::SecretStoreUnavailable => {}
        Err(refusal) => report.fail(NAME, refusal, "do as that says, and check again"),
    }
    false
}
