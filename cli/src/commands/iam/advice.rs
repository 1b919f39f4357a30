//! Notes on policies that the settings may name, and that are likely a mistake.

use fedbridge_shared::settings::IamSetup;

use super::reconciler::Reconciler;

/// Some of Huawei's roles work only beside others, which are never granted unasked.
pub(super) fn note_missing_dependencies(pass: &mut Reconciler<'_>) {
    let terms = pass.terms;
    for (setting, names) in listed_policies(&pass.settings().iam) {
        for policy in names
            .iter()
            .filter_map(|name| terms.system_policies.get(name))
            .flatten()
        {
            let mut missing = policy.depends_on();
            missing.retain(|needed| names.iter().all(|name| name != needed));
            if !missing.is_empty() {
                pass.note(format!(
                    "{:?} does not work without {missing:?}; add those to {setting}",
                    policy.name()
                ));
            }
        }
    }
}

/// That role may take every agency that trusts the broker's account, whatever the rules say.
pub(super) fn note_ways_to_the_setup_agency(pass: &mut Reconciler<'_>) {
    let setup = &pass.settings().iam;
    let Some(setup_agency) = &setup.setup_agency else {
        return;
    };
    for (setting, names) in listed_policies(setup) {
        if names.iter().any(|name| name == "Agent Operator") {
            pass.note(format!(
                "{setting} has \"Agent Operator\", so whoever gets it in this account can take \
                 {setup_agency} in every other, past all rules"
            ));
        }
    }
}

/// Each entry of `[iam.agencies]` and `[iam.groups]`: the name of its setting, and its policies.
fn listed_policies(setup: &IamSetup) -> impl Iterator<Item = (String, &Vec<String>)> {
    let tables = [("agencies", &setup.agencies), ("groups", &setup.groups)];
    tables.into_iter().flat_map(|(table, holders)| {
        let entry = move |(holder, names)| (format!("iam.{table}.{holder}"), names);
        holders.iter().map(entry)
    })
}
