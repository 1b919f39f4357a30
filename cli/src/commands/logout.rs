//! `fedbridge logout`.

use std::process::ExitCode;

use anyhow::Result;

use crate::terminal::SavedLogin;
use crate::terminal::profile::{self, SavedProfile};
use crate::ui::Ui;

pub(crate) fn run(ui: &Ui) -> Result<ExitCode> {
    // A failure in one place must not leave the credentials in the others.
    let mut outcomes = vec![SavedLogin::forget_all(ui).map(|count| count > 0)];
    for name in profile::all_names()? {
        outcomes.push(SavedProfile::new(&name)?.forget_keys(ui, false));
    }
    let removed: Vec<_> = outcomes.into_iter().collect::<Result<_>>()?;
    ui.tell(match removed.contains(&true) {
        true => {
            "Every login and key on this computer is forgotten. A copy that was made of one works \
             until it ends."
        }
        false => "No login or key was saved.",
    });
    Ok(ExitCode::SUCCESS)
}
