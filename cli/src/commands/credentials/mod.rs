//! `fedbridge credentials`: keys for one app or agency, printed or given to a command.

mod print;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use fedbridge_shared::access::Target;
use fedbridge_shared::spelling::near_names;

use self::print::{Format, print};
use crate::terminal::profile::{self, Choice, Options, Profile, SavedProfile};
use crate::terminal::{Address, Child, Deployment, Duration, Keys, Session, Trip, Wish};
use crate::ui::Ui;
use crate::values;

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
    /// Save this choice and its options under a name, or use a saved one. Its keys are reused until near their end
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
    /// How to print the keys
    #[arg(long, value_enum, default_value = "json", conflicts_with = "command")]
    format: Format,
    #[command(flatten)]
    duration: Duration,
    /// PEM certificates to trust beside the public roots
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    #[command(flatten)]
    trip: Trip,
    #[command(flatten)]
    child: Child,
}

pub(crate) async fn run(ui: &Ui, args: Args) -> Result<ExitCode> {
    let keys = match args.profile.as_deref().map(SavedProfile::new).transpose()? {
        None => new_keys(ui, &args, &choose(&args, None)?).await?,
        Some(saved) if args.forget => {
            let existed = saved.forget(ui, args.no_keyring)?;
            ensure!(
                existed,
                "there is no profile {}{}",
                saved.name,
                near_profiles(&saved.name)
            );
            ui.tell("The profile is forgotten. Huawei accepts its last keys until they end.");
            return Ok(ExitCode::SUCCESS);
        }
        Some(saved) => profile_keys(ui, &args, &saved).await?,
    };
    args.duration.warn_if_short(ui, &keys);
    ui.tell(format!("The keys end at {}.", keys.temporary.expires_at));
    match args.child.is_given() {
        true => args.child.run(&keys.bare(), None),
        false => print(ui, &keys, args.format).map(|()| ExitCode::SUCCESS),
    }
}

async fn profile_keys(ui: &Ui, args: &Args, saved: &SavedProfile) -> Result<Keys> {
    let old = saved.read()?;
    let profile = choose(args, old.as_ref())?;
    let new = &profile.choice;
    if let Some(Profile { choice: old, .. }) = old
        .as_ref()
        .filter(|old| (&old.choice.url, &old.choice.wish) != (&new.url, &new.wish))
    {
        ui.warn(format!(
            "the profile {} was for {} at {}; once you have keys, it is for {} at {}",
            saved.name, old.wish, old.url, new.wish, new.url
        ));
    }
    let reuse = (!args.refresh && !args.trip.switch_user).then_some(args.duration);
    saved
        .keys(ui, &args.trip, &profile, reuse, async || {
            new_keys(ui, args, &profile).await
        })
        .await
}

/// The flags, and for what they leave open the saved profile.
fn choose(args: &Args, saved: Option<&Profile>) -> Result<Profile> {
    let is_new = || {
        let near = near_profiles(args.profile.as_deref().unwrap_or_default());
        format!("this profile is new; give --url, and --app or --agency, this first time{near}")
    };
    let (old, options) = (
        saved.map(|saved| &saved.choice),
        saved.map(|saved| saved.options).unwrap_or_default(),
    );
    let wish = match (&args.app, &args.agency) {
        (Some(app), _) => Wish::App { app: app.clone() },
        (None, Some(agency)) => Wish::Agency(Target {
            agency: agency.clone(),
            account: args.account.clone(),
        }),
        (None, None) => old.with_context(is_new)?.wish.clone(),
    };
    if let (Wish::Agency(Target { account: None, .. }), Some(Wish::Agency(old))) =
        (&wish, old.map(|old| &old.wish))
        && let Some(account) = &old.account
    {
        bail!(
            "this profile is for the account {account}; give --account too, or use another \
             profile for the broker's own"
        );
    }
    let url = args
        .url
        .as_ref()
        .or(old.map(|old| &old.url))
        .with_context(is_new)?
        .clone();
    let ca_file = match &args.ca_file {
        Some(path) => Some(std::path::absolute(path)?),
        // An authority that was trusted for one address is not for another.
        None => old
            .filter(|old| old.url == url)
            .and_then(|old| old.ca_file.clone()),
    };
    let options = Options {
        duration_seconds: args.duration.asked.or(options.duration_seconds),
        port: args.trip.port.or(options.port),
        no_keyring: args.no_keyring || options.no_keyring,
    };
    Ok(Profile::new(Choice { url, wish, ca_file }, options))
}

fn near_profiles(name: &str) -> String {
    match near_names(name, profile::all_names().unwrap_or_default()).as_slice() {
        [] => String::new(),
        near => format!(". Did you mean {}?", near.join(", ")),
    }
}

/// Through the user's login at that deployment, if they have one that gets them.
async fn new_keys(
    ui: &Ui,
    args: &Args,
    Profile {
        choice, options, ..
    }: &Profile,
) -> Result<Keys> {
    let seconds = Duration {
        asked: options.duration_seconds,
    }
    .seconds();
    let mut trip = args.trip.clone();
    trip.port = options.port;
    let address = Address {
        url: Some(choice.url.clone()),
        ca_file: choice.ca_file.clone(),
    };
    if let (Wish::Agency(target), false) = (&choice.wish, args.refresh || trip.switch_user)
        && let Ok(session) = Session::open(ui, &address)
        && let Some(keys) = session.keys_by_login(target, seconds).await
    {
        return Ok(keys);
    }
    let deployment = Deployment::new(ui, &choice.url, choice.ca_file.as_deref())?;
    trip.take(ui, &deployment, &choice.wish, Some(seconds))
        .await
}
