//! `fedbridge exec`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use fedbridge_shared::access::Target;

use crate::terminal::{Address, Child, Duration, Session, Trip, workload};
use crate::ui::Ui;
use crate::values;

#[derive(clap::Args)]
#[command(mut_arg("command", |command| command.required(true)))]
#[command(after_help = r"Examples:
  fedbridge exec pay-prod/admin -- terraform plan
  fedbridge exec --region cn-north-4 -- bash
  fedbridge exec pay-prod/deployer --url https://sso.example.com -- terraform apply

A CI job's token comes from --token-file, from FEDBRIDGE_ID_TOKEN, or from GitHub Actions.")]
pub(crate) struct Args {
    /// Without an account, in the broker's own [default: pick from a list]
    #[arg(value_name = "[ACCOUNT/]AGENCY")]
    target: Option<Target>,
    /// The region [default: $HW_REGION_NAME, else that of `fedbridge login`]
    #[arg(long, value_parser = values::region)]
    region: Option<String>,
    #[command(flatten)]
    duration: Duration,
    /// A file with the token of a CI job or a pod
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    #[command(flatten)]
    address: Address,
    #[command(flatten)]
    trip: Trip,
    #[command(flatten)]
    child: Child,
}

pub(crate) async fn run(ui: &Ui, args: Args) -> Result<ExitCode> {
    let inherited = || {
        std::env::var("HW_REGION_NAME")
            .ok()
            .filter(|region| !region.is_empty())
    };
    let mut region = args.region.or_else(inherited);
    let keys = match workload::token_source(args.token_file.as_deref())? {
        Some(token) => {
            workload::keys(
                ui,
                token,
                &args.address,
                args.target.as_ref(),
                args.duration.seconds(),
            )
            .await?
        }
        None => {
            let session = Session::open(ui, &args.address)?;
            let record = session.ready(&args.trip).await?;
            let target = session.target(&record, args.target).await?;
            region = region.or(session.options.region.clone());
            session
                .keys(&args.trip, &record, &target, args.duration)
                .await?
        }
    };
    args.duration.warn_if_short(ui, &keys);
    args.child.run(&keys, region.as_deref())
}
