//! `fedbridge deploy`: it shows the commands of a deployment, asks, runs them, and verifies the result.

mod aws;
mod code;
mod command;
mod consent;
mod functiongraph;
mod harm;
mod platform;
mod project;
mod result;
mod running;
mod secrets;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use command::Command;
use consent::{Consent, Declined};
use fedbridge_clouds::{Clock, SystemClock};
use fedbridge_rotate::owner::Ownership;
use fedbridge_shared::Cloud;
use platform::{Deployed, Platform};
use project::Project;
use secrets::Inventory;

use crate::binaries::{self, Arch};
use crate::interrupt::{self, Shield};
use crate::ownership;
use crate::ui::Ui;

#[derive(clap::Args)]
#[command(after_help = r"Examples:
  fedbridge deploy --dry-run
  fedbridge deploy
  fedbridge deploy --yes
  fedbridge deploy --restart

secrets.store chooses the cloud: AWS needs `sam`, and FunctionGraph needs `terraform` or `tofu`.
After a failure, or a change to the settings, run it again.")]
pub(crate) struct Args {
    /// Print the commands; call nothing and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Ask nothing. It still stops before it would stop sign-ins, lose logs or buy something twice
    #[arg(long, short)]
    yes: bool,
    /// With --yes: go on even then
    #[arg(long, requires = "yes")]
    force: bool,
    /// Start new instances of every function, which drops the keys that they have cached
    #[arg(long)]
    restart: bool,
    /// The functions' processor [default: the deployment's own, else x86_64]
    #[arg(long, value_enum)]
    arch: Option<Arch>,
    /// The folder of the functions' binaries [default: where the release archive or scripts/build puts them]
    #[arg(long, value_name = "DIR")]
    bin_dir: Option<PathBuf>,
}

pub(crate) async fn run(ui: &Ui, args: Args, config: Option<&Path>) -> Result<ExitCode> {
    let ui = &ui.assuming(args.yes);
    let project = Project::load(ui, config).await?;
    // The templates restart every function when this value changes.
    let restart = args.restart.then(|| SystemClock.now().to_string());
    let mut platform: Box<dyn Platform> = match project.cloud {
        Cloud::Aws => Box::new(aws::Aws::new(&project, args.arch, restart)),
        Cloud::Huawei => Box::new(functiongraph::FunctionGraph::new(
            &project, args.arch, restart,
        )?),
    };
    if args.dry_run {
        return dry_run(&args, &project, platform.as_ref());
    }
    platform.tool().require()?;

    ui.progress("looking at the account");
    ownership::require_not_foreign(&project.runtime).await?;
    let inventory = Inventory::read(&project).await?;
    let mut found = platform.inspect().await?;
    let arch = platform.arch();
    binaries::read(args.bin_dir.clone(), arch)?;
    let account = match platform.account().await {
        Ok(account) => account,
        Err(error) => format!("unknown ({error:#})"),
    };
    let package = project.package(arch, args.bin_dir.as_deref());
    let mut commands = vec![package.clone()];
    commands.extend(inventory.commands(&project));
    commands.extend(platform.commands());
    show(&project, platform.as_ref(), &account, &commands);

    if !found.exists {
        inventory.warn_of_a_second(&project, platform.as_ref(), &mut found);
    }
    inventory.require_supplied(&project)?;
    let consent = Consent::new(ui, args.yes, args.force);
    let question = if found.exists {
        "Update this deployment?"
    } else {
        "Make a new deployment?"
    };
    consent.to_start(question, &found.risks)?;

    package.run(ui).await?;
    // A risk is accepted for one run. The next must see it again.
    if !found.exists && !consent.took_a_risk() {
        project.begin_attempt()?;
    }
    inventory.complete(&project).await?;
    let deployed = apply(&project, platform.as_mut(), &consent).await?;
    project.end_attempt()?;
    if !consent.took_a_risk() {
        let was_found = found.is_live && !inventory.were_rotated_elsewhere(&deployed);
        record_owner(&project, was_found, &deployed).await?;
    }
    result::report(&project, &found, &deployed).await
}

async fn apply(
    project: &Project,
    platform: &mut dyn Platform,
    consent: &Consent,
) -> Result<Deployed> {
    let work = async {
        let deployed = platform.deploy(consent).await?;
        code::make_current(project, platform).await?;
        anyhow::Ok(deployed)
    };
    work.await.map_err(|error| {
        if error.is::<Declined>() || interrupt::received().is_some() {
            return error;
        }
        error.context(
            "the deployment is not finished; remove the cause, and run `fedbridge deploy` again",
        )
    })
}

/// Keys without an owner are those of a deployment that was found on them. A record without an address gets the one that
/// AWS gave. Whoever deploys may lack the right to write it.
async fn record_owner(project: &Project, was_found: bool, deployed: &Deployed) -> Result<()> {
    let (ui, runtime) = (&project.ui, &project.runtime);
    let url = project
        .settings()
        .public_url
        .as_deref()
        .or(deployed.public_url.as_deref());
    let record = async {
        match ownership::require_not_foreign(runtime).await? {
            Ownership::Ours(owner) if owner.public_url.is_some() => Ok(()),
            Ownership::Unrecorded if !was_found => Ok(()),
            _ => ownership::record(runtime, url).await,
        }
    };
    let shield = Shield::raise(ui)?;
    if let Err(error) = record.await {
        ui.warn(format!("the keys' owner was not recorded: {error:#}"));
    }
    shield.lower()
}

fn dry_run(args: &Args, project: &Project, platform: &dyn Platform) -> Result<ExitCode> {
    let ui = &project.ui;
    let arch = platform.arch();
    let mut commands = vec![
        project.package(arch, args.bin_dir.as_deref()),
        project.fedbridge(["keys", "init"]),
    ];
    commands.extend(platform.commands());
    show(project, platform, "ACCOUNT", &commands);
    result::preview(project);
    let binaries = binaries::read(args.bin_dir.clone(), arch).map(drop);
    for problem in [platform.tool().require(), binaries] {
        if let Err(problem) = problem {
            ui.warn(format!("{problem:#}"));
        }
    }
    ui.say("\nThis was a dry run: nothing was called or changed.");
    Ok(ExitCode::SUCCESS)
}

fn show(project: &Project, platform: &dyn Platform, account: &str, commands: &[Command]) {
    let ui = &project.ui;
    ui.say(format!(
        "Account:  {account}\nRegion:   {}\nTarget:   {}\nBilled:   {}\n",
        project.region,
        platform.name(),
        platform.charges()
    ));
    let url = project.settings().public_url.as_deref();
    let checks = [
        project.fedbridge(["check"]),
        project.fedbridge(["check", "--url", url.unwrap_or("PUBLIC_URL")]),
    ];
    for command in commands.iter().chain(&checks) {
        ui.say(format!("  {command}"));
    }
    ui.say("");
    for warning in project.warnings().into_iter().chain(platform.warnings()) {
        ui.warn(warning);
    }
}
