//! `fedbridge access list`.

use anyhow::{Result, anyhow};
use fedbridge_protocol::Timestamp;
use fedbridge_shared::access::{has_ended, longest};
use fedbridge_shared::settings::{Broker, OWN_ACCOUNT, Places, Rule, Workloads};
use serde::Serialize;

use crate::ui::{Format, Sheet, Ui};

const COLUMNS: [&str; 10] = [
    "account",
    "account_id",
    "agency",
    "groups",
    "users",
    "require_acr",
    "max_seconds",
    "until",
    "rule",
    "workloads",
];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Only these accounts: a name, an ID, tag:TAG, or tag:own for the broker's own
    #[arg(long)]
    account: Option<String>,
    /// Only this agency
    #[arg(long)]
    agency: Option<String>,
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
}

/// What one rule gives in one account.
#[derive(Serialize)]
struct Grant<'a> {
    /// `None` is the broker's own.
    account: Option<&'a str>,
    account_id: &'a str,
    agency: &'a str,
    groups: Vec<&'a str>,
    users: Vec<&'a str>,
    require_acr: &'a [String],
    max_seconds: Option<i64>,
    until: Option<Timestamp>,
    rule: &'a str,
    workloads: Option<&'a Workloads>,
}

pub(super) fn run(ui: &Ui, broker: &Broker, args: &Args, now: Timestamp) -> Result<()> {
    let places = args
        .account
        .as_deref()
        .map(|wanted| select(broker, wanted))
        .transpose()?;
    let mut grants = Vec::new();
    for rule in &broker.rules {
        if has_ended(rule, now) {
            ui.note(format!("the rule {} has ended, and is left out", rule.name));
            continue;
        }
        for account in rule.places.iter().filter(|account| {
            places
                .as_ref()
                .is_none_or(|places| places.contains(*account))
        }) {
            let agencies = rule
                .agencies
                .iter()
                .filter(|agency| args.agency.as_ref().is_none_or(|wanted| wanted == *agency));
            grants.extend(agencies.map(|agency| Grant::new(broker, rule, account, agency)));
        }
    }
    grants.sort_by_key(|grant| (grant.account, grant.agency));
    if broker.matches_by_name {
        ui.warn(
            "broker.agencies is not set, so each group may take the agency of its name; only IAM \
             knows which exist",
        );
    }
    if !broker.required_acr.0.is_empty() {
        ui.note(format!(
            "broker.require_acr binds every person's rule too: {}",
            broker.required_acr.0.join(" or ")
        ));
    }
    let sheet = || Sheet {
        columns: COLUMNS,
        rows: grants.iter().map(Grant::cells).collect(),
    };
    match args.format {
        Format::Json => ui.json(&serde_json::json!({
            "grants": grants,
            "require_acr": broker.required_acr.0,
            "matches_by_name": broker.matches_by_name,
        })),
        Format::Csv => ui.data(&sheet().csv()?),
        Format::Table if grants.is_empty() => ui.data("No rule gives that.\n"),
        Format::Table => ui.data(&sheet().table(&["account_id"])),
    }
}

fn select(broker: &Broker, wanted: &str) -> Result<Places> {
    let mut accounts = broker.accounts.values();
    let selector = match accounts.find(|account| account.account_id == wanted) {
        Some(account) => &account.name,
        None if wanted == broker.account_id => OWN_ACCOUNT,
        None => wanted,
    };
    Places::select(&[selector.to_owned()], &broker.accounts)
        .map_err(|unknown| anyhow!("{unknown:?} is no name, ID or tag in [broker.accounts]"))
}

impl<'a> Grant<'a> {
    fn new(broker: &'a Broker, rule: &'a Rule, account: Option<&'a str>, agency: &'a str) -> Self {
        let other = account.and_then(|name| broker.accounts.get(name));
        Self {
            account,
            account_id: other.map_or(&broker.account_id, |other| &other.account_id),
            agency,
            groups: rule
                .groups
                .has_all
                .then_some("*")
                .into_iter()
                .chain(rule.groups.listed.iter().map(String::as_str))
                .collect(),
            users: rule.users.iter().map(String::as_str).collect(),
            require_acr: &rule.required_acr.0,
            max_seconds: longest(broker, rule),
            until: rule.until,
            rule: &rule.name,
            workloads: rule.workloads.as_ref(),
        }
    }

    fn cells(&self) -> [String; COLUMNS.len()] {
        [
            self.account.unwrap_or(OWN_ACCOUNT).to_owned(),
            self.account_id.to_owned(),
            self.agency.to_owned(),
            self.groups.join(", "),
            self.users.join(", "),
            self.require_acr.join(", "),
            self.max_seconds
                .map(|seconds| seconds.to_string())
                .unwrap_or_default(),
            self.until.map(|time| time.to_string()).unwrap_or_default(),
            self.rule.to_owned(),
            self.workloads.map(ToString::to_string).unwrap_or_default(),
        ]
    }
}
