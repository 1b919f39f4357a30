//! What all the rules together make of one user.

use std::collections::{BTreeMap, BTreeSet};

use fedbridge_protocol::identity::{Groups, Member, RequiredAcr};
use fedbridge_protocol::limits::BEYOND_LOGIN_SECONDS;
use fedbridge_protocol::{Code, Quoted, Refusal, Timestamp};

use super::permit::Permit;
use super::target::Target;
use super::verdict::{Unmet, has_ended, limit, seconds_until, unmet};
use crate::settings::{Account, Broker, Rule};
use crate::sources::Source;

/// The name of the rule by which a group opens the agency of its name.
const BY_NAME: &str = "(by name)";

pub struct Access<'a> {
    broker: &'a Broker,
    member: &'a Member,
    now: Timestamp,
    by_name: Vec<Rule>,
    /// The user is not at a browser, and has a terminal's login that ends then.
    login_end: Option<Timestamp>,
}

pub enum Decision<'a> {
    Permit(Permit<'a>),
    /// A rule gives it after a stronger sign-in. The site is asked for these values; the refusal is for where it cannot be.
    StepUp {
        acr_values: String,
        refusal: Refusal,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Choice<'a> {
    pub agency: &'a str,
    pub needs_step_up: bool,
}

impl<'a> Access<'a> {
    /// Fails unless `broker.require_acr` is met, which binds every person.
    pub fn of(broker: &'a Broker, member: &'a Member, now: Timestamp) -> Result<Self, Refusal> {
        if !member.is_workload() {
            broker.required_acr.admit(member)?;
        }
        Ok(Self {
            broker,
            member,
            now,
            by_name: Vec::new(),
            login_end: None,
        })
    }

    /// For a terminal's login. It meets no rule's `require_acr`, however the user once signed in.
    pub fn through_login(self, end: Timestamp) -> Self {
        Self {
            login_end: Some(end),
            ..self
        }
    }

    /// For [`Broker::matches_by_name`], which gives nothing until it is told the agencies of the broker's own account.
    pub fn with_agencies_in_iam<'n>(mut self, names: impl IntoIterator<Item = &'n String>) -> Self {
        let groups: BTreeSet<_> = self.member.groups().iter().collect();
        let is_open = |name: &&String| {
            self.broker.matches_by_name && groups.contains(name) && !self.broker.is_reserved(name)
        };
        let rule = |name: &String| {
            Rule::plain(
                BY_NAME.into(),
                Groups::of([name.clone()].into()),
                None,
                name.clone(),
            )
        };
        self.by_name = names.into_iter().filter(is_open).map(rule).collect();
        self
    }

    pub fn member(&self) -> &'a Member {
        self.member
    }

    /// Each account in which the user has an agency. The broker's own is `None`, and comes first.
    pub fn choices(&self) -> Vec<(Option<&'a Account>, Vec<Choice<'_>>)> {
        let mut found = BTreeMap::<_, BTreeMap<_, bool>>::new();
        for (rule, needs_step_up) in self.own_rules() {
            for account in rule.places.iter() {
                for agency in &rule.agencies {
                    *found
                        .entry(account)
                        .or_default()
                        .entry(agency.as_str())
                        .or_insert(true) &= needs_step_up;
                }
            }
        }
        let choice = |(agency, needs_step_up)| Choice {
            agency,
            needs_step_up,
        };
        let rows = found.into_iter().map(|(name, agencies)| {
            (
                self.account(name),
                agencies.into_iter().map(choice).collect(),
            )
        });
        rows.collect()
    }

    /// The same as one list, each with whether it needs a stronger sign-in.
    pub fn targets(&self) -> Vec<(Target, bool)> {
        let mut targets = Vec::new();
        for (account, choices) in self.choices() {
            for Choice {
                agency,
                needs_step_up,
            } in choices
            {
                let account = account.map(|account| account.name.clone());
                targets.push((
                    Target {
                        agency: agency.to_owned(),
                        account,
                    },
                    needs_step_up,
                ));
            }
        }
        targets
    }

    /// Without `account`, the broker's own. Of the rules that are met whole, the one that gives longest counts.
    pub fn decide(&self, account: Option<&str>, agency: &str) -> Result<Decision<'a>, Refusal> {
        let (weak, met): (Vec<_>, Vec<_>) = self
            .own_rules()
            .filter(|(rule, _)| gives(rule, account, agency))
            .partition(|(_, needs_step_up)| *needs_step_up);
        let limits = met
            .iter()
            .map(|(rule, _)| (rule, limit(self.broker, rule, self.now)));
        if let Some((rule, limit)) = limits
            .rev()
            .max_by_key(|(_, limit)| limit.unwrap_or(i64::MAX))
        {
            return Ok(Decision::Permit(Permit {
                broker: self.broker,
                member: self.member,
                account: self.account(account),
                agency: agency.to_owned(),
                rule: rule.name.clone(),
                limit,
                login_limit: self
                    .login_end
                    .map(|end| seconds_until(end + BEYOND_LOGIN_SECONDS, self.now)),
            }));
        }
        if let (Some(_), Some((rule, _))) = (self.login_end, weak.first()) {
            return Err(
                Code::BrowserNeeded.because(format!("the rule {} has require_acr", rule.name))
            );
        }
        let mut enough = Vec::new();
        for value in weak.iter().flat_map(|(rule, _)| &rule.required_acr.0) {
            if !enough.contains(value) {
                enough.push(value.clone());
            }
        }
        let enough = RequiredAcr(enough);
        let for_all = self
            .broker
            .required_acr
            .0
            .iter()
            .map(String::as_str)
            .collect();
        if let (Err(refusal), Some(acr_values)) =
            (enough.admit(self.member), enough.acr_values(for_all))
        {
            return Ok(Decision::StepUp {
                acr_values,
                refusal,
            });
        }
        let place = account
            .map(|name| format!(" of the account {}", Quoted(name)))
            .unwrap_or_default();
        Err(Code::AgencyNotPermitted.because(format!(
            "the agency {}{place} is not the user's, is unknown or has expired; {}",
            Quoted(agency),
            self.describe_member(account, agency)
        )))
    }

    /// For the log, when no rule is met.
    fn describe_member(&self, account: Option<&str>, agency: &str) -> String {
        if !self.member.is_workload() {
            return self.member.describe_groups();
        }
        let difference = |rule: &&Rule| {
            let workloads = rule
                .workloads
                .as_ref()
                .filter(|own| own.source == self.member.source())?;
            let claim = workloads.difference(self.member)?;
            let value = self.member.workload_claim(claim).unwrap_or_default();
            Some(format!(
                "the rule {} does not take the {claim} {}",
                rule.name,
                Quoted(&value)
            ))
        };
        let rules = self.rules_for(account, agency);
        let differences: Vec<_> = rules.iter().filter_map(difference).take(3).collect();
        match differences.is_empty() {
            true => "no rule gives it to this source now".into(),
            false => differences.join("; "),
        }
    }

    /// For where the user cannot be sent to sign in again.
    pub fn permit(&self, account: Option<&str>, agency: &str) -> Result<Permit<'a>, Refusal> {
        match self.decide(account, agency)? {
            Decision::Permit(permit) => Ok(permit),
            Decision::StepUp { refusal, .. } => Err(refusal),
        }
    }

    /// Every rule that gives this agency to anyone.
    pub fn rules_for(&self, account: Option<&str>, agency: &str) -> Vec<&Rule> {
        self.rules()
            .filter(|rule| gives(rule, account, agency))
            .collect()
    }

    /// The groups by which a rule is the user's, so that a ticket need carry no others. With `target`, only for that.
    pub fn deciding_groups(&self, target: Option<(Option<&str>, &str)>) -> BTreeSet<&str> {
        let mut groups = BTreeSet::new();
        for (rule, _) in self.own_rules() {
            if target.is_none_or(|(account, agency)| gives(rule, account, agency)) {
                groups.extend(rule.groups.listed.iter().map(String::as_str));
            }
        }
        groups
    }

    fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.broker.rules.iter().chain(&self.by_name)
    }

    /// Each with whether it needs a stronger sign-in.
    fn own_rules(&self) -> impl Iterator<Item = (&Rule, bool)> {
        self.rules()
            .filter_map(|rule| match unmet(rule, self.member, self.now) {
                None => Some((
                    rule,
                    self.login_end.is_some() && !rule.required_acr.0.is_empty(),
                )),
                Some(Unmet::SignIn) => Some((rule, true)),
                Some(Unmet::Who | Unmet::Ended) => None,
            })
    }

    /// A rule names only accounts that exist.
    fn account(&self, name: Option<&str>) -> Option<&'a Account> {
        self.broker.accounts.get(name?)
    }
}

/// Whether any user of this source could take that agency, or without one any agency of that account or of any.
pub fn could_admit(
    broker: &Broker,
    source: &Source,
    account: Option<&str>,
    agency: Option<&str>,
    now: Timestamp,
) -> bool {
    let trust = &source.trust;
    let is_wanted = |rule: &&Rule| match agency {
        Some(agency) => gives(rule, account, agency),
        None => account.is_none() || rule.places.contains(account),
    };
    let could_meet = |rule: &Rule| {
        (rule.groups.could_include(trust) || rule.users.iter().any(|id| trust.owns(id)))
            && source.could_meet(&rule.required_acr)
            && !has_ended(rule, now)
    };
    let by_name = broker.matches_by_name && agency.is_none_or(|agency| trust.gives(agency));
    source.could_meet(&broker.required_acr)
        && (by_name || broker.rules.iter().filter(is_wanted).any(could_meet))
}

fn gives(rule: &Rule, account: Option<&str>, agency: &str) -> bool {
    rule.places.contains(account) && rule.agencies.contains(agency)
}
