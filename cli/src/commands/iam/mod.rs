//! `fedbridge iam`: makes IAM match the settings, under the operator's own credentials.
//!
//! The same pass runs twice: once to list the differences, and once to end those that the operator has seen.

mod advice;
mod broker;
mod broker_key;
mod broker_policies;
mod grantees;
mod job;
mod leftovers;
mod mapping;
mod marks;
mod metadata;
mod organization;
mod other_accounts;
mod packing;
mod plan;
mod policy_document;
mod proof;
mod provider;
mod reach;
mod reconciler;
mod register;
mod stock;
mod ties;
mod whole;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use job::Job;
use plan::{Plan, Remedy};

use crate::ui::Ui;
use crate::{load, ownership};

/// With `--exit-code`.
const DIFFERS: u8 = 3;

#[derive(clap::Subcommand)]
#[command(after_help = r"Examples:
  fedbridge iam plan
  fedbridge iam apply

Each needs an administrator's HW_ACCESS_KEY and HW_SECRET_KEY.")]
pub(crate) enum Command {
    /// Show how IAM differs from the settings; it only reads
    #[command(after_help = r"Examples:
  fedbridge iam plan
  fedbridge iam plan --json --exit-code")]
    Plan {
        #[command(flatten)]
        scope: Scope,
        /// Print JSON
        #[arg(long)]
        json: bool,
        /// End with status 3 if IAM differs
        #[arg(long)]
        exit_code: bool,
    },
    /// Show the differences, ask, and end them
    #[command(after_help = r"Examples:
  fedbridge iam apply --yes
  fedbridge iam apply --prune")]
    Apply {
        #[command(flatten)]
        scope: Scope,
        /// Do not ask first
        #[arg(long, short)]
        yes: bool,
        /// Also delete what fedbridge made and the settings no longer name, and revoke extra grants
        #[arg(long)]
        prune: bool,
    },
    /// Print a table of settings for each account of the organisation
    #[command(after_help = r"Example:
  fedbridge iam accounts")]
    Accounts,
}

#[derive(clap::Args)]
pub(crate) struct Scope {
    /// Take over objects that were made by hand and differ
    #[arg(long)]
    adopt: bool,
    /// Only this one of [broker.accounts], under that account's own key
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
}

pub(crate) async fn run(ui: &Ui, command: Command, config: Option<&Path>) -> Result<ExitCode> {
    let runtime = load::runtime(ui, load::settings(ui, config)?).await?;
    match command {
        Command::Accounts => {
            let job = Job::start(ui, &runtime, None).await?;
            organization::print(ui, &runtime.settings, job.caller()).await?;
            Ok(ExitCode::SUCCESS)
        }
        Command::Plan {
            scope,
            json,
            exit_code,
        } => {
            let mut job = Job::start(ui, &runtime, scope.account.as_deref()).await?;
            job.look_at_store(scope.adopt, false).await?;
            let (plan, agency_ids) = job.reconcile(None).await?;
            if json {
                plan.print_json(ui, agency_ids.as_ref())?;
            } else {
                job.print(&plan);
                job.print_agency_ids(agency_ids);
            }
            require_no_obstacle(&plan)?;
            require_no_failure(&plan)?;
            Ok(if exit_code && !plan.differences.is_empty() {
                DIFFERS.into()
            } else {
                ExitCode::SUCCESS
            })
        }
        Command::Apply { scope, yes, prune } => {
            let mut job = Job::start(ui, &runtime, scope.account.as_deref()).await?;
            job.look_at_store(scope.adopt, true).await?;
            apply(&ui.assuming(yes), job, yes, prune).await?;
            Ok(ExitCode::SUCCESS)
        }
    }
}

async fn apply(ui: &Ui, mut job: Job<'_>, yes: bool, prune: bool) -> Result<()> {
    if prune {
        job.require_store_to_prune()?;
    }
    let (mut plan, mut agency_ids) = job.reconcile(None).await?;
    job.print(&plan);
    require_no_obstacle(&plan)?;
    // A mistyped account ID fails, and makes the real account look as if it had left the settings.
    if prune && !plan.failures.is_empty() {
        ui.warn("nothing is pruned while an account is marked FAILED");
    }
    let prune = prune && plan.failures.is_empty();
    job.prunes = prune;
    let deletions = if prune { plan.count(Remedy::Prune) } else { 0 };
    let due = plan.count(Remedy::Apply) + deletions;
    if due > 0 {
        let warning = if deletions > 0 {
            format!(", of which {deletions} delete or revoke for good")
        } else {
            String::new()
        };
        ui.require_consent(&format!("Make these {due} changes{warning}?"))?;
    }
    // The register is brought up to date whenever the operator could have been asked.
    if due > 0 || (plan.has_bookkeeping && (yes || ui.can_ask())) {
        if job.writes_keys() {
            ownership::claim(ui, job.runtime).await?;
        }
        let approved = plan.differences.into_iter().collect();
        (plan, agency_ids) = job
            .reconcile(Some(&approved))
            .await
            .context("IAM is partly set up; run `fedbridge iam apply` again to finish")?;
        for failure in &plan.failures {
            ui.error(failure);
        }
        if due > 0 && plan.failures.is_empty() {
            ui.say("The changes are made. IAM may take some minutes to honour a new permission.");
        }
    }
    let left = plan.count(Remedy::ByHand) + if prune { 0 } else { plan.count(Remedy::Prune) };
    if left > 0 {
        ui.warn(format!(
            "IAM still differs in {left} places, which need --prune or a person"
        ));
    }
    job.print_agency_ids(agency_ids);
    require_no_failure(&plan)
}

fn require_no_obstacle(plan: &Plan) -> Result<()> {
    ensure!(
        plan.obstacles.is_empty(),
        "nothing was changed, because of what is marked STOP"
    );
    Ok(())
}

fn require_no_failure(plan: &Plan) -> Result<()> {
    ensure!(
        plan.failures.is_empty(),
        "{} accounts could not be read or changed; remove the cause, and run the command again",
        plan.failures.len()
    );
    Ok(())
}
