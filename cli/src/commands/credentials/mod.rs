//! `fedbridge credentials`: the terminal's side of the terminal sign-in. It needs no settings and no secret.

mod choice;
mod deliver;
mod deployment;
mod listener;
mod profile;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use fedbridge_clouds::huawei::iam::TemporaryKeys;
use fedbridge_protocol::{crypto, text};

use self::choice::{Choice, Source};
use self::deliver::{Format, deliver};
use self::deployment::Deployment;
use self::listener::Listener;
use self::profile::SavedProfile;
use crate::fetch::Fetcher;
use crate::ui::Ui;
use crate::{browser, values};

#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  fedbridge credentials --url https://sso.example.com --app staff
  eval "$(fedbridge credentials --url https://sso.example.com --app staff --format env)"
  fedbridge credentials --profile prod --url https://sso.example.com --agency admin --account prod
  fedbridge credentials --profile prod -- terraform plan"#)]
pub(crate) struct Args {
    /// fedbridge's public URL
    #[arg(
        long,
        value_name = "PUBLIC_URL",
        value_parser = values::public_url,
        required_unless_present = "profile"
    )]
    url: Option<String>,
    /// An app that has token_metadata
    #[arg(long, required_unless_present_any = ["agency", "profile"], conflicts_with = "agency")]
    app: Option<String>,
    /// One of the broker's agencies, in place of an app
    #[arg(long, value_name = "NAME")]
    agency: Option<String>,
    /// The agency's account [default: the broker's own]
    #[arg(
        long,
        value_name = "NAME",
        requires = "agency",
        conflicts_with = "app",
        value_parser = clap::builder::NonEmptyStringValueParser::new()
    )]
    account: Option<String>,
    /// Save this choice under a name, or use a saved one. Its keys are reused until near their end
    #[arg(long, value_name = "NAME", value_parser = profile::name)]
    profile: Option<String>,
    /// Sign in again, even if the profile has keys
    #[arg(long, requires = "profile")]
    refresh: bool,
    /// Remove the profile and its keys
    #[arg(long, requires = "profile", conflicts_with_all = ["url", "app", "agency", "command"])]
    forget: bool,
    /// Keep the profile's keys in a file, and not in the system's keyring
    #[arg(long, requires = "profile")]
    no_keyring: bool,
    /// The port that the browser returns to; fix it to forward it with `ssh -L` [default: any]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1024..))]
    port: Option<u16>,
    /// How to print the keys
    #[arg(long, value_enum, default_value = "json", conflicts_with = "command")]
    format: Format,
    /// How long the keys last: 900 to 86400
    #[arg(
        long,
        value_name = "SECONDS",
        default_value_t = 3600,
        value_parser = clap::value_parser!(u32).range(TemporaryKeys::DURATION)
    )]
    duration_seconds: u32,
    /// Print the link, and open no browser
    #[arg(long)]
    no_browser: bool,
    /// How long to wait for the sign-in
    #[arg(long, value_name = "SECONDS", default_value_t = 300)]
    timeout_seconds: u32,
    /// PEM certificates to trust beside the public roots
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    /// Also give the keys to the command as KooCLI's options, where other users of this computer can see them
    #[arg(long, requires = "command")]
    koocli: bool,
    /// A command to run with the keys in its environment
    #[arg(last = true)]
    command: Vec<OsString>,
}

pub(crate) async fn run(ui: &Ui, args: Args) -> Result<ExitCode> {
    let profile = args
        .profile
        .clone()
        .map(|name| SavedProfile::new(name, args.no_keyring))
        .transpose()?;
    let Some(profile) = profile else {
        let keys = sign_in(ui, &args, &choose(&args, None)?).await?;
        return deliver(ui, &keys, args.format, &args.command, args.koocli);
    };
    if args.forget {
        profile.forget(ui)?;
        ui.tell("The profile is forgotten. Huawei accepts its last keys until they end.");
        return Ok(ExitCode::SUCCESS);
    }
    let choice = choose(&args, profile.choice()?)?;
    if !args.refresh
        && let Some(keys) = profile.keys(&choice, args.duration_seconds)
    {
        return deliver(ui, &keys, args.format, &args.command, args.koocli);
    }
    let keys = sign_in(ui, &args, &choice).await?;
    if let Err(error) = profile.save(ui, &choice, args.duration_seconds, &keys) {
        ui.warn(format!("the profile could not be saved: {error:#}"));
    }
    deliver(ui, &keys, args.format, &args.command, args.koocli)
}

/// The flags, and for what they leave open the saved choice.
fn choose(args: &Args, saved: Option<Choice>) -> Result<Choice> {
    const NEW: &str = "this profile is new; give --url, and --app or --agency, this first time";
    let given = match (&args.app, &args.agency) {
        (Some(app), _) => Some(Source::App { app: app.clone() }),
        (None, Some(agency)) => Some(Source::Agency {
            agency: agency.clone(),
            account: args.account.clone(),
        }),
        (None, None) => None,
    };
    if let (
        Some(Source::Agency { account: None, .. }),
        Some(Source::Agency {
            account: Some(account),
            ..
        }),
    ) = (&given, saved.as_ref().map(|saved| &saved.source))
    {
        bail!(
            "this profile is for the account {account}; give --account too, or use another \
             profile for the broker's own"
        );
    }
    let url = args
        .url
        .as_ref()
        .or(saved.as_ref().map(|saved| &saved.url))
        .context(NEW)?
        .clone();
    let source = given
        .or(saved.as_ref().map(|saved| saved.source.clone()))
        .context(NEW)?;
    let ca_file = match &args.ca_file {
        Some(path) => Some(std::path::absolute(path)?),
        // An authority that was trusted for one address is not for another.
        None => saved
            .filter(|saved| saved.url == url)
            .and_then(|saved| saved.ca_file),
    };
    Ok(Choice {
        url,
        source,
        ca_file,
    })
}

async fn sign_in(ui: &Ui, args: &Args, choice: &Choice) -> Result<TemporaryKeys> {
    let deployment = Deployment {
        client: Fetcher::new(ui, choice.ca_file.as_deref(), None)?,
        url: &choice.url,
        source: &choice.source,
    };
    let verifier = text::base64url(crypto::random::<32>());
    let listener = Listener::bind(args.port).await?;
    let link = deployment.link(listener.port, &listener.state, &verifier);
    deployment.try_link(&link).await?;

    ui.tell(format!(
        "To sign in, open this link in a browser on this computer:\n{link}"
    ));
    if !args.no_browser {
        browser::open(&link);
    }
    let code = listener.wait_for_code(args.timeout_seconds).await?;
    deployment
        .redeem(&code, &verifier, args.duration_seconds)
        .await
}
