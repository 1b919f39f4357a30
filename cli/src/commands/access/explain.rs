//! `fedbridge access explain`.

use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use fedbridge_protocol::Timestamp;
use fedbridge_protocol::identity::{FIRST_SOURCE, Member, Trust};
use fedbridge_shared::access::{Access, Decision, Target, Unmet, unmet};
use fedbridge_shared::settings::{Broker, Rule, Settings};
use fedbridge_shared::sources::{Source, Sources};

use crate::ui::{Colour, Ui};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The agency; without an account, in the broker's own
    #[arg(value_name = "[ACCOUNT/]AGENCY")]
    target: Target,
    /// The user's groups
    #[arg(long, value_delimiter = ',', value_name = "GROUP,…")]
    groups: Vec<String>,
    /// The user's ID
    #[arg(long, value_name = "ID")]
    user: Option<String>,
    /// The source that the user comes from [default: the one that --user begins with, or login]
    #[arg(long, value_name = "NAME")]
    source: Option<String>,
    /// How the user has signed in
    #[arg(long)]
    acr: Vec<String>,
    /// What a workload's token says, as in repository_id=4211
    #[arg(long, value_delimiter = ',', value_name = "NAME=VALUE,…", value_parser = claim)]
    #[arg(requires = "source", conflicts_with_all = ["groups", "user", "acr"])]
    claims: Vec<(String, String)>,
}

fn claim(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("it must be NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

pub(super) fn run(
    ui: &Ui,
    broker: &Broker,
    settings: &Settings,
    args: Args,
    now: Timestamp,
) -> Result<ExitCode> {
    let (account, agency) = (args.target.account.as_deref(), args.target.agency.as_str());
    if let Some(name) = account {
        ensure!(
            broker.accounts.contains_key(name),
            "[broker.accounts] has no {name:?}"
        );
    }
    let mut platforms = settings.platforms.iter();
    let member = match platforms.find(|platform| Some(platform.name()) == args.source.as_deref()) {
        Some(platform) => {
            let claims = args
                .claims
                .iter()
                .map(|(name, value)| (name.clone(), value.clone().into()));
            Member::supposed_workload(&platform.trust, claims.collect())
        }
        None => suppose(ui, &settings.sources, &args)?,
    };
    let access = match Access::of(broker, &member, now) {
        Ok(access) => access.with_agencies_in_iam([&agency.to_owned()]),
        Err(refusal) => {
            return Ok(no(
                ui,
                &format!("broker.require_acr binds every rule, and {refusal}"),
            ));
        }
    };
    let rules = access.rules_for(account, agency);
    for rule in &rules {
        let (colour, label, why) = match unmet(rule, &member, now) {
            None => (
                Colour::Green,
                "met    ",
                format!("it is for {}", holders(rule)),
            ),
            Some(Unmet::Who) => (
                Colour::Grey,
                "not met",
                match rule
                    .workloads
                    .as_ref()
                    .filter(|own| own.source == member.source())
                {
                    Some(own) => format!(
                        "it is only for {}, and {} differs",
                        holders(rule),
                        own.difference(&member).unwrap_or_default()
                    ),
                    None => format!("it is only for {}", holders(rule)),
                },
            ),
            Some(Unmet::Ended) => (
                Colour::Grey,
                "not met",
                "it has ended, or ends within 15 minutes".into(),
            ),
            Some(Unmet::SignIn) => (
                Colour::Yellow,
                "not met",
                format!("it needs the acr {}", rule.required_acr.0.join(" or ")),
            ),
        };
        ui.labelled(colour, label, format!("{}: {why}", rule.name));
    }
    Ok(match access.decide(account, agency) {
        Ok(Decision::Permit(permit)) => {
            let length = permit
                .limit()
                .map_or("as long as Huawei allows".into(), |limit| {
                    format!("{limit} seconds at most")
                });
            let doubt = if broker.matches_by_name {
                ", if IAM has that agency"
            } else {
                ""
            };
            ui.say(format!(
                "Allowed by the rule {}, for {length}{doubt}.",
                permit.rule()
            ));
            ExitCode::SUCCESS
        }
        Ok(Decision::StepUp { acr_values, .. }) => no(
            ui,
            &format!("a browser would first be sent to sign in with the acr {acr_values}"),
        ),
        Err(_) if rules.is_empty() && broker.matches_by_name => {
            no(ui, "the user has no group of that name")
        }
        Err(_) => {
            let why = match rules.is_empty() {
                true => format!("no rule gives {}", args.target),
                false => "no rule is met".into(),
            };
            // An account is easily left out of the question.
            let mut others = access.targets().into_iter();
            match others.find(|(other, _)| other.agency == agency) {
                Some((other, _)) => no(ui, &format!("{why}, though a rule gives them {other}")),
                None => no(ui, &why),
            }
        }
    })
}

/// With no more than their source could say.
fn suppose(ui: &Ui, sources: &Sources, args: &Args) -> Result<Member> {
    ensure!(
        args.claims.is_empty(),
        "--claims is for a source with kind = \"workload\""
    );
    let mut id = args.user.clone().unwrap_or_default();
    let source = match args.source.as_deref() {
        Some(FIRST_SOURCE) => sources.first(),
        Some(name) => Some(
            sources
                .named(name)
                .with_context(|| format!("[sources] has no {name:?}"))?,
        ),
        None => sources.all().iter().find(|source| source.trust.owns(&id)),
    };
    let trust = source.map_or_else(Trust::default, |source| source.trust.clone());
    if !trust.is_first() && !trust.owns(&id) {
        id = format!("{}/{id}", trust.name());
    }
    let groups: Vec<_> = args
        .groups
        .iter()
        .map(|group| group.trim().to_owned())
        .collect();
    for group in groups.iter().filter(|group| !trust.gives(group)) {
        ui.note(format!(
            "the source {} cannot give the group {group:?}",
            trust.name()
        ));
    }
    let can_say_acr = source.is_none_or(Source::gives_acr);
    let acr = args.acr.iter().filter(|_| can_say_acr).cloned().collect();
    Ok(Member::supposed(&trust, id, groups, acr).within(&trust)?)
}

fn no(ui: &Ui, why: &str) -> ExitCode {
    ui.say(format!("Not allowed: {why}."));
    ExitCode::FAILURE
}

fn holders(rule: &Rule) -> String {
    if let Some(workloads) = &rule.workloads {
        return format!("the workloads {workloads}");
    }
    let everyone = rule
        .groups
        .has_all
        .then(|| "everyone from [login]".to_owned());
    let listed = rule
        .groups
        .listed
        .iter()
        .map(|group| format!("the group {group:?}"));
    let groups = everyone.into_iter().chain(listed);
    let all: Vec<_> = groups
        .chain(rule.users.iter().map(|user| format!("the user {user:?}")))
        .collect();
    if all.is_empty() {
        "nobody".into()
    } else {
        all.join(", ")
    }
}
