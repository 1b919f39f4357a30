//! `fedbridge keys`.

mod import;
mod names;
mod status;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use fedbridge_protocol::keys::Secret;
use fedbridge_rotate::{Rotator, manual};
use fedbridge_shared::Runtime;
use fedbridge_shared::log::RotationOutcome;

use crate::ui::{Colour, Ui};
use crate::{interrupt, load, ownership, supplied};

#[derive(clap::Subcommand)]
#[command(after_help = r"Examples:
  fedbridge keys init
  fedbridge keys set handoff < handoff.txt
  fedbridge keys status")]
pub(crate) enum Command {
    /// Create each missing generated key; never replace one
    #[command(after_help = r"Example:
  fedbridge keys init")]
    Init,
    /// Store a secret, read from standard input
    #[command(after_help = r"Examples:
  fedbridge keys set handoff < handoff.txt
  fedbridge keys set broker < credentials.csv

broker, iam-admin and partner-api take Huawei's downloaded CSV, or JSON with access and secret,
or with user and password.")]
    Set {
        /// handoff, oidc, meeting, redis, webhook, alert, broker, iam-admin or partner-api
        name: String,
        /// Do not try one of Huawei's credentials there first
        #[arg(long)]
        no_verify: bool,
        /// Store a value that is in quotes, or looks like NAME=value, just as it is
        #[arg(long)]
        literal: bool,
        /// Taken only to be refused, since the parser's own error would print the secret again.
        #[arg(hide = true)]
        misplaced: Vec<String>,
    },
    /// Adopt an existing key and certificate
    #[command(after_help = r"Examples:
  fedbridge keys import partner --key idp.pfx
  fedbridge keys import partner --key idp.key --cert idp.crt")]
    Import {
        /// The app, as in [apps.APP]
        app: String,
        #[command(flatten)]
        files: import::Files,
    },
    /// Show each key's state, age, expiry and next step
    #[command(after_help = r"Example:
  fedbridge keys status --json")]
    Status {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Take every rotation step that is due
    #[command(after_help = r"Examples:
  fedbridge keys rotate
  fedbridge keys rotate saml-partner --force")]
    Rotate {
        /// One secret, or an app for its signing key [default: all]
        name: Option<String>,
        /// Start a rotation now. No safety wait or confirmation is skipped
        #[arg(long)]
        force: bool,
    },
    /// Switch to the next signing key, once the service provider has its certificate
    #[command(after_help = r"Example:
  fedbridge keys confirm saml-partner")]
    Confirm {
        /// The secret, as in `keys status`, or an app for its signing key
        name: String,
    },
    /// Return to the former key, unless it was revoked
    #[command(after_help = r"Example:
  fedbridge keys rollback saml-partner")]
    Rollback {
        /// The secret, as in `keys status`, or an app for its signing key
        name: String,
    },
    /// Drop a leaked secret's keys for good
    #[command(after_help = r"Examples:
  fedbridge keys revoke handoff
  fedbridge keys revoke ticket --key 3fa85f645717")]
    Revoke {
        /// The secret, as in `keys status`, or an app for its signing key
        name: String,
        /// Drop only the key with this ID
        #[arg(long, value_name = "ID")]
        key: Option<String>,
    },
}

pub(crate) async fn run(ui: &Ui, command: Command, config: Option<&Path>) -> Result<ExitCode> {
    let runtime = load::runtime(ui, load::settings(ui, config)?).await?;
    if !matches!(command, Command::Status { .. }) {
        ownership::claim(ui, &runtime).await?;
    }
    let outcome = interrupt::shielded(ui, carry_out(ui, command, &runtime)).await;
    for warning in runtime.rings.take_warnings() {
        ui.warn(warning);
    }
    if let Some(account) = runtime.rings.account() {
        ui.tell(format!("The secrets are in {account}."));
    }
    outcome
}

async fn carry_out(ui: &Ui, command: Command, runtime: &Runtime) -> Result<ExitCode> {
    // A rotator's time starts when it is made, so input that a person types comes first.
    let rotator = || Rotator::new(runtime);
    let settings = &runtime.settings;
    let message = match command {
        Command::Init => init(ui, &rotator()).await?,
        Command::Set {
            name,
            no_verify,
            literal,
            misplaced,
        } => {
            ensure!(
                misplaced.is_empty(),
                "give the secret on standard input, since a shell's history keeps arguments: \
                 fedbridge keys set NAME < FILE"
            );
            let secret = names::supplied(settings, &name)?;
            let material = supplied::read(ui, &secret, literal)?;
            supplied::store(ui, runtime, &secret, material, !no_verify).await?
        }
        Command::Import { app, files } => {
            let secret = names::signing_key(settings, &app)?;
            let material = import::read(ui, &files)?;
            if let Some(certificate) = material
                .certificate()
                .filter(|certificate| certificate.not_after <= rotator().now())
            {
                ui.warn(format!(
                    "the certificate expired on {}",
                    certificate.not_after.date()
                ));
            }
            manual::import(&rotator(), &secret, material).await?
        }
        Command::Status { json } => return status::show(ui, &rotator(), json).await,
        Command::Rotate { name, force } => {
            let secrets = match name {
                Some(name) => vec![names::in_use(ui, settings, &name)?],
                None => settings.secrets_in_use(),
            };
            return rotate(ui, &rotator(), &secrets, force).await;
        }
        Command::Confirm { name } => {
            manual::confirm(&rotator(), &names::to_confirm(ui, settings, &name)?).await?
        }
        Command::Rollback { name } => {
            manual::rollback(&rotator(), &names::any(ui, settings, &name)?).await?
        }
        Command::Revoke { name, key } => {
            manual::revoke(
                &rotator(),
                &names::any(ui, settings, &name)?,
                key.as_deref(),
            )
            .await?
        }
    };
    ui.say(message.trim_end());
    Ok(ExitCode::SUCCESS)
}

async fn init(ui: &Ui, rotator: &Rotator<'_>) -> Result<String> {
    let mut to_supply = Vec::new();
    for secret in rotator.settings.secrets_in_use() {
        if secret.is_generated() {
            ui.progress(format!("preparing {secret}"));
            let (colour, label) = if manual::init(rotator, &secret).await? {
                (Colour::Green, "created")
            } else {
                (Colour::Grey, "kept   ")
            };
            ui.labelled(colour, label, &rotator.rings.locate(&secret));
        } else if !secret.is_optional() && rotator.current_key(&secret).await?.is_none() {
            to_supply.push(format!("  {}", secret.creating_command()));
        }
    }
    Ok(if to_supply.is_empty() {
        "Every secret is in place.".into()
    } else {
        format!("Still to supply:\n{}", to_supply.join("\n"))
    })
}

async fn rotate(
    ui: &Ui,
    rotator: &Rotator<'_>,
    secrets: &[Secret],
    force: bool,
) -> Result<ExitCode> {
    ui.progress("rotating");
    let entries = fedbridge_rotate::rotate(rotator, secrets, force).await;
    for secret in secrets {
        let own: Vec<_> = entries
            .iter()
            .filter(|entry| entry.secret == *secret)
            .collect();
        for entry in &own {
            let (colour, label) = match entry.outcome {
                RotationOutcome::Done => (Colour::Green, "done   "),
                RotationOutcome::Pending => (Colour::Yellow, "pending"),
                RotationOutcome::ActionNeeded => (Colour::Yellow, "for you"),
                RotationOutcome::Failed => (Colour::Red, "FAILED "),
            };
            ui.labelled(colour, label, &format!("{secret}: {}", entry.text));
        }
        if own
            .iter()
            .all(|entry| entry.outcome == RotationOutcome::Done)
            && let Some((ring, steps)) = manual::outlook(rotator, secret).await?
        {
            ui.labelled(
                Colour::Grey,
                "next   ",
                &format!(
                    "{secret}: {}",
                    status::next_step(rotator, secret, &ring, &steps).0
                ),
            );
        }
    }
    Ok(
        if entries
            .iter()
            .any(|entry| entry.outcome == RotationOutcome::Failed)
        {
            ExitCode::FAILURE
        } else {
            ExitCode::SUCCESS
        },
    )
}
