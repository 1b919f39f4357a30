//! One pass over all that the settings name, from the broker's own account.

use std::collections::BTreeSet;

use anyhow::Result;
use fedbridge_clouds::huawei::iam::Caller;
use fedbridge_clouds::huawei::iam::directory::Kind;
use fedbridge_shared::settings::Settings;

use super::broker::Broker;
use super::plan::Plan;
use super::reach::Reach;
use super::reconciler::{Reconciler, Terms};
use super::register::Register;
use super::stock::Stock;
use super::ties::Others;
use super::{advice, grantees, leftovers, proof, provider};

/// Identity providers come late, so that nobody can sign in before their groups are there. Deletions come last.
pub(super) async fn reconcile(
    mut terms: Terms<'_>,
    caller: Caller<'_>,
    account_id: &str,
) -> Result<Plan> {
    let stock = read_our_account(&mut terms, caller).await?;
    let mut pass = Reconciler::new(&terms, caller, (None, account_id), stock);
    let settings = pass.settings();
    advice::note_missing_dependencies(&mut pass);
    advice::note_ways_to_the_setup_agency(&mut pass);
    grantees::groups(&mut pass).await?;

    let (names, brokers) = own_agencies(settings);
    let mut reach = Reach::default();
    for agency in pass.stock.all(Kind::Agency) {
        reach.know(None, agency.name(), &agency.id);
    }
    for (name, id) in grantees::agencies(&mut pass, &names, account_id).await? {
        if brokers.contains(name.as_str()) {
            reach.want(None, &name, &id);
        }
    }
    let (broker, mut register) = (Broker::read(&pass)?, Register::read(&pass));
    let registers: Vec<_> = register.policy_ids().collect();
    reach
        .add_other_accounts(&mut pass, &mut register, &broker.policies.in_force())
        .await?;
    if settings.iam.setup_agency.is_none()
        && settings
            .broker
            .as_ref()
            .is_some_and(|broker| !broker.accounts.is_empty())
    {
        pass.plan
            .not_compared
            .push("the agencies in the other accounts, since iam.setup_agency is not set".into());
    }

    // Whichever policy is in force when a run is cut, the register explains it.
    register
        .keep(
            &mut pass,
            &register.entries().union(&reach.entries).cloned().collect(),
        )
        .await?;
    let mut in_use = broker.set_up(&mut pass, &reach.rights).await?;
    register.keep(&mut pass, &reach.entries).await?;
    in_use.ids.extend(registers);

    for app in settings.apps.values() {
        if let Some(profile) = app.profile.iam() {
            provider::set_up(&mut pass, app, profile).await?;
        }
    }
    leftovers::agencies(&mut pass, &names, account_id).await?;
    leftovers::others(&mut pass, &in_use).await?;
    pass.finish().await
}

/// It also settles which marks are ours, and what others have tied to our objects.
pub(super) async fn read_our_account(terms: &mut Terms<'_>, caller: Caller<'_>) -> Result<Stock> {
    let stock = Stock::of_our_account(caller).await?;
    proof::look_for_our_keys(&mut terms.marks, terms.runtime, caller, &stock).await?;
    terms.others = Others::in_stock(&stock, &terms.marks);
    Ok(stock)
}

/// The agencies that the broker's own account must have, and those of them that the broker may take.
fn own_agencies(settings: &Settings) -> (BTreeSet<&str>, BTreeSet<&str>) {
    let described: BTreeSet<_> = settings.iam.agencies.keys().map(String::as_str).collect();
    let Some(broker) = &settings.broker else {
        return (described, BTreeSet::new());
    };
    let named = broker.named_agencies().remove(&None).unwrap_or_default();
    if broker.matches_by_name {
        let open = described
            .iter()
            .copied()
            .filter(|name| !broker.is_reserved(name))
            .collect();
        (described, open)
    } else if broker.has_named_rules || settings.iam.setup_agency.is_some() {
        // `[iam.agencies]` then describes the agencies of every account, and the rules say which has which.
        (named.clone(), named)
    } else {
        (&described | &named, named)
    }
}
