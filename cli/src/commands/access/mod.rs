//! `fedbridge access`: what the rules give, from the settings alone.

mod explain;
mod list;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use fedbridge_clouds::{Clock, SystemClock};

use crate::load;
use crate::ui::Ui;

#[derive(clap::Subcommand)]
#[command(after_help = r"Examples:
  fedbridge access list --account tag:prod
  fedbridge access explain pay-prod/admin --groups platform --acr mfa")]
pub(crate) enum Command {
    /// Say who may take what
    #[command(after_help = r"Examples:
  fedbridge access list
  fedbridge access list --agency admin --format csv")]
    List(list::Args),
    /// Say why a user may take an agency, or why not
    #[command(after_help = r"Examples:
  fedbridge access explain pay-prod/admin --groups platform,staff --acr mfa
  fedbridge access explain pay-prod/deployer --source github --claims repository_id=4211

The exit status is 0 if the user may, and 1 if not.")]
    Explain(explain::Args),
}

pub(crate) fn run(ui: &Ui, command: Command, config: Option<&Path>) -> Result<ExitCode> {
    let settings = load::settings(ui, config)?;
    let broker = settings.broker.as_ref();
    let broker = broker.context("the settings have no [broker], so nobody may take an agency")?;
    match command {
        Command::List(args) => {
            list::run(ui, broker, &args, SystemClock.now()).map(|()| ExitCode::SUCCESS)
        }
        Command::Explain(args) => explain::run(ui, broker, &settings, args, SystemClock.now()),
    }
}
