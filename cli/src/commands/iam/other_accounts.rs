//! What the owners of the broker's other accounts must create. Our credentials do not reach there.

use fedbridge_shared::settings::Settings;

use crate::ui::Ui;

pub(super) fn print(ui: &Ui, settings: &Settings) {
    let Some(broker) = settings
        .broker
        .as_ref()
        .filter(|broker| !broker.accounts.is_empty())
    else {
        return;
    };
    ui.say(format!(
        "\nThe owner of each account below must create its agencies, in IAM's old console under \
         Agencies: the type is Account,\nthe delegated account is yours ({}), and the permissions \
         are the owner's choice.",
        broker.account_id
    ));
    for account in broker.accounts.values() {
        let names: Vec<_> = account.agencies.keys().map(String::as_str).collect();
        ui.say(format!(
            "  {} ({}): {}",
            account.label,
            account.account_id,
            names.join(", ")
        ));
        if account.agency_ids.len() < names.len() {
            ui.say(format!(
                "    Then list their IDs in broker.accounts.{}.agency_ids, and apply again, so \
                 that the broker may assume them.",
                account.name
            ));
        }
    }
}
