//! `fedbridge metadata`.

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use fedbridge_shared::saml;

use crate::{context, output};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  fedbridge metadata partner > idp-metadata.xml\n  \
    fedbridge metadata partner --url https://sso.partner.example\n  fedbridge metadata partner --next")]
pub(crate) struct Args {
    /// The app, as in [apps.APP]
    app: String,
    /// The public URL, in place of the one in the settings
    #[arg(long, value_name = "PUBLIC_URL", value_parser = context::base_url)]
    url: Option<String>,
    /// Put the next certificate first, for the upload before `keys confirm`
    #[arg(long)]
    next: bool,
}

pub(crate) async fn run(args: Args, config: Option<&Path>) -> Result<ExitCode> {
    let services = context::services(context::settings(config)?, context::Silent)?;
    let (app, call) = (context::app(&services.settings, &args.app)?, context::call(&services));
    let public_url = args
        .url
        .as_ref()
        .or(services.settings.public_url.as_ref())
        .context("the settings have no public_url; set it, or pass --url")?;
    let loaded = call.ring(&app.secret()).await?;
    loaded.signer()?;
    if args.next && loaded.ring.next().is_none() {
        bail!("there is no next key; `fedbridge keys rotate {} --force` makes one", app.secret());
    }
    output::data(&saml::idp_metadata(app, public_url, &loaded.ring, args.next)?)?;
    Ok(ExitCode::SUCCESS)
}
