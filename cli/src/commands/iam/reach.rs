//! How far the broker must reach: the agencies of every other account, found out by whatever means the settings give.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use fedbridge_shared::settings::Account;

use super::broker_policies::{Label, Rights};
use super::other_accounts::{self, Closed, Place, Visit};
use super::plan::{Difference, Remedy, Sign};
use super::reconciler::Reconciler;
use super::register::{Entry, Register};
use crate::interrupt;

#[derive(Default)]
pub(super) struct Reach {
    pub(super) rights: Rights,
    /// What the register must hold once the broker's policies agree.
    pub(super) entries: BTreeSet<Entry>,
}

impl Reach {
    /// In a plan, an agency that is yet to be made has no ID.
    pub(super) fn want(&mut self, account: Option<&str>, agency: &str, id: &str) {
        let label = Label {
            account: account.map(String::from),
            agency: agency.to_owned(),
        };
        let key = if id.is_empty() {
            format!("{}/{agency}", account.unwrap_or_default())
        } else {
            id.to_owned()
        };
        self.rights.wanted.insert(key, label);
    }

    pub(super) fn know(&mut self, account: Option<&str>, agency: &str, id: &str) {
        let label = Label {
            account: account.map(String::from),
            agency: agency.to_owned(),
        };
        self.rights.known.insert(id.to_owned(), label);
    }

    /// `in_force` are the IDs of the agencies that the broker may take now.
    pub(super) async fn add_other_accounts(
        &mut self,
        pass: &mut Reconciler<'_>,
        register: &mut Register,
        in_force: &BTreeSet<String>,
    ) -> Result<()> {
        let settings = pass.settings();
        let mut named = settings
            .broker
            .as_ref()
            .map(|broker| broker.named_agencies())
            .unwrap_or_default();
        let accounts: BTreeMap<_, _> = settings
            .broker
            .iter()
            .flat_map(|broker| broker.accounts.values())
            .map(|account| (account.account_id.as_str(), account))
            .collect();
        let former = register.entries();
        let departed: BTreeMap<_, _> = former
            .iter()
            .filter(|entry| {
                !accounts.contains_key(entry.account_id.as_str())
                    && entry.account_id != pass.account_id
            })
            .map(|entry| (entry.account_id.as_str(), entry.name.as_str()))
            .collect();
        let mut places: Vec<_> = accounts
            .values()
            .map(|account| Place {
                name: &account.name,
                account_id: &account.account_id,
                agencies: named
                    .remove(&Some(account.name.as_str()))
                    .unwrap_or_default(),
            })
            .chain(departed.iter().map(|(account_id, name)| Place {
                name,
                account_id,
                agencies: BTreeSet::new(),
            }))
            .collect();
        places.sort_by_key(|place| place.name);

        let (entry_of, mut held) = (register.by_agency(), BTreeMap::<_, Vec<_>>::new());
        for id in in_force {
            let entry = entry_of(id);
            if let Some(entry) = &entry {
                self.know(Some(&entry.name), id, id);
            }
            held.entry(entry.map(|entry| entry.account_id))
                .or_default()
                .push(id.as_str());
        }
        let Some(setup_agency) = &settings.iam.setup_agency else {
            for place in &places {
                self.by_its_owner(pass, place, accounts.get(place.account_id).copied());
            }
            return Ok(());
        };

        // An account is noted before anything is made in it, so that no cut leaves agencies that nobody knows of.
        let registered: BTreeSet<_> = former
            .iter()
            .map(|entry| entry.account_id.as_str())
            .collect();
        let new = places
            .iter()
            .filter(|place| !registered.contains(place.account_id));
        let announced =
            new.flat_map(|place| Entry::all_of(place.name, place.account_id, [].into_iter()));
        register
            .keep(pass, &announced.chain(former.iter().cloned()).collect())
            .await?;

        let visits =
            other_accounts::visit_all(pass.terms, pass.caller, setup_agency, &places).await;
        interrupt::require_none()?;
        let mut has_stranger = false;
        for (place, visit) in places.iter().zip(visits) {
            let account = accounts.get(place.account_id).copied();
            let own_ids = held
                .get(&Some(place.account_id.to_owned()))
                .map_or(&[][..], Vec::as_slice);
            match visit {
                Ok(visit) => self.visited(pass, place, account.is_some(), visit),
                Err(error) => {
                    has_stranger |= !place.agencies.is_empty() && own_ids.is_empty();
                    self.not_visited(pass, place, account, own_ids, &error)?;
                }
            }
        }
        // An account that was not read, and whose agencies are not registered, may own any ID that nothing else explains.
        for id in held
            .get(&None)
            .into_iter()
            .flatten()
            .filter(|_| has_stranger)
        {
            if !self.rights.known.contains_key(*id) && !self.rights.wanted.contains_key(*id) {
                self.want(None, id, id);
            }
        }
        Ok(())
    }

    fn visited(
        &mut self,
        pass: &mut Reconciler<'_>,
        place: &Place<'_>,
        is_named: bool,
        visit: Visit,
    ) {
        for (name, id) in &visit.seen {
            self.know(Some(place.name), name, id);
        }
        for (name, id) in &visit.wanted {
            self.want(Some(place.name), name, id);
        }
        if is_named || visit.leftovers > 0 {
            self.entries.extend(Entry::all_of(
                place.name,
                place.account_id,
                visit.wanted.values().map(String::as_str),
            ));
        }
        pass.plan.add(visit.plan);
    }

    /// One that the settings name keeps its place in the broker's policy. One that has left them loses it all the same.
    fn not_visited(
        &mut self,
        pass: &mut Reconciler<'_>,
        place: &Place<'_>,
        account: Option<&Account>,
        held: &[&str],
        error: &anyhow::Error,
    ) -> Result<()> {
        let mut ids = Vec::new();
        if let Some(account) = account.filter(|_| !place.agencies.is_empty()) {
            ids.extend(
                held.iter()
                    .copied()
                    .chain(account.agency_ids.iter().map(String::as_str)),
            );
        }
        for id in &ids {
            self.want(Some(place.name), id, id);
        }
        if account.is_none() && error.downcast_ref().is_some_and(Closed::is_for_good) {
            let text = "forget this account, which has left the settings and is closed to \
                        iam.setup_agency; its owner must delete our agencies"
                .into();
            let difference = Difference {
                sign: Sign::Remove,
                account: Some(place.name.to_owned()),
                text,
                remedy: Remedy::Prune,
            };
            if pass.list(difference.clone())? {
                pass.done(&difference);
                return Ok(());
            }
        } else {
            pass.plan
                .failures
                .push(format!("{}: {error:#}", place.name));
        }
        self.entries
            .extend(Entry::all_of(place.name, place.account_id, ids.into_iter()));
        Ok(())
    }

    /// Without a setup agency, the settings' `agency_ids` are all that is known.
    fn by_its_owner(
        &mut self,
        pass: &mut Reconciler<'_>,
        place: &Place<'_>,
        account: Option<&Account>,
    ) {
        let name = place.name;
        let Some(account) = account else {
            return pass.note(format!(
                "{name}: it has left the settings; its owner should delete the agencies that \
                 trust this account"
            ));
        };
        let ids = if place.agencies.is_empty() {
            &[][..]
        } else {
            &account.agency_ids
        };
        for id in ids {
            self.want(Some(name), id, id);
        }
        self.entries.extend(Entry::all_of(
            name,
            place.account_id,
            ids.iter().map(String::as_str),
        ));
        if ids.len() < place.agencies.len() {
            let agencies = Vec::from_iter(place.agencies.iter().copied()).join(", ");
            pass.note(format!(
                "{} ({}): {agencies} must exist there, and be in \
                 broker.accounts.{name}.agency_ids. Its owner can run `fedbridge iam apply \
                 --account {name}`",
                account.label, account.account_id
            ));
        }
    }
}
