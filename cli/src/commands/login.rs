//! `fedbridge login`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;

use crate::terminal::{Address, Session, Trip};
use crate::ui::Ui;
use crate::values;

#[derive(clap::Args)]
#[command(after_help = r"Examples:
  fedbridge login https://sso.example.com --region cn-north-4
  fedbridge login

The options are remembered with the deployment.")]
pub(crate) struct Args {
    /// fedbridge's public URL [default: that of the last login]
    #[arg(value_parser = values::public_url)]
    url: Option<String>,
    /// The region for `exec` and `console`, when they name none
    #[arg(long, value_parser = values::region)]
    region: Option<String>,
    /// Keep the login and its keys in files, and not in the system's keyring
    #[arg(long)]
    no_keyring: bool,
    /// PEM certificates to trust beside the public roots
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    #[command(flatten)]
    trip: Trip,
}

pub(crate) async fn run(ui: &Ui, args: Args) -> Result<ExitCode> {
    let mut session = Session::open(
        ui,
        &Address {
            url: args.url,
            ca_file: args.ca_file,
        },
    )?;
    let options = &mut session.options;
    options.region = args.region.or(options.region.take());
    options.port = args.trip.port.or(options.port);
    options.no_keyring |= args.no_keyring;
    let choices = session.log_in(&args.trip).await?.listing.choices;
    let example = choices
        .first()
        .map(|choice| choice.target.to_string())
        .unwrap_or_default();
    let example = shlex::try_quote(&example).unwrap_or_default();
    ui.tell(format!(
        "`fedbridge whoami` lists what you may take. Try `fedbridge console`, or `fedbridge exec \
         {example} -- COMMAND`."
    ));
    Ok(ExitCode::SUCCESS)
}
