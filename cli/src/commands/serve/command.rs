//! The flags, and the order in which the server's parts start and stop.

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use fedbridge_shared::functions::Function;
use fedbridge_shared::log::Audit;
use fedbridge_shared::settings::Settings;
use tokio::sync::watch;

use super::address::Address;
use super::admin::Admin;
use super::metrics::Metrics;
use super::rotation::{LastRun, Schedule};
use super::startup;
use super::startup::Startup;
use crate::ui::Ui;
use crate::{load, routes, server};

#[derive(clap::Args)]
#[command(after_help = r"Examples:
  fedbridge serve
  fedbridge serve --listen 8080 --rotate --admin-listen 8081

A port alone means 127.0.0.1. It speaks plain HTTP, so put a TLS proxy in front;
docs/guides/server.md shows how.")]
pub(crate) struct Args {
    /// The port, or the address and port, for sign-ins
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
    listen: String,
    /// Serve /healthz, /readyz and /metrics here; keep it private
    #[arg(long, value_name = "ADDR")]
    admin_listen: Option<String>,
    /// Rotate the keys, at the start and then every hour
    #[arg(long)]
    rotate: bool,
    /// For tests, which cannot wait an hour.
    #[arg(
        long,
        hide = true,
        default_value_t = 3600,
        value_parser = clap::value_parser!(u64).range(1..=3600)
    )]
    rotate_seconds: u64,
}

pub(crate) async fn run(ui: &Ui, args: Args, config: Option<&Path>) -> Result<ExitCode> {
    let public_address = Address::parse("--listen", &args.listen)?;
    let admin_address = match &args.admin_listen {
        Some(text) => Some(Address::parse("--admin-listen", text)?),
        None => None,
    };
    let mut runtime = load::unattended_runtime(ui, settings(ui, config)?).await?;
    let public_url = runtime.settings.public_url()?.to_owned();
    let metrics = Arc::new(Metrics::new(&runtime.settings, runtime.logger.sink));
    runtime.logger.sink = metrics.clone();
    let runtime = Arc::new(runtime);

    let signal = server::stop_signal()?;
    let listener = public_address.bind().await?;
    let admin_listener = match admin_address {
        Some(address) => Some(address.bind().await?),
        None => None,
    };
    let started = Startup {
        public: listener.local_addr()?,
        admin: admin_listener
            .as_ref()
            .map(|listener| listener.local_addr())
            .transpose()?,
        rotates: args.rotate,
    };
    ui.tell(format!("listening on {} for {public_url}", started.public));
    if let Some(address) = started.admin {
        ui.tell(format!("/healthz, /readyz and /metrics are on {address}"));
    }
    runtime.warn_of_metadata();
    // A slow store must not hold up the start.
    tokio::spawn(startup::report(ui.clone(), runtime.clone(), started));

    let last_run = Arc::new(LastRun::default());
    let period = Duration::from_secs(args.rotate_seconds);
    let schedule = args
        .rotate
        .then(|| Schedule::start(&runtime, period, last_run.clone()));

    let (stopper, stopped) = watch::channel(());
    let stop = || {
        let mut stopped = stopped.clone();
        async move { drop(stopped.changed().await) }
    };
    let monitoring = async {
        if let Some(listener) = admin_listener {
            let admin = Admin::new(runtime.clone(), metrics.clone(), last_run);
            admin.serve(listener, stop()).await;
        }
    };
    let stopping = async {
        signal.await;
        // Here, and not in the task: the second signal may come before that first runs.
        if let Ok(next) = server::stop_signal() {
            tokio::spawn(exit_at(next, ui.clone()));
        }
        // Sign-ins go on meanwhile, since a run may take minutes.
        if let Some(schedule) = schedule {
            schedule.finish(ui).await;
        }
        stopper.send_replace(());
    };
    let timer = metrics.clone();
    let observe = move |audit: &Audit, time| timer.time_request(audit, time);
    let sign_ins = routes::serve(listener, runtime.clone(), observe, stop());
    tokio::join!(sign_ins, monitoring, stopping);
    Ok(ExitCode::SUCCESS)
}

/// Broken metadata fails only its own app, as in the functions. With nothing left to serve, it fails the start.
fn settings(ui: &Ui, config: Option<&Path>) -> Result<Settings> {
    let settings = Settings::load_to_serve(config, &load::variables(ui))?;
    let serves_others = [
        Function::MeetingSignature,
        Function::FederationUrl,
        Function::Customer,
    ]
    .into_iter()
    .any(|function| settings.is_on(function));
    let faults: Vec<_> = settings.faults().cloned().collect();
    match faults.first() {
        Some(fault) if faults.len() == settings.apps.len() && !serves_others => {
            Err(fault.clone().into())
        }
        _ => Ok(settings),
    }
}

async fn exit_at(signal: impl Future<Output = ()>, ui: Ui) {
    signal.await;
    ui.error("stopped by a second signal, with work unfinished");
    // Returning from `main` would wait for rotation's thread.
    std::process::exit(1);
}
