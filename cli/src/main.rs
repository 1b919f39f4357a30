//! The `fedbridge` command. Each verb is a module of `commands`, and what verbs share lies beside it.

mod aws;
mod binaries;
mod browser;
mod commands;
mod deployable;
mod disk;
mod fetch;
mod huawei_variables;
mod interrupt;
mod kubernetes;
mod load;
mod ownership;
mod release;
mod report;
mod routes;
mod server;
mod settings_file;
mod side_by_side;
mod supplied;
mod template_parameters;
mod terminal;
mod token;
mod ui;
mod values;
mod variables;

use std::process::ExitCode;
use std::sync::Arc;

use fedbridge_clouds::http::TrustedRoots;

#[tokio::main]
async fn main() -> ExitCode {
    TrustedRoots::trust_the_system(|| rustls_native_certs::load_native_certs().certs);
    commands::run(Arc::new(ui::Stdio), std::env::args_os()).await
}
