//! Each secret: that it is there, that it is usable, and that rotation is keeping up.

use fedbridge_protocol::Code;
use fedbridge_protocol::keys::{Key, Secret};
use fedbridge_protocol::timestamp::DAY;
use fedbridge_rotate::{Rotator, Step, future_times, manual};
use fedbridge_shared::secrets::Exposure;

use super::kms;
use crate::report::Report;
use crate::supplied;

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
                report.fail(&name, refusal, "do as that says, and check again");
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
                    &rotator.rings.how_to_create(&secret),
                );
            }
            continue;
        };
        let replace =
            format!("drop it with `fedbridge keys revoke {secret}`, and store a good one");
        if let Some((key, problem)) = ring.keys.iter().find_map(|key| {
            Some((
                key,
                rotator
                    .settings
                    .sources
                    .like(&secret)
                    .check(&key.material)
                    .err()?,
            ))
        }) {
            report.fail(&name, format!("key {}: {problem}", key.id), &replace);
            continue;
        }
        if let Some(key) = ring
            .keys
            .iter()
            .find(|key| ring.revocation_of(&key.material).is_some())
        {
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
            Some(_) if future_times::is_premature(current, rotator.now()) => report.fail(
                &name,
                "its certificate is not valid yet, so it was made under a wrong clock, or this \
                 machine has one",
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
        if (secret.is_iam_user() || matches!(secret, Secret::Source(_)))
            && let Ok(Some(problem)) = supplied::sharing(rotator, &secret, current).await
        {
            report.warn(&name, problem, supplied::OWN_VALUE);
        }
        at_the_provider(report, rotator, &secret, current).await;
        rotation(report, rotator, &secret).await;
    }
}

/// Only IAM shows which certificates it has, and only to `iam-admin`.
async fn at_the_provider(
    report: &mut Report,
    rotator: &Rotator<'_>,
    secret: &Secret,
    current: &Key,
) {
    if let (Secret::Saml(app), Some(certificate)) = (secret, current.material.certificate())
        && !rotator.can_upload(secret).await.unwrap_or(false)
    {
        report.not_tried(
            &format!("{app}: the service provider's copy of the certificate"),
            format!(
                "only a sign-in shows that it has {}, which has signed since {}",
                certificate.fingerprint(),
                current.since
            ),
        );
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
            Step::CorrectTimes => report.warn(
                &name,
                "it holds times in the future, so a clock was wrong, or this machine's is",
                &format!("correct the clock, and run `fedbridge keys rotate {secret}`"),
            ),
            Step::FinishUpload => report.warn(
                &name,
                "an upload to IAM was not finished, so sign-ins may be failing",
                &format!("run `fedbridge keys rotate {secret}`"),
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
