//! `fedbridge customers list`, and what is shown of one customer.

use std::collections::BTreeMap;

use anyhow::Result;
use fedbridge_clouds::huawei::customers::{Customer, Filter, PartnerApi};
use fedbridge_shared::apps::CustomerRules;
use serde::Serialize;

use crate::ui::{Format, Sheet, Stream, Ui};

#[derive(Serialize)]
pub(super) struct Row {
    account_id: String,
    account_name: String,
    /// Absent unless the account is linked under our account type.
    sub: Option<String>,
    name: Option<String>,
    linked_at: Option<String>,
    verified: Option<bool>,
    frozen: Option<bool>,
}

impl Row {
    pub(super) fn new(rules: &CustomerRules, customer: Customer) -> Self {
        let is_ours = rules
            .account_type()
            .is_ok_and(|ours| customer.xaccount_type.as_deref() == Some(ours));
        Self {
            name: customer.name(),
            linked_at: customer.linked_at(),
            verified: customer.is_verified(),
            frozen: customer.is_frozen(),
            account_id: customer.customer_id,
            account_name: customer.account_name,
            sub: customer.xaccount_id.filter(|_| is_ours),
        }
    }

    pub(super) fn line(&self) -> String {
        line(
            &self.account_id,
            &self.account_name,
            self.sub.as_deref().unwrap_or("(not linked)"),
        )
    }

    fn cells(self) -> [String; 7] {
        let word = |flag: Option<bool>| flag.map(|flag| if flag { "yes" } else { "no" }.to_owned());
        let cells = [
            Some(self.account_id),
            Some(self.account_name),
            self.sub,
            self.name,
            self.linked_at,
            word(self.verified),
            word(self.frozen),
        ];
        cells.map(Option::unwrap_or_default)
    }
}

/// Scripts read these three fields.
pub(super) fn line(account_id: &str, account_name: &str, last: &str) -> String {
    format!("{account_id}  {account_name:32}  {last}").replace('\n', "\\n")
}

pub(super) async fn run(
    ui: &Ui,
    api: PartnerApi<'_>,
    rules: &CustomerRules,
    format: Option<Format>,
) -> Result<()> {
    let (mut by_name, mut pages) = (BTreeMap::new(), api.pages(Filter::All));
    while let Some(page) = pages.next().await? {
        for customer in page {
            by_name.insert(
                (customer.account_name.clone(), customer.customer_id.clone()),
                Row::new(rules, customer),
            );
        }
        ui.progress(format!(
            "read {} of {} customers",
            by_name.len(),
            pages.total()
        ));
    }
    let rows: Vec<_> = by_name.into_values().collect();
    let sheet = |rows: Vec<Row>| Sheet {
        columns: [
            "account_id",
            "account_name",
            "sub",
            "name",
            "linked_at",
            "verified",
            "frozen",
        ],
        rows: rows.into_iter().map(Row::cells).collect(),
    };
    match format.or(ui.is_terminal(Stream::Output).then_some(Format::Table)) {
        Some(Format::Json) => return ui.json(&rows),
        Some(Format::Csv) => return ui.data(&sheet(rows).csv()?),
        _ if rows.is_empty() => ui.tell("There are no customers."),
        Some(Format::Table) => return ui.data(&sheet(rows).table(&[])),
        None => rows.iter().for_each(|row| ui.say(row.line())),
    }
    Ok(())
}
