//! `fedbridge keys`.

mod pem;
mod status;
mod supplied;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, anyhow, ensure};
use fedbridge_rotate::{Kind, manual};
use fedbridge_shared::keys::{Key, Secret, State};
use fedbridge_shared::runtime::Call;
use fedbridge_shared::settings::Settings;

use crate::context;
use crate::output::{self, Colour};

#[derive(clap::Subcommand)]
#[command(
    after_help = "Examples:\n  fedbridge keys init\n  fedbridge keys set handoff < handoff.txt\n  fedbridge keys status"
)]
pub(crate) enum Command {
    /// Create each missing generated key; never replace one
    #[command(after_help = "Example:\n  fedbridge keys init")]
    Init,
    /// Store a secret, read from standard input
    #[command(
        after_help = "Examples:\n  fedbridge keys set handoff < handoff.txt\n  fedbridge keys set broker < credentials.csv\n\n\
        broker and iam-admin take Huawei's downloaded CSV, or JSON with access and secret, or with user and password."
    )]
    Set {
        /// handoff, oidc, meeting, redis, webhook, alert, broker or iam-admin
        name: String,
        /// Do not try meeting, broker or iam-admin at Huawei first
        #[arg(long)]
        no_verify: bool,
        /// Taken only to be refused, since the parser's own error would print the secret again.
        #[arg(hide = true)]
        misplaced: Vec<String>,
    },
    /// Adopt an existing key and certificate
    #[command(after_help = "Example:\n  fedbridge keys import partner --key idp.key --cert idp.crt")]
    Import {
        /// The app, as in [apps.APP]
        app: String,
        /// The RSA private key, in PEM, base64 or DER [default: standard input]
        #[arg(long, value_name = "FILE")]
        key: Option<PathBuf>,
        /// Its certificate [default: in the key's file]
        #[arg(long, alias = "certificate", value_name = "FILE")]
        cert: Option<PathBuf>,
    },
    /// Show each key's state, age, expiry and next step
    #[command(after_help = "Example:\n  fedbridge keys status --json")]
    Status {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Take every rotation step that is due
    #[command(after_help = "Examples:\n  fedbridge keys rotate\n  fedbridge keys rotate saml-partner --force")]
    Rotate {
        /// One secret [default: all]
        name: Option<String>,
        /// Start a rotation now. No safety wait or confirmation is skipped
        #[arg(long)]
        force: bool,
    },
    /// Switch to the next signing key, once the service provider has its certificate
    #[command(after_help = "Example:\n  fedbridge keys confirm saml-partner")]
    Confirm {
        /// The secret, as in `keys status`
        name: String,
    },
    /// Return to the former key, unless it was revoked
    #[command(after_help = "Example:\n  fedbridge keys rollback saml-partner")]
    Rollback {
        /// The secret, as in `keys status`
        name: String,
    },
    /// Drop a leaked secret's keys for good
    #[command(
        after_help = "Examples:\n  fedbridge keys revoke handoff\n  fedbridge keys revoke ticket --key 3fa85f645717"
    )]
    Revoke {
        /// The secret, as in `keys status`
        name: String,
        /// Drop only the key with this ID
        #[arg(long, value_name = "ID")]
        key: Option<String>,
    },
}

pub(crate) async fn run(command: Command, config: Option<&Path>) -> Result<ExitCode> {
    let services = context::services(context::settings(config)?, context::Silent)?;
    // A call's time starts when it is made, so input that a person types comes first.
    let (settings, call) = (&services.settings, || context::call(&services));
    let message = match command {
        Command::Init => init(&call()).await?,
        Command::Set { name, no_verify, misplaced } => {
            ensure!(
                misplaced.is_empty(),
                "give the secret on standard input, since a shell's history keeps arguments: fedbridge keys set NAME < FILE"
            );
            let secret = named(&name, &Secret::SUPPLIED)?;
            let material = supplied::read(&secret)?;
            let call = call();
            set(&call, &secret, Key::new(State::Current, material, call.now()), no_verify).await?
        }
        Command::Import { app, key, cert } => {
            let (secret, material) =
                (context::app(settings, &app)?.secret(), pem::read(key.as_deref(), cert.as_deref())?);
            if let Some(certificate) =
                material.certificate().filter(|certificate| certificate.not_after <= call().now())
            {
                output::note(format!("warning: the certificate expired on {}", certificate.not_after.date()));
            }
            manual::import(&call(), &secret, material).await?
        }
        Command::Status { json } => return status::show(&call(), json).await,
        Command::Rotate { name, force } => {
            let secrets = name.map_or(Ok(Secret::in_use(settings)), |name| {
                named(&name, &Secret::in_use(settings)).map(|secret| vec![secret])
            })?;
            return rotate(&call(), &secrets, force).await;
        }
        Command::Confirm { name } => manual::confirm(&call(), &any_secret(settings, &name)?).await?,
        Command::Rollback { name } => manual::rollback(&call(), &any_secret(settings, &name)?).await?,
        Command::Revoke { name, key } => manual::revoke(&call(), &any_secret(settings, &name)?, key.as_deref()).await?,
    };
    output::say(message.trim_end());
    Ok(ExitCode::SUCCESS)
}

async fn init(call: &Call<'_>) -> Result<String> {
    let mut to_supply = Vec::new();
    for secret in Secret::in_use(call.settings) {
        if secret.is_generated() {
            output::progress(format!("preparing {secret}"));
            let (colour, mark) =
                if manual::init(call, &secret).await? { (Colour::Green, "created") } else { (Colour::Grey, "kept   ") };
            output::marked(colour, mark, &call.locate_secret(&secret));
        } else if !secret.is_optional() && call.read_ring(&secret).await?.is_none_or(|ring| ring.current().is_none()) {
            to_supply.push(format!("  {}", secret.cure()));
        }
    }
    Ok(if to_supply.is_empty() {
        "Every secret is in place.".into()
    } else {
        format!("Still to supply:\n{}", to_supply.join("\n"))
    })
}

async fn set(call: &Call<'_>, secret: &Secret, key: Key, no_verify: bool) -> Result<String> {
    if !no_verify && matches!(secret, Secret::Meeting | Secret::Broker | Secret::IamAdmin) {
        output::progress(format!("trying {secret} at Huawei"));
        let tried = fedbridge_rotate::verify(call, secret, &key).await;
        tried.map_err(|error| anyhow!("{error}\nNothing was stored. To store it untried, pass --no-verify."))?;
    }
    Ok(manual::set(call, secret, key).await?)
}

async fn rotate(call: &Call<'_>, secrets: &[Secret], force: bool) -> Result<ExitCode> {
    output::progress("rotating");
    let entries = fedbridge_rotate::rotate(call, secrets, force).await;
    for secret in secrets {
        let own: Vec<_> = entries.iter().filter(|entry| entry.secret == *secret).collect();
        for entry in &own {
            let (colour, mark) = match entry.kind {
                Kind::Done => (Colour::Green, "done   "),
                Kind::Pending => (Colour::Yellow, "pending"),
                Kind::NeedsPerson => (Colour::Yellow, "for you"),
                Kind::Failed => (Colour::Red, "FAILED "),
            };
            output::marked(colour, mark, &format!("{secret}: {}", entry.text));
        }
        if own.iter().all(|entry| entry.kind == Kind::Done)
            && let Some((ring, steps)) = manual::outlook(call, secret).await?
        {
            output::marked(
                Colour::Grey,
                "next   ",
                &format!("{secret}: {}", status::next_step(call, secret, &ring, &steps).0),
            );
        }
    }
    Ok(if entries.iter().any(|entry| entry.kind == Kind::Failed) { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

/// A supplied secret can be revoked even after its flow has been turned off.
fn any_secret(settings: &Settings, name: &str) -> Result<Secret> {
    named(name, &Secret::SUPPLIED).or_else(|_| named(name, &Secret::in_use(settings)))
}

fn named(name: &str, choices: &[Secret]) -> Result<Secret> {
    choices.iter().find(|secret| secret.to_string() == name).cloned().ok_or_else(|| {
        anyhow!("{name:?} is not one of: {}", choices.iter().map(Secret::to_string).collect::<Vec<_>>().join(", "))
    })
}
