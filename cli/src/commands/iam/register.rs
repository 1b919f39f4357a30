//! The register of accounts, by which one is named after it has left the settings, and keeps its place in the broker's
//! policy while it cannot be read.
//!
//! `iam plan` needs no secret of ours, so this is kept in IAM, where only a policy's text has the room. These policies
//! are named `PREFIX-accounts-N`, only deny, and are granted to nobody. Users' accounts store the entries, so their form
//! stays: `NAME:ACCOUNT_ID`, then `:` and the start of an agency's ID if it has one.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use fedbridge_clouds::huawei::iam::directory::{self, Kind, Object};
use serde_json::{Value, json};

use super::packing::{Bins, pack};
use super::reconciler::Reconciler;

const ENTRIES: &str = "/Statement/0/Condition/StringEquals/g:UserName";
/// A policy has at most 6144 characters.
const CAPACITY: usize = 5500;
const ID_CHARS: usize = 12;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry {
    pub(super) name: String,
    pub(super) account_id: String,
    agency: Option<String>,
}

pub(super) struct Register {
    stem: String,
    /// `None` for a number that somebody else's policy has taken.
    ids: BTreeMap<usize, Option<String>>,
    bins: Bins,
    is_refused: bool,
}

impl Entry {
    /// One for each agency, or one for the account alone.
    pub(super) fn all_of<'a>(
        name: &str,
        account_id: &str,
        agency_ids: impl Iterator<Item = &'a str>,
    ) -> Vec<Self> {
        let entry = |agency| Self {
            name: name.to_owned(),
            account_id: account_id.to_owned(),
            agency,
        };
        let known = agency_ids.filter(|id| !id.is_empty());
        let entries: Vec<_> = known.map(|id| entry(Some(short(id)))).collect();
        if entries.is_empty() {
            vec![entry(None)]
        } else {
            entries
        }
    }

    fn read(text: &str) -> Option<Self> {
        let mut parts = text.split(':').map(String::from);
        let is_plain = text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_:".contains(c));
        is_plain.then_some(Self {
            name: parts.next()?,
            account_id: parts.next()?,
            agency: parts.next(),
        })
    }

    fn text(&self) -> String {
        let agency = self
            .agency
            .as_ref()
            .map(|id| format!(":{id}"))
            .unwrap_or_default();
        format!("{}:{}{agency}", self.name, self.account_id)
    }
}

impl Register {
    pub(super) fn read(pass: &Reconciler<'_>) -> Self {
        let stem = format!("{}-accounts", pass.settings().secrets.prefix);
        let (mut ids, mut bins) = (BTreeMap::new(), Bins::new());
        for (number, policy) in pass.stock.numbered(&stem) {
            let is_ours = pass.standing(policy.description.as_deref()).is_ours();
            bins.extend(is_ours.then(|| (number, entries_in(&policy))));
            ids.insert(number, is_ours.then_some(policy.id));
        }
        Self {
            stem,
            ids,
            bins,
            is_refused: false,
        }
    }

    pub(super) fn entries(&self) -> BTreeSet<Entry> {
        self.bins
            .values()
            .flatten()
            .filter_map(|text| Entry::read(text))
            .collect()
    }

    /// A way to find the account of an agency by its ID.
    pub(super) fn by_agency(&self) -> impl Fn(&str) -> Option<Entry> + use<> {
        let entries: BTreeMap<_, _> = self
            .entries()
            .into_iter()
            .filter_map(|entry| Some((entry.agency.clone()?, entry)))
            .collect();
        move |id| entries.get(&short(id)).cloned()
    }

    pub(super) fn policy_ids(&self) -> impl Iterator<Item = String> {
        self.ids.values().flatten().cloned()
    }

    /// In a plan it writes nothing. If IAM will not take the register, all else goes on without it.
    pub(super) async fn keep(
        &mut self,
        pass: &mut Reconciler<'_>,
        entries: &BTreeSet<Entry>,
    ) -> Result<()> {
        let wanted = entries.iter().map(Entry::text).collect();
        for (number, items) in pack(&self.bins, &wanted, CAPACITY, |item| item.len() + 4) {
            if self.is_refused || self.bins.get(&number) == Some(&items) {
                continue;
            }
            let outcome = match self.ids.get(&number).cloned() {
                Some(None) => Err(format!(
                    "the policy {}-{number} is not this deployment's",
                    self.stem
                )),
                _ if !pass.is_applying() => {
                    pass.plan.has_bookkeeping = true;
                    continue;
                }
                id => self.write(pass, number, id.flatten(), &items).await?,
            };
            match outcome {
                Ok(Some(id)) => {
                    self.ids.insert(number, Some(id));
                    self.bins.insert(number, items);
                }
                Ok(None) => {
                    self.ids.remove(&number);
                    self.bins.remove(&number);
                }
                Err(why) => {
                    self.is_refused = true;
                    pass.terms.ui.warn(format!(
                        "the accounts' names cannot be kept in IAM, so one that leaves the \
                         settings will not be named or searched: {why}"
                    ));
                }
            }
        }
        Ok(())
    }

    /// The policy's ID, unless it is deleted; or why IAM refuses it.
    async fn write(
        &self,
        pass: &Reconciler<'_>,
        number: usize,
        id: Option<String>,
        items: &BTreeSet<String>,
    ) -> Result<Result<Option<String>, String>> {
        let statement = json!({
            "Effect": "Deny",
            "Action": ["iam:agencies:listAgencies"],
            "Condition": {"StringEquals": {"g:UserName": items}},
        });
        let fields = json!({
            "display_name": format!("{}-{number}", self.stem),
            "type": "AX",
            "description": pass.mark(),
            "policy": {"Version": "1.1", "Statement": [statement]},
        });
        let write = async {
            let outcome = match id {
                Some(id) if items.is_empty() => directory::delete(pass.caller, Kind::Policy, &id)
                    .await
                    .map(|()| None),
                Some(id) => directory::update(pass.caller, Kind::Policy, &id, &fields)
                    .await
                    .map(|()| Some(id)),
                None => directory::create(pass.caller, Kind::Policy, &fields)
                    .await
                    .map(Some),
            };
            match outcome {
                Err(error) if matches!(error.status(), Some(400 | 409)) => {
                    Ok(Err(error.to_string()))
                }
                outcome => Ok(Ok(outcome?)),
            }
        };
        pass.write(write).await
    }
}

fn entries_in(policy: &Object) -> BTreeSet<String> {
    policy
        .policy_list(ENTRIES)
        .iter()
        .filter_map(Value::as_str)
        .map(String::from)
        .collect()
}

fn short(agency_id: &str) -> String {
    agency_id.chars().take(ID_CHARS).collect()
}
