//! Signing keys inside a KMS: that they are there, and how far a move in or out has come.

use fedbridge_protocol::keys::{Material, Ring, Secret};
use fedbridge_rotate::Rotator;
use fedbridge_shared::Cloud;

use crate::report::Report;

pub(super) async fn check(
    report: &mut Report,
    rotator: &Rotator<'_>,
    secret: &Secret,
    ring: &Ring,
) {
    let (Secret::Saml(app), settings) = (secret, &rotator.settings.kms) else {
        return;
    };
    let name = format!("KMS for {secret}");
    if ring.uses_kms() && !settings.is_on {
        report.fail(
            &name,
            "the ring still needs the KMS, and a deployment of these settings has no rights in it",
            "keep a [kms] table until the last key's deletion is scheduled",
        );
    }
    let is_wanted = settings.apps.contains(app);
    if is_wanted && rotator.settings.secrets.cloud() == Some(Cloud::Huawei) {
        report.warn(
            &name,
            "the functions' rights cover every KMS key of the project, since Huawei is not known \
             to limit them to ours",
            "keep no other KMS keys in that project",
        );
    }
    for key in &ring.keys {
        if let Material::Kms {
            service, key_id, ..
        } = &key.material
        {
            let outcome = rotator.require_in_kms(key).await;
            report.judge(
                &name,
                outcome.map(|()| format!("key {} is {key_id} in {service}", key.id)),
                "check [kms], your own rights, and that the key is enabled",
            );
        } else if is_wanted {
            let cure = if ring
                .next()
                .or(ring.current())
                .is_some_and(|newest| newest.material.is_in_kms())
            {
                format!(
                    "finish the rotation, and wait until it is dropped or run `fedbridge keys \
                     revoke {secret} --key {}`",
                    key.id
                )
            } else {
                format!("move the app with `fedbridge keys rotate {secret} --force`")
            };
            report.warn(
                &name,
                format!(
                    "the private key {} is still in the secret, where it can be read",
                    key.id
                ),
                &cure,
            );
        }
    }
    if !is_wanted && ring.current().is_some_and(|key| key.material.is_in_kms()) {
        report.note(&name, "the app signs in the KMS until its next rotation");
    }
    for key in &ring.kms.dropped {
        report.note(
            &name,
            format!(
                "{} is dropped, and bills until rotation schedules its deletion",
                key.key_id
            ),
        );
    }
    if !ring.kms.ordered.is_empty() {
        report.note(
            &name,
            "a key is being made, or an interrupted run left one that rotation will delete",
        );
    }
}
