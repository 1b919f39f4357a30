//! What one account's IAM holds, read once for each pass.

use std::collections::BTreeMap;

use anyhow::Result;
use fedbridge_clouds::huawei::iam::Caller;
use fedbridge_clouds::huawei::iam::directory::{self, Kind, Object};
use fedbridge_clouds::huawei::iam::federation::{self, Described};
use fedbridge_clouds::huawei::iam::grants::{self, Grant};
use fedbridge_shared::settings::IamSetup;

/// A policy names an agency by this and its ID.
pub(super) const AGENCY_URI: &str = "/iam/agencies/";

#[derive(Default)]
pub(super) struct Stock {
    agencies: Vec<Object>,
    policies: Vec<Object>,
    groups: Vec<Object>,
    users: Vec<Object>,
    pub(super) providers: Vec<Described>,
    pub(super) grants: Vec<Grant>,
}

/// Huawei's own policies that the settings name, by name. They are the same in every account.
pub(super) type SystemPolicies = BTreeMap<String, Vec<Object>>;

impl Stock {
    /// In the other accounts we make only agencies.
    pub(super) async fn of_another_account(caller: Caller<'_>) -> Result<Self> {
        Ok(Self {
            agencies: directory::all(caller, Kind::Agency).await?,
            policies: directory::all(caller, Kind::Policy).await?,
            grants: grants::all(caller, Kind::Agency).await?,
            ..Self::default()
        })
    }

    pub(super) async fn of_our_account(caller: Caller<'_>) -> Result<Self> {
        let mut stock = Self::of_another_account(caller).await?;
        stock.groups = directory::all(caller, Kind::Group).await?;
        stock.users = directory::all(caller, Kind::User).await?;
        stock.providers = federation::providers(caller).await?;
        stock.grants.extend(grants::all(caller, Kind::Group).await?);
        Ok(stock)
    }

    pub(super) fn all(&self, kind: Kind) -> &[Object] {
        match kind {
            Kind::Group => &self.groups,
            Kind::User => &self.users,
            Kind::Agency => &self.agencies,
            Kind::Policy => &self.policies,
        }
    }

    pub(super) fn held_by(&self, id: &str) -> Vec<Grant> {
        self.grants
            .iter()
            .filter(|grant| grant.holder == id)
            .cloned()
            .collect()
    }

    /// The policies that are named `{stem}-1`, `{stem}-2` and so on, by that number.
    pub(super) fn numbered(&self, stem: &str) -> Vec<(usize, Object)> {
        let number = |policy: &Object| {
            let number: usize = policy
                .name()
                .strip_prefix(stem)?
                .strip_prefix('-')?
                .parse()
                .ok()?;
            (policy.name() == format!("{stem}-{number}")).then(|| (number, policy.clone()))
        };
        self.policies.iter().filter_map(number).collect()
    }
}

pub(super) async fn system_policies(
    caller: Caller<'_>,
    setup: &IamSetup,
) -> Result<SystemPolicies> {
    let mut found = SystemPolicies::new();
    for name in setup
        .agencies
        .values()
        .chain(setup.groups.values())
        .flatten()
    {
        if !found.contains_key(name) {
            found.insert(
                name.clone(),
                directory::find_system_policies(caller, name).await?,
            );
        }
    }
    Ok(found)
}
