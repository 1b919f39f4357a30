//! `fedbridge keys set`.

use anyhow::{Result, ensure};
use fedbridge_protocol::keys::{Material, Secret};
use fedbridge_shared::Runtime;

use super::names;
use crate::ui::Ui;
use crate::{ownership, supplied};

/// The secrets whose value the operator chooses. Another system issues each of the rest.
const CHOSEN: [Secret; 4] = [
    Secret::Handoff,
    Secret::Webhook,
    Secret::Alert,
    Secret::Redis,
];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// handoff, oidc, login, login-SOURCE, meeting, redis, webhook, alert, broker, iam-admin or partner-api
    name: String,
    /// Do not try one of Huawei's credentials there first
    #[arg(long)]
    no_verify: bool,
    /// Store a value that is in quotes, or looks like NAME=value, just as it is
    #[arg(long)]
    literal: bool,
    /// Make a random value and print it once, for handoff, webhook, alert or redis
    #[arg(long, conflicts_with = "literal")]
    generate: bool,
    /// Taken only to be refused, since the parser's own error would print the secret again.
    #[arg(hide = true)]
    misplaced: Vec<String>,
}

pub(super) async fn run(ui: &Ui, runtime: &Runtime, args: Args) -> Result<()> {
    ensure!(
        args.misplaced.is_empty(),
        "give the secret on standard input, since a shell's history keeps arguments: fedbridge \
         keys set NAME < FILE"
    );
    let secret = names::supplied(&runtime.settings, &args.name)?;
    if args.generate {
        return generate(ui, runtime, &secret).await;
    }
    let material = supplied::read(ui, &runtime.settings, &secret, args.literal)?;
    if !args.no_verify {
        supplied::try_first(ui, runtime, &secret, &material).await?;
    }
    ownership::claim(ui, runtime).await?;
    supplied::store(ui, runtime, &secret, material, Ui::say).await
}

/// Standard output gets the value alone, and gets it first, so that a stored value is never one that nobody has.
async fn generate(ui: &Ui, runtime: &Runtime, secret: &Secret) -> Result<()> {
    ensure!(
        CHOSEN.contains(runtime.settings.sources.like(secret))
            && supplied::robot_in(&runtime.settings, secret).is_none(),
        "{secret} is issued by another system, so --generate cannot make it"
    );
    ownership::claim(ui, runtime).await?;
    let value = supplied::generate();
    ui.only_copy(&value)?;
    supplied::store(ui, runtime, secret, Material::Text(value.into()), Ui::tell).await
}
