use clap::CommandFactory;

use crate::commands::{Cli, help};

#[test]
fn each_verb_is_in_one_group() {
    let command = Cli::command();
    let shown = command.get_subcommands().filter(|verb| !verb.is_hide_set());
    let mut verbs: Vec<_> = shown.map(|verb| verb.get_name()).collect();
    let mut grouped: Vec<_> = help::GROUPS
        .iter()
        .flat_map(|(_, names)| *names)
        .copied()
        .collect();
    verbs.sort_unstable();
    grouped.sort_unstable();
    assert_eq!(verbs, grouped);
}
