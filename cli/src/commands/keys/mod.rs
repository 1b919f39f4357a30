//! `fedbridge keys`.

mod adopt;
mod by_hand;
mod copy;
mod import;
mod init;
mod names;
mod rotate;
mod set;
mod status;

use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use fedbridge_rotate::Rotator;
use fedbridge_shared::Runtime;

use self::by_hand::Target;
use crate::ui::Ui;
use crate::{load, ownership};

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
  fedbridge keys set handoff --generate
  fedbridge keys set broker < credentials.csv

broker, iam-admin and partner-api take Huawei's downloaded CSV, or JSON with access and secret,
or with user and password.")]
    Set(set::Args),
    /// Take in an existing signing key and its certificate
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
    Confirm(Target),
    /// Return to the former key, unless it was revoked
    #[command(after_help = r"Example:
  fedbridge keys rollback saml-partner")]
    Rollback(Target),
    /// Drop a leaked secret's keys for good
    #[command(after_help = r"Examples:
  fedbridge keys revoke handoff
  fedbridge keys revoke ticket --key 3fa85f645717")]
    Revoke {
        #[command(flatten)]
        target: Target,
        /// Drop only the key with this ID
        #[arg(long, value_name = "ID")]
        key: Option<String>,
    },
    /// Record that the keys under this prefix belong to these settings' public_url
    #[command(after_help = r"Examples:
  fedbridge keys adopt
  fedbridge keys adopt --from https://old.partner.example")]
    Adopt(adopt::Args),
    /// Copy every secret to the store that other settings name
    #[command(after_help = r"Example:
  fedbridge keys copy --to kubernetes/fedbridge.toml")]
    Copy(copy::Args),
}

pub(crate) async fn run(ui: &Ui, command: Command, config: Option<&Path>) -> Result<ExitCode> {
    let runtime = load::runtime(ui, load::settings(ui, config)?).await?;
    let outcome = carry_out(ui, command, &runtime).await;
    for warning in runtime.rings.take_warnings() {
        ui.warn(warning);
    }
    if let Some(account) = runtime.rings.account() {
        ui.tell(format!("The secrets are in {account}."));
    }
    outcome
}

async fn carry_out(ui: &Ui, command: Command, runtime: &Runtime) -> Result<ExitCode> {
    // Before a secret is asked for, or tried at Huawei.
    if !matches!(command, Command::Status { .. } | Command::Adopt(_)) {
        ownership::require_not_foreign(runtime).await?;
    }
    match command {
        Command::Status { json } => return status::show(ui, &Rotator::new(runtime), json).await,
        Command::Rotate { name, force } => return rotate::run(ui, runtime, name, force).await,
        Command::Init => init::run(ui, runtime).await,
        Command::Set(args) => set::run(ui, runtime, args).await,
        Command::Import { app, files } => import::run(ui, runtime, &app, &files).await,
        Command::Confirm(target) => by_hand::confirm(ui, runtime, &target).await,
        Command::Rollback(target) => by_hand::rollback(ui, runtime, &target).await,
        Command::Revoke { target, key } => {
            by_hand::revoke(ui, runtime, &target, key.as_deref()).await
        }
        Command::Copy(args) => copy::run(ui, runtime, args).await,
        Command::Adopt(args) => adopt::run(ui, runtime, args).await,
    }?;
    Ok(ExitCode::SUCCESS)
}
