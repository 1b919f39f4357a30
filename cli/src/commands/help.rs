//! The first page of `--help`, with the verbs grouped by who uses them.

use clap::Command;

pub(super) const GROUPS: [(&str, &[&str]); 5] = [
    ("To look around", &["demo", "simulator"]),
    (
        "For whoever sets it up",
        &[
            "init", "try", "metadata", "iam", "deploy", "package", "schema",
        ],
    ),
    (
        "For whoever keeps it running",
        &["serve", "check", "access", "keys", "inspect"],
    ),
    ("For a partner", &["customers"]),
    (
        "For everyone who signs in",
        &[
            "login",
            "whoami",
            "exec",
            "console",
            "logout",
            "credentials",
            "completions",
        ],
    ),
];

const EXAMPLES: &str = r"Examples:
  fedbridge demo                      try every flow, with no account
  fedbridge init                      write the settings
  fedbridge try                       run one sign-in through your site
  fedbridge deploy                    put them to work on AWS or FunctionGraph
  fedbridge check                     find what would break a sign-in

Exit status: 0 for success, 1 for a failure or a failed check, 2 for wrong usage.
NO_COLOR turns colour off.";

/// clap has one heading for all subcommands, so the list is written here, from their own descriptions.
pub(super) fn grouped(command: Command) -> Command {
    let styles = command.get_styles();
    let (heading, literal) = (styles.get_header(), styles.get_literal());
    let mut list = String::new();
    for (title, names) in GROUPS {
        list += &format!("{heading}{title}:{heading:#}\n");
        for name in names {
            let about = command.find_subcommand(name).and_then(Command::get_about);
            let about = about.map(ToString::to_string).unwrap_or_default();
            list += &format!("  {literal}{name:12}{literal:#} {about}\n");
        }
        list.push('\n');
    }
    let template = format!(
        "{{about-with-newline}}\n{{usage-heading}} \
         {{usage}}\n\n{list}{heading}Options:{heading:#}\n{{options}}{{after-help}}"
    );
    command.help_template(template).after_help(EXAMPLES)
}
