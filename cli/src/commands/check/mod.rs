//! `fedbridge check`: what would break a sign-in, and the cure for each.

mod clock;
mod deployment;
mod huawei;
mod kms;
mod leftovers;
mod login;
mod owner;
mod registration;
mod replay;
mod roots;
mod rotation;
mod secrets;
mod settings;
mod sources;
mod untried;
mod values;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use fedbridge_clouds::{Clock, SystemClock};
use fedbridge_rotate::Rotator;
use fedbridge_shared::settings::Settings;

use crate::fetch::Fetcher;
use crate::load;
use crate::report::Report;
use crate::ui::Ui;
use crate::values::{Link, link};

#[derive(clap::Args)]
#[command(after_help = r"Examples:
  fedbridge check
  fedbridge check --settings-only --strict
  fedbridge check --test-alert
  fedbridge check --url https://sso.partner.example --json

The exit status is 1 if a check fails. Warnings leave it 0, unless --strict is given.")]
pub(crate) struct Args {
    /// Test a deployment from outside instead; this needs no cloud credentials
    #[arg(long, value_name = "PUBLIC_URL", value_parser = link)]
    url: Option<Link>,
    /// With --url and no settings: the app to try [default: the one in the link, or partner]
    #[arg(long, requires = "url")]
    app: Option<String>,
    /// Do not call Huawei or the site
    #[arg(long, conflicts_with = "url")]
    offline: bool,
    /// Judge only the settings, with no secret and no network, as for a pull request
    #[arg(long, conflicts_with_all = ["url", "rotation"])]
    settings_only: bool,
    /// For `deploy`, which may come before Huawei is told of the deployment or its new domain.
    #[arg(long, hide = true)]
    after_deploy: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Count a warning as a failure
    #[arg(long)]
    strict: bool,
    /// With --url: PEM certificates to trust beside the public roots
    #[arg(long, value_name = "FILE", requires = "url")]
    ca_file: Option<PathBuf>,
    #[command(flatten)]
    rotation: rotation::Args,
}

pub(crate) async fn run(ui: &Ui, args: Args, config: Option<&Path>) -> Result<ExitCode> {
    let mut report = Report::default();
    let settings = if args.url.is_some() {
        load::settings_if_any(ui, config)
    } else {
        load::settings(ui, config).map(Some)
    };
    match (settings, &args.url) {
        (Err(error), _) => report.fail(
            "settings",
            format!("{error:#}"),
            "correct that; docs/reference/settings.md explains every key",
        ),
        (Ok(settings), Some(link)) => {
            let app = args
                .app
                .as_deref()
                .or(link.app.as_deref())
                .unwrap_or("partner");
            let client = Fetcher::new(ui, args.ca_file.as_deref(), settings.as_ref())?;
            ui.progress(format!("calling {}", link.public_url));
            deployment::check(
                &mut report,
                &client,
                &link.public_url,
                settings.as_ref(),
                app,
            )
            .await;
            report.not_tried(
                "a sign-in",
                "no probe signs anyone in, so open the link yourself",
            );
        }
        (Ok(Some(settings)), None) if args.settings_only => {
            settings_alone(&mut report, &settings);
            report.not_tried("secrets, stores, the site and Huawei", "--settings-only");
        }
        (Ok(Some(settings)), None) => {
            own_setup(ui, &mut report, settings, &args).await?;
            report.not_tried(
                "the deployment",
                "`fedbridge check --url PUBLIC_URL` tries it",
            );
        }
        (Ok(None), None) => {}
    }
    if args.strict {
        report.harden();
    }
    if args.json {
        ui.json(&serde_json::json!({"ok": report.is_ok(), "checks": report.checks}))?;
    } else {
        report.print(ui);
    }
    Ok(report.exit_code())
}

fn settings_alone(report: &mut Report, settings: &Settings) {
    settings::check(report, settings, SystemClock.now());
    sources::check(report, settings, SystemClock.now());
    values::check(report, settings);
}

async fn own_setup(ui: &Ui, report: &mut Report, settings: Settings, args: &Args) -> Result<()> {
    settings_alone(report, &settings);
    let client = Fetcher::new(ui, None, Some(&settings))?;
    let runtime = match load::runtime(ui, settings).await {
        Ok(runtime) => runtime,
        Err(error) => {
            report.fail(
                "cloud credentials",
                format!("{error:#}"),
                "make the profile work with `aws sts get-caller-identity`",
            );
            return Ok(());
        }
    };
    let rotator = Rotator::new(&runtime);
    ui.progress("reading the secrets");
    // Every cure below would lead to a change in the other deployment.
    if owner::is_foreign(report, &rotator).await {
        let why = "the keys are another deployment's";
        report.not_tried("secrets, stores, the site and Huawei", why);
        if args.rotation.acts() {
            report.fail("rotation", why, "run this with that deployment's settings");
        }
        return Ok(());
    }
    secrets::check(report, &rotator).await;
    leftovers::check(report, &rotator).await;
    if let Some(account) = runtime.rings.account() {
        report.pass("secret store", account);
    }
    replay::check(report, &runtime, rotator.deadline).await;
    rotation::check(report, &rotator, &args.rotation, args.offline).await;
    if args.offline {
        report.not_tried("the site, Huawei and the clock", "--offline");
        return Ok(());
    }
    ui.progress("calling the site and Huawei");
    login::check(report, &runtime).await;
    roots::check(report, &runtime.settings).await;
    registration::check(report, &client, &runtime.settings, args.after_deploy).await;
    huawei::credentials(report, &rotator).await;
    let date = huawei::published_metadata(report, &runtime.settings, &client).await;
    clock::check(report, &client, &runtime.settings, date).await;
    untried::list(report, &runtime.settings);
    Ok(())
}
