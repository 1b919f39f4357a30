//! `fedbridge keys status`. It shows no secret.

use std::process::ExitCode;

use anyhow::Result;
use fedbridge_protocol::Timestamp;
use fedbridge_protocol::keys::{Key, Material, Ring, Secret, State};
use fedbridge_protocol::timestamp::DAY;
use fedbridge_rotate::{Rotator, Step, manual};
use serde::Serialize;

use crate::ui::Ui;

#[derive(Serialize)]
struct SecretStatus {
    name: String,
    /// `present`, `missing` or `unreadable`.
    status: &'static str,
    keys: Vec<KeyStatus>,
    next_step: String,
    next_step_at: Option<Timestamp>,
}

#[derive(Serialize)]
struct KeyStatus {
    id: String,
    state: State,
    created: Timestamp,
    age_days: i64,
    expires: Option<Timestamp>,
    /// A certificate's SHA-256.
    fingerprint: Option<String>,
}

pub(super) async fn show(ui: &Ui, rotator: &Rotator<'_>, as_json: bool) -> Result<ExitCode> {
    let mut secrets = Vec::new();
    for secret in rotator.settings.secrets_in_use() {
        let (status, keys, (next_step, next_step_at)) =
            match manual::outlook(rotator, &secret).await {
                Ok(Some((ring, steps))) if ring.current().is_some() => (
                    "present",
                    ring.published(false)
                        .map(|key| describe(rotator, key))
                        .collect(),
                    next_step(rotator, &secret, &ring, &steps),
                ),
                Ok(_) => (
                    "missing",
                    Vec::new(),
                    (
                        format!(
                            "{}`{}`",
                            if secret.is_optional() {
                                "optional: "
                            } else {
                                ""
                            },
                            secret.creating_command()
                        ),
                        None,
                    ),
                ),
                Err(error) => ("unreadable", Vec::new(), (error.to_string(), None)),
            };
        secrets.push(SecretStatus {
            name: secret.to_string(),
            status,
            keys,
            next_step,
            next_step_at,
        });
    }
    if as_json {
        ui.json(&serde_json::json!({"secrets": secrets}))?;
    } else {
        print_table(ui, &secrets);
    }
    Ok(
        if secrets.iter().any(|secret| secret.status == "unreadable") {
            ExitCode::FAILURE
        } else {
            ExitCode::SUCCESS
        },
    )
}

pub(super) fn next_step(
    rotator: &Rotator<'_>,
    secret: &Secret,
    ring: &Ring,
    steps: &[(Timestamp, Step)],
) -> (String, Option<Timestamp>) {
    if steps.iter().any(|(_, step)| *step == Step::AskToConfirm) {
        return (
            format!("upload the next certificate, then `fedbridge keys confirm {secret}`"),
            None,
        );
    }
    if let Some((due, step)) = steps.first() {
        return (
            if *due <= rotator.now() {
                format!("{step} (due now)")
            } else {
                format!("{step} at {due}")
            },
            Some(*due),
        );
    }
    let text = match (secret, ring.current().map(|key| &key.material)) {
        (Secret::Pairwise, _) => "none: it never rotates",
        (Secret::Meeting, _) => "none: rotation is off until rotation.meeting_days is set",
        (_, Some(Material::AccessKey { .. })) if secret.has_rotating_access_key() => {
            "none: rotation.broker_days is 0"
        }
        _ => "none: change it with `fedbridge keys set`",
    };
    (text.to_owned(), None)
}

fn describe(rotator: &Rotator<'_>, key: &Key) -> KeyStatus {
    let certificate = key.material.certificate();
    KeyStatus {
        id: key.id.clone(),
        state: key.state,
        created: key.created,
        age_days: (rotator.now() - key.created) / DAY,
        expires: certificate
            .as_ref()
            .map(|certificate| certificate.not_after)
            .or(key.until),
        fingerprint: certificate.map(|certificate| certificate.fingerprint()),
    }
}

fn print_table(ui: &Ui, secrets: &[SecretStatus]) {
    let width = secrets
        .iter()
        .map(|secret| secret.name.len())
        .max()
        .unwrap_or_default()
        .max("SECRET".len());
    let row = |[name, id, state, age, expires, step]: [&str; 6]| {
        ui.say(
            format!("{name:width$}  {id:12}  {state:10}  {age:>6}  {expires:10}  {step}")
                .trim_end(),
        );
    };
    row(["SECRET", "KEY", "STATE", "AGE", "EXPIRES", "NEXT STEP"]);
    for secret in secrets {
        if secret.keys.is_empty() {
            row([
                &secret.name,
                "-",
                secret.status,
                "-",
                "-",
                &secret.next_step,
            ]);
        }
        for key in &secret.keys {
            let expires = key.expires.map_or_else(|| "-".into(), Timestamp::date);
            let step = if key.state == State::Current {
                secret.next_step.as_str()
            } else {
                ""
            };
            row([
                &secret.name,
                &key.id,
                &format!("{:?}", key.state).to_lowercase(),
                &format!("{} d", key.age_days),
                &expires,
                step,
            ]);
        }
    }
}
