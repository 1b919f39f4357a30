//! `fedbridge schema`: the JSON Schema of the settings. A test in `tests/flows` writes it, from the reader itself.

use std::process::ExitCode;

use crate::ui::Ui;

pub(super) fn run(ui: &Ui) -> ExitCode {
    include_str!("schema.json")
        .lines()
        .for_each(|line| ui.say(line));
    ExitCode::SUCCESS
}
