//! Each secret: that it is there, that it is usable, and that rotation is keeping up.

use fedbridge_protocol::Code;
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::timestamp::DAY;
use fedbridge_rotate::{Rotator, Step, manual};
use fedbridge_shared::secrets::Exposure;

use super::kms;
use crate::report::Report;

/// Rotation runs at least daily, so a step that is later than this shows that it does not.
const OVERDUE: i64 = 2 * DAY;

pub(super) async fn check(report: &mut Report, rotator: &Rotator<'_>) {
    for secret in rotator.settings.secrets_in_use() {
        let name = format!("secret {secret}");
        let ring = match rotator.read(&secret).await {
            Err(refusal) if refusal.code == Code::SecretStoreUnavailable => {
                return report.fail(
                    "secret store",
                    refusal,
                    "check [secrets], the credentials, and that this machine can reach the store",
                );
            }
            Err(refusal) => {
                report.fail(
                    &name,
                    refusal,
                    "restore an earlier version of the secret, or upgrade fedbridge if it is newer",
                );
                continue;
            }
            Ok(ring) => ring.unwrap_or_default(),
        };
        kms::check(report, rotator, &secret, &ring).await;
        let Some(current) = ring.current() else {
            if secret.is_optional() {
                report.not_tried(&name, "it is optional, and not set");
            } else {
                report.fail(
                    &name,
                    format!("{} is missing", rotator.rings.locate(&secret)),
                    &format!("run `{}`", secret.creating_command()),
                );
            }
            continue;
        };
        let replace =
            format!("drop it with `fedbridge keys revoke {secret}`, and store a good one");
        if let Some((key, problem)) = ring
            .keys
            .iter()
            .find_map(|key| Some((key, secret.check(&key.material).err()?)))
        {
            report.fail(&name, format!("key {}: {problem}", key.id), &replace);
            continue;
        }
        if let Some(key) = ring.keys.iter().find(|key| {
            ring.revoked
                .iter()
                .any(|revoked| revoked.digest == key.material.digest())
        }) {
            report.fail(
                &name,
                format!("key {} is one that was revoked under another ID", key.id),
                &format!("run `fedbridge keys revoke {secret} --key {}`", key.id),
            );
            continue;
        }
        if let Some(Exposure { problem, cure }) = rotator.rings.exposure(&secret) {
            report.warn(&name, problem, &cure);
        }
        let renew = format!("run `fedbridge keys rotate {secret}`, and follow what it says");
        match current
            .material
            .certificate()
            .map(|certificate| certificate.not_after)
        {
            Some(end) if end <= rotator.now() => report.fail(
                &name,
                format!("its certificate expired on {}", end.date()),
                &renew,
            ),
            Some(end) if end - rotator.now() <= rotator.settings.rotation.prepare => {
                report.warn(
                    &name,
                    format!("its certificate expires on {}", end.date()),
                    &renew,
                );
            }
            Some(end) => report.pass(
                &name,
                format!(
                    "the key matches its certificate, which is valid until {}",
                    end.date()
                ),
            ),
            None => report.pass(&name, "present"),
        }
        rotation(report, rotator, &secret).await;
    }
}

async fn rotation(report: &mut Report, rotator: &Rotator<'_>, secret: &Secret) {
    let name = format!("rotation of {secret}");
    let steps = manual::outlook(rotator, secret)
        .await
        .ok()
        .flatten()
        .map(|(_, steps)| steps)
        .unwrap_or_default();
    for (due, step) in steps {
        match step {
            Step::AskToConfirm => report.warn(
                &name,
                "its next certificate waits for you",
                &format!("upload it, then run `fedbridge keys confirm {secret}`"),
            ),
            Step::ReportLostAppKey => report.warn(
                &name,
                "a reset's answer was lost",
                "reset the appKey by hand, then run `fedbridge keys set meeting`",
            ),
            _ if rotator.now() - due > OVERDUE => {
                report.warn(
                    &name,
                    format!("\"{step}\" has been due since {}", due.date()),
                    "see that `rotate` runs daily or more often, and read its log",
                );
            }
            _ => {}
        }
    }
}
