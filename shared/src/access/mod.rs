//! Who may take which agency. It does no I/O, so the broker enforces and the command explains with the same code.

use std::collections::{BTreeMap, BTreeSet};

use fedbridge_protocol::identity::{Groups, Member};
use fedbridge_protocol::{Code, Quoted, Refusal};
use serde::{Deserialize, Serialize};

use crate::settings::{Account, Broker};

/// The names of one user's agencies in the broker's own account.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct OwnAgencies(BTreeSet<String>);

/// One user's agencies in every account.
pub struct Allowed<'a> {
    pub own: &'a OwnAgencies,
    pub broker: &'a Broker,
    pub member: &'a Member,
}

/// No link or key is made without one, and only [`Allowed::permit`] makes one.
pub struct Permit<'a> {
    account: Option<&'a Account>,
    agency: &'a str,
    member: &'a Member,
}

impl OwnAgencies {
    /// Every way in calls this first, so it also enforces `require_acr`, for all accounts. `None` means that the
    /// settings list no agencies, and [`Self::named_like_groups`] decides.
    pub fn of(broker: &Broker, member: &Member) -> Result<Option<Self>, Refusal> {
        broker.required_acr.admit(member)?;
        let table = broker.agencies.as_ref();
        Ok(table.map(|table| Self(open_to(member, table).map(String::from).collect())))
    }

    /// Those of IAM's agencies that have the name of one of the user's groups.
    pub fn named_like_groups<'a>(
        member: &Member,
        in_iam: impl Iterator<Item = &'a String>,
    ) -> Self {
        let groups: BTreeSet<_> = member.groups().iter().collect();
        Self(
            in_iam
                .filter(|name| groups.contains(name))
                .cloned()
                .collect(),
        )
    }
}

impl<'a> Allowed<'a> {
    /// Each account in which the user has an agency, with those agencies. The broker's own is `None`, and comes first.
    pub fn by_account(&self) -> Vec<(Option<&'a Account>, Vec<&'a str>)> {
        let mut all = vec![(
            None,
            self.own.0.iter().map(String::as_str).collect::<Vec<_>>(),
        )];
        for account in self.broker.accounts.values() {
            all.push((
                Some(account),
                open_to(self.member, &account.agencies).collect(),
            ));
        }
        all.retain(|(_, agencies)| !agencies.is_empty());
        all
    }

    /// Without `account`, the broker's own.
    pub fn permit(&self, account: Option<&str>, agency: &'a str) -> Result<Permit<'a>, Refusal> {
        let permit = |account| Permit {
            account,
            agency,
            member: self.member,
        };
        let permitted = match account {
            None => self.own.0.contains(agency).then(|| permit(None)),
            Some(name) => self
                .in_other_account(name, agency)
                .map(|account| permit(Some(account))),
        };
        permitted.ok_or_else(|| {
            let place = account
                .map(|name| format!(" of the account {}", Quoted(name)))
                .unwrap_or_default();
            Code::AgencyNotPermitted.because(format!(
                "the agency {}{place} is not the user's, is unknown or has expired; {}",
                Quoted(agency),
                self.member.describe_groups()
            ))
        })
    }

    /// The user with only the groups that open an agency in another account.
    pub fn member_for_other_accounts(&self) -> Member {
        let mut named = BTreeSet::new();
        for groups in self
            .broker
            .accounts
            .values()
            .flat_map(|account| account.agencies.values())
        {
            if let Groups::Listed(listed) = groups {
                named.extend(listed.iter().map(String::as_str));
            }
        }
        self.member.keeping(|group| named.contains(group))
    }

    fn in_other_account(&self, name: &str, agency: &str) -> Option<&'a Account> {
        let account = self.broker.accounts.get(name)?;
        account
            .agencies
            .get(agency)?
            .includes(self.member)
            .then_some(account)
    }
}

fn open_to<'a>(
    member: &'a Member,
    agencies: &'a BTreeMap<String, Groups>,
) -> impl Iterator<Item = &'a str> {
    agencies
        .iter()
        .filter(|(_, groups)| groups.includes(member))
        .map(|(name, _)| name.as_str())
}

impl Permit<'_> {
    pub fn account(&self) -> Option<&Account> {
        self.account
    }

    pub fn agency(&self) -> &str {
        self.agency
    }

    pub fn user_id(&self) -> &str {
        self.member.id()
    }
}
