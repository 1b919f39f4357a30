//! The verbs, one module each. None uses another.

mod access;
mod check;
mod completions;
mod console;
mod credentials;
mod customers;
mod demo;
mod deploy;
mod exec;
mod functions;
mod help;
mod iam;
mod init;
mod inspect;
mod keys;
mod login;
mod logout;
mod metadata;
mod package;
mod schema;
mod serve;
mod simulator;
#[cfg(test)]
mod tests;
mod trial;
mod whoami;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::interrupt::Interrupted;
use crate::release::RELEASE;
use crate::ui::{Console, Ui};

/// Signs your users in to Huawei Cloud.
#[derive(Parser)]
#[command(name = "fedbridge", version = &*RELEASE.to_string().leak())]
struct Cli {
    /// The settings [default: $FEDBRIDGE_CONFIG, else fedbridge.toml beside the program or in this folder]
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Show each outside call on standard error, without its query, headers or body
    #[arg(long, global = true)]
    verbose: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run every flow on loopback against a simulated Huawei Cloud
    Demo(demo::Args),
    /// Start or add a flow: write its settings, make its keys, and lead through the upload
    Init(Box<init::Flags>),
    /// Run one sign-in through your site on this machine, and show each check
    Try(trial::Args),
    /// Create the keys, package, deploy to AWS or FunctionGraph, and check
    Deploy(deploy::Args),
    /// Find what would break a sign-in
    Check(check::Args),
    /// Create, store and rotate keys
    #[command(subcommand)]
    Keys(keys::Command),
    /// Print the file to upload to Huawei, or to another service provider
    Metadata(metadata::Args),
    /// Run the functions' handlers as a plain HTTP server
    Serve(serve::Args),
    /// Write the functions' zips and the templates' parameters
    Package(package::Args),
    /// Print the settings' JSON Schema, for editors
    #[command(after_help = "Example:\n  fedbridge schema > fedbridge.schema.json")]
    Schema,
    /// Explain a captured SAML message or JWT, and why it would be refused
    Inspect(inspect::Args),
    /// Sign in once, for a day's work in the terminal
    Login(login::Args),
    /// Say who you are, until when, and what you may take
    Whoami(whoami::Args),
    /// Run a command with temporary keys, as a person or as a CI job
    Exec(exec::Args),
    /// Open Huawei's console
    Console(console::Args),
    /// Forget every login and key on this computer
    #[command(after_help = "Example:\n  fedbridge logout")]
    Logout,
    /// Print temporary keys for one app or agency
    Credentials(credentials::Args),
    /// Say who may take which agency, and why
    #[command(subcommand)]
    Access(access::Command),
    /// Make IAM match the settings: identity providers, groups, agencies and the broker's user
    #[command(subcommand)]
    Iam(iam::Command),
    /// Create and look up a partner's customers
    Customers(customers::Args),
    /// Run only the simulated Huawei Cloud, for a rehearsal
    Simulator(simulator::Args),
    /// Print what each function may use
    #[command(hide = true)]
    Functions(functions::Args),
    /// Print a shell's completion script
    #[command(after_help = r"Example:
  fedbridge completions bash > ~/.local/share/bash-completion/completions/fedbridge")]
    Completions { shell: clap_complete::Shell },
}

/// Wrong usage, `--help` and `--version` end the process here.
pub(crate) async fn run(
    console: Arc<dyn Console>,
    arguments: impl IntoIterator<Item = OsString>,
) -> ExitCode {
    let matches = help::grouped(Cli::command()).get_matches_from(arguments);
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let ui = Ui::new(console, cli.verbose);
    let outcome = dispatch(&ui, cli.command, cli.config.as_deref()).await;
    let outcome = outcome.and_then(|status| ui.require_written().map(|()| status));
    outcome.unwrap_or_else(|error| {
        ui.error(format_args!("{error:#}"));
        match error.downcast_ref() {
            Some(Interrupted(signal)) => signal.status().into(),
            None => ExitCode::FAILURE,
        }
    })
}

async fn dispatch(ui: &Ui, command: Command, config: Option<&Path>) -> Result<ExitCode> {
    match command {
        Command::Access(command) => access::run(ui, command, config),
        Command::Demo(args) => demo::run(ui, args).await,
        Command::Init(flags) => init::run(ui, &flags, config).await,
        Command::Try(args) => trial::run(ui, args, config).await,
        Command::Deploy(args) => deploy::run(ui, args, config).await,
        Command::Check(args) => check::run(ui, args, config).await,
        Command::Keys(command) => keys::run(ui, command, config).await,
        Command::Metadata(args) => metadata::run(ui, args, config).await,
        Command::Serve(args) => serve::run(ui, args, config).await,
        Command::Package(args) => package::run(ui, args, config),
        Command::Schema => Ok(schema::run(ui)),
        Command::Inspect(args) => inspect::run(ui, args, config).await,
        Command::Credentials(args) => credentials::run(ui, args).await,
        Command::Login(args) => login::run(ui, args).await,
        Command::Whoami(args) => whoami::run(ui, args).await,
        Command::Exec(args) => exec::run(ui, args).await,
        Command::Console(args) => console::run(ui, args).await,
        Command::Logout => logout::run(ui),
        Command::Iam(command) => iam::run(ui, command, config).await,
        Command::Customers(args) => customers::run(ui, args, config).await,
        Command::Simulator(args) => simulator::run(ui, args).await,
        Command::Functions(args) => functions::run(ui, &args),
        Command::Completions { shell } => completions::run(ui, shell, Cli::command()),
    }
}
