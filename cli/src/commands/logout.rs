//! `fedbridge logout`.

use std::process::ExitCode;

use anyhow::Result;

use crate::terminal::profile::{self, SavedProfile};
use crate::terminal::{Removal, SavedLogin};
use crate::ui::Ui;

pub(crate) fn run(ui: &Ui) -> Result<ExitCode> {
    // A failure in one place must not leave the credentials in the others.
    let of_logins = |count| {
        if count > 0 {
            Removal::Removed
        } else {
            Removal::WasAbsent
        }
    };
    let mut outcomes = vec![SavedLogin::forget_all(ui).map(of_logins)];
    for name in profile::all_names()? {
        outcomes.push(SavedProfile::new(&name)?.forget_keys(ui, false));
    }
    let removals: Vec<_> = outcomes.into_iter().collect::<Result<_>>()?;
    ui.tell(if removals.contains(&Removal::Unknown) {
        "No login is saved now, and no key in a file. No keyring is in use here, so a profile's \
         keys in one stay there."
    } else if removals.contains(&Removal::Removed) {
        "Every login and key on this computer is forgotten. A copy that was made of one works \
         until it ends."
    } else {
        "No login or key was saved."
    });
    Ok(ExitCode::SUCCESS)
}
