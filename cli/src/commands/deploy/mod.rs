//! `fedbridge deploy`: it shows the commands of a deployment, asks, and runs them.

mod aws;
mod command;
mod functiongraph;
mod platform;
mod project;
mod result;
mod secrets;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use command::Command;
use fedbridge_shared::Cloud;
use platform::{Found, Platform};
use project::Project;
use secrets::Inventory;

use crate::binaries::{self, Arch};
use crate::ui::Ui;

#[derive(clap::Args)]
#[command(after_help = r"Examples:
  fedbridge deploy --dry-run
  fedbridge deploy
  fedbridge deploy --yes

secrets.store chooses the cloud: AWS needs `sam`, and FunctionGraph needs `terraform` or `tofu`.
After a failure, or a change to the settings, run it again.")]
pub(crate) struct Args {
    /// Print the commands; call nothing and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Ask nothing. It still stops if it might double a deployment or replace the wrong one
    #[arg(long, short)]
    yes: bool,
    /// With --yes: go on even then
    #[arg(long, requires = "yes")]
    force: bool,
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
    let mut platform: Box<dyn Platform> = match project.cloud {
        Cloud::Aws => Box::new(aws::Aws::new(&project)?),
        Cloud::Huawei => Box::new(functiongraph::FunctionGraph::new(
            &project, args.arch, args.yes,
        )?),
    };
    if args.dry_run {
        return dry_run(&args, &project, platform.as_ref());
    }
    platform.tool().require()?;
    command::outlive_interrupted_commands();

    ui.progress("looking at the account");
    let inventory = Inventory::read(&project).await?;
    let mut found = platform.inspect().await?;
    let arch = args.arch.or(found.arch).unwrap_or(Arch::X86_64);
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
    consent(ui, &args, &found)?;

    package.run(ui)?;
    if !found.exists {
        project.begin_attempt()?;
    }
    inventory.complete(&project)?;
    let deployed = platform.deploy().await.context(
        "the deployment is not finished; remove the cause, and run `fedbridge deploy` again",
    )?;
    let is_first = project.has_unfinished_attempt();
    project.end_attempt()?;
    result::report(&project, &found, &deployed, is_first).await
}

fn dry_run(args: &Args, project: &Project, platform: &dyn Platform) -> Result<ExitCode> {
    let ui = &project.ui;
    let arch = args.arch.unwrap_or(Arch::X86_64);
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

fn consent(ui: &Ui, args: &Args, found: &Found) -> Result<()> {
    for risk in &found.risks {
        ui.warn(risk);
    }
    if args.yes {
        ensure!(
            found.risks.is_empty() || args.force,
            "nothing was changed, because of the warning above; if you are sure, add --force"
        );
        return Ok(());
    }
    let question = if found.exists {
        "Update this deployment?"
    } else {
        "Make a new deployment?"
    };
    ui.require_consent(question)
}
