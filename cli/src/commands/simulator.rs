//! `fedbridge simulator`: a simulated Huawei Cloud alone, to rehearse going live with your own site.

use std::process::ExitCode;

use anyhow::{Context, Result};
use fedbridge_simulator::{Huawei, HuaweiOptions};
use tokio::net::TcpListener;

use crate::server;
use crate::ui::Ui;

#[derive(clap::Args)]
#[command(after_help = r"Example:
  fedbridge simulator &
  fedbridge init --huawei-url http://127.0.0.1:9000")]
pub(crate) struct Args {
    /// The port to listen on, on loopback
    #[arg(long, default_value_t = 9000)]
    port: u16,
}

pub(crate) async fn run(ui: &Ui, args: Args) -> Result<ExitCode> {
    let stop = server::stop_signal()?;
    let listener = TcpListener::bind(("127.0.0.1", args.port))
        .await
        .with_context(|| {
            format!(
                "cannot listen on port {}; choose another with --port",
                args.port
            )
        })?;
    let url = format!("http://{}", listener.local_addr()?);
    let huawei = Huawei::new(HuaweiOptions::new(&url))?;
    ui.say(format!(
        "A simulated Huawei Cloud is at {url}, and its Partner Center at {url}/partner-center"
    ));
    tokio::spawn(fedbridge_simulator::serve(listener, move |request| {
        huawei.handle(request)
    }));
    stop.await;
    Ok(ExitCode::SUCCESS)
}
