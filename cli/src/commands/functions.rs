//! `fedbridge functions`: what each function may use, for the tests of the templates' policies.

use std::process::ExitCode;

use anyhow::Result;
use fedbridge_protocol::keys::Secret;
use fedbridge_shared::functions::{Function, Names, Right};
use serde_json::{Map, json};

use crate::ui::Ui;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The names of all apps
    #[arg(long, value_delimiter = ',')]
    apps: Vec<String>,
    /// The names of the apps that have token_metadata
    #[arg(long, value_delimiter = ',')]
    token_apps: Vec<String>,
    /// The sources of users beside [login]
    #[arg(long, value_delimiter = ',')]
    sources: Vec<String>,
}

pub(crate) fn run(ui: &Ui, args: &Args) -> Result<ExitCode> {
    let names = Names {
        sources: args.sources.iter().map(String::as_str).collect(),
        apps: args.apps.iter().map(String::as_str).collect(),
        token_apps: args.token_apps.iter().map(String::as_str).collect(),
    };
    let mut functions = Map::new();
    for function in Function::ALL {
        let secrets: Vec<_> = function
            .secrets(&names)
            .iter()
            .map(Secret::to_string)
            .collect();
        let writes_marks = function.rights().contains(&Right::Replay);
        functions.insert(
            function.name().into(),
            json!({"secrets": secrets, "replay": writes_marks}),
        );
    }
    ui.json(&functions)?;
    Ok(ExitCode::SUCCESS)
}
