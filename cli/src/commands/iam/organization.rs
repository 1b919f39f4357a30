//! `fedbridge iam accounts`.

use std::collections::BTreeSet;

use anyhow::Result;
use fedbridge_clouds::huawei::iam::Caller;
use fedbridge_clouds::huawei::organizations::{self, Member};
use fedbridge_shared::settings::Settings;

use crate::ui::Ui;

/// The settings' limit, less room for a number.
const NAME_CHARS: usize = 58;

/// An account that the settings have already keeps its name, label and tags.
pub(super) async fn print(ui: &Ui, settings: &Settings, caller: Caller<'_>) -> Result<()> {
    let mut members = organizations::accounts(caller, &settings.huawei.iam_url).await?;
    members.retain(|member| settings.huawei.account_id.as_ref() != Some(&member.id));
    members.sort_by(|one, other| one.name.cmp(&other.name));
    let known: Vec<_> = settings
        .broker
        .iter()
        .flat_map(|broker| broker.accounts.values())
        .collect();
    let mut taken: BTreeSet<_> = known.iter().map(|account| account.name.clone()).collect();
    let mut tables = Vec::new();
    for member in &members {
        if member.status != "active" {
            ui.note(format!(
                "{:?} is left out, since its status is {:?}",
                member.name, member.status
            ));
            continue;
        }
        let (name, label, tags) = match known.iter().find(|account| account.account_id == member.id)
        {
            Some(account) => (
                account.name.clone(),
                &account.label,
                account.tags.as_slice(),
            ),
            None => (free_name(member, &mut taken), &member.name, &[][..]),
        };
        let mut table = toml_edit::Table::new();
        table.insert("account_id", toml_edit::value(&member.id));
        if *label != name {
            table.insert("label", toml_edit::value(label));
        }
        if !tags.is_empty() {
            table.insert("tags", toml_edit::value(toml_edit::Array::from_iter(tags)));
        }
        tables.push(format!("[broker.accounts.{name}]\n{table}"));
    }
    if tables.is_empty() {
        ui.note("the organisation has no active account beside this one");
    }
    ui.data(&tables.join("\n"))
}

fn free_name(member: &Member, taken: &mut BTreeSet<String>) -> String {
    let words = |text: &str| {
        let words = text
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .filter(|word| !word.is_empty());
        words
            .collect::<Vec<_>>()
            .join("-")
            .chars()
            .take(NAME_CHARS)
            .collect::<String>()
    };
    let stem = Some(words(&member.name))
        .filter(|stem| !stem.is_empty())
        .unwrap_or("account".into());
    let numbered = (2..).map(|number| format!("{stem}-{number}"));
    [stem.clone()]
        .into_iter()
        .chain(numbered)
        .find(|name| taken.insert(name.clone()))
        .unwrap_or_default()
}
