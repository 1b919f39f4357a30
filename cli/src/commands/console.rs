//! `fedbridge console`.

use std::process::ExitCode;

use anyhow::Result;
use fedbridge_shared::access::Target;

use crate::terminal::{Address, Session, Trip};
use crate::ui::Ui;
use crate::{browser, values};

#[derive(clap::Args)]
#[command(after_help = r"Examples:
  fedbridge console
  fedbridge console pay-prod/admin --region cn-north-4")]
pub(crate) struct Args {
    /// Without an account, in the broker's own [default: pick from a list]
    #[arg(value_name = "[ACCOUNT/]AGENCY")]
    target: Option<Target>,
    /// The region [default: that of `fedbridge login`]
    #[arg(long, value_parser = values::region)]
    region: Option<String>,
    #[command(flatten)]
    address: Address,
    #[command(flatten)]
    trip: Trip,
}

pub(crate) async fn run(ui: &Ui, args: Args) -> Result<ExitCode> {
    let session = Session::open(ui, &args.address)?;
    let record = session.ready(&args.trip).await?;
    let target = session.target(&record, args.target).await?;
    let region = args.region.as_deref().or(session.options.region.as_deref());
    let link = session
        .console_link(&args.trip, &record, &target, region)
        .await?;
    if !args.trip.no_browser && browser::open(&link) {
        ui.tell(format!("Your browser is opening the console as {target}."));
    } else {
        ui.tell(format!(
            "Open this link for the console as {target}. Give it to nobody else."
        ));
        ui.say(link);
    }
    Ok(ExitCode::SUCCESS)
}
