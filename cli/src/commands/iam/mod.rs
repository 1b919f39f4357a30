//! `fedbridge iam`: makes IAM match the settings, under the operator's own credentials. It deletes nothing.
//!
//! The same pass runs twice: once to list the changes, and once to make those that the operator has seen.

mod broker;
mod broker_key;
mod grantees;
mod mapping;
mod metadata;
mod other_accounts;
mod provider;
mod reconciler;

use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use fedbridge_clouds::Deadline;
use fedbridge_clouds::huawei::iam::{self, IamUser};
use fedbridge_shared::Runtime;

use self::reconciler::Reconciler;
use crate::ui::Ui;
use crate::{load, ownership};

const PASS_TIME: Duration = Duration::from_secs(1800);

#[derive(clap::Subcommand)]
#[command(after_help = r"Examples:
  fedbridge iam plan
  fedbridge iam apply

Both need an administrator's HW_ACCESS_KEY and HW_SECRET_KEY.")]
pub(crate) enum Command {
    /// Show what would change; it only reads
    #[command(after_help = r"Example:
  fedbridge iam plan")]
    Plan {
        /// Show what `apply --adopt` would do
        #[arg(long)]
        adopt: bool,
    },
    /// Show the changes, ask, and make them
    #[command(after_help = r"Example:
  fedbridge iam apply --yes")]
    Apply {
        /// Do not ask first
        #[arg(long, short)]
        yes: bool,
        /// Take over objects that were made by hand and differ
        #[arg(long)]
        adopt: bool,
    },
}

pub(crate) async fn run(ui: &Ui, command: Command, config: Option<&Path>) -> Result<ExitCode> {
    let runtime = load::runtime(ui, load::settings(ui, config)?).await?;
    ownership::require_not_foreign(&runtime).await?;
    let account_id = require_own_account(ui, &runtime).await?;
    let (user, credentials) = (
        IamUser::new(runtime.clients.iam.clone()),
        runtime.clients.huawei.credentials.get()?,
    );
    let (Command::Plan { adopt } | Command::Apply { adopt, .. }) = command;
    let start = || {
        let deadline = Deadline::after(PASS_TIME);
        Reconciler::new(
            ui,
            &runtime,
            user.with_credentials(&credentials, deadline),
            account_id,
            adopt,
        )
    };
    ui.progress("reading IAM");
    let plan = reconcile(start()).await?;
    plan.print();
    other_accounts::print(ui, &runtime.settings);
    ensure!(
        plan.obstacles.is_empty(),
        "nothing was changed, because of what is marked above"
    );
    if let Command::Apply { yes, .. } = command
        && !plan.changes.is_empty()
    {
        let ui = &ui.assuming(yes);
        ui.require_consent("Make these changes?")?;
        ownership::claim(ui, &runtime).await?;
        let done = reconcile(start().applying(plan.changes))
            .await
            .context("IAM is partly set up; run `fedbridge iam apply` again to finish")?;
        ui.say(format!(
            "{} changes are made. IAM may take some minutes to honour a new permission.",
            done.changes.len()
        ));
    }
    Ok(ExitCode::SUCCESS)
}

/// Identity providers come last, so that nobody can sign in before their groups are there.
async fn reconcile(mut pass: Reconciler<'_>) -> Result<Reconciler<'_>> {
    grantees::groups(&mut pass).await?;
    let agency_ids = grantees::agencies(&mut pass).await?;
    broker::set_up(&mut pass, agency_ids).await?;
    for app in pass.settings().apps.values() {
        if let Some(profile) = app.profile.iam() {
            provider::set_up(&mut pass, app, profile).await?;
        }
    }
    Ok(pass)
}

async fn require_own_account<'a>(ui: &Ui, runtime: &'a Runtime) -> Result<&'a str> {
    let wanted = runtime
        .settings
        .huawei
        .account_id
        .as_deref()
        .context("huawei.account_id is not set; `fedbridge init` adds a flow that uses IAM")?;
    let (name, id) = iam::own_account(
        &runtime.clients.huawei,
        &runtime.clients.iam.url,
        Deadline::after(PASS_TIME),
    )
    .await?;
    ensure!(
        id == wanted,
        "your credentials are for the account {name} ({id}), and huawei.account_id is {wanted}"
    );
    ui.say(format!("Account: {name} ({id})\n"));
    Ok(wanted)
}
