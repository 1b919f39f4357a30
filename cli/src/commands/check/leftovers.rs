//! Keys that lie about: stored secrets that the settings no longer use, and the operator's copy of the handoff's.

use fedbridge_protocol::keys::Secret;
use fedbridge_rotate::Rotator;

use crate::report::Report;
use crate::supplied::handoff_copy;

pub(super) async fn check(report: &mut Report, rotator: &Rotator<'_>) {
    unused(report, rotator).await;
    handoff_file(report, rotator).await;
}

async fn unused(report: &mut Report, rotator: &Rotator<'_>) {
    let mut stored = match rotator.rings.list(rotator.deadline).await {
        Ok(stored) => stored,
        Err(error) => {
            return report.not_tried(
                "unused secrets",
                format!("the store did not list them: {error}"),
            );
        }
    };
    stored.retain(|secret| !rotator.settings.uses(secret) && !Secret::RECORDS.contains(secret));
    for secret in stored {
        if let Ok(Some(ring)) = rotator.read(&secret).await
            && (!ring.keys.is_empty() || ring.uses_kms())
        {
            let verb = if ring.keys.is_empty() {
                "rotate"
            } else {
                "revoke"
            };
            report.note(
                &format!("unused secret {secret}"),
                format!(
                    "the settings no longer use it, so nothing rotates it; `fedbridge keys {verb} \
                     {secret}` ends its keys"
                ),
            );
        }
    }
}

async fn handoff_file(report: &mut Report, rotator: &Rotator<'_>) {
    let Some(copy) = handoff_copy::read(rotator.settings) else {
        return;
    };
    let name = handoff_copy::path(rotator.settings).display().to_string();
    let ring = rotator.read(&Secret::Handoff).await.ok().flatten();
    match ring.and_then(|ring| ring.revocation_of(&copy)) {
        Some(time) => report.warn(
            &name,
            format!("it holds the secret that was revoked on {}", time.date()),
            "delete it; `fedbridge keys set handoff --generate` makes a new one",
        ),
        None => report.note(
            &name,
            "whoever reads it can act as any user; delete it once your site has the secret",
        ),
    }
}
