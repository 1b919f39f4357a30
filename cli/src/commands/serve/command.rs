//! The flags, and the order in which the server's parts start and stop.

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use fedbridge_shared::log::Event;
use ipnet::IpNet;
use tokio::sync::watch;

use super::address::Address;
use super::admin::Admin;
use super::capacity::Capacity;
use super::live::{Live, Loaded};
use super::metrics::Metrics;
use super::proxies;
use super::reload::{self, Reloader};
use super::rotation::{LastRun, Schedule};
use super::sign_ins::SignIns;
use super::startup::{self, Startup};
use super::streams::Streams;
use crate::release::RELEASE;
use crate::server::{self, Room};
use crate::ui::Ui;

#[derive(clap::Args)]
#[command(after_help = r"Examples:
  fedbridge serve
  fedbridge serve --listen 8080 --rotate --admin-listen 8081

A port alone means 127.0.0.1. It speaks plain HTTP, so put a TLS proxy in front;
docs/guides/server.md shows how. SIGHUP loads the settings again.")]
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
    /// Believe X-Forwarded-For from this address or network, as from loopback; may be repeated
    #[arg(long, value_name = "CIDR", value_delimiter = ',', value_parser = proxies::network)]
    trusted_proxy: Vec<IpNet>,
    /// For tests, which cannot wait two minutes.
    #[arg(long, hide = true)]
    idle_seconds: Option<u64>,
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
    let (signal, reload_signals) = (server::stop_signal()?, server::reload_signals()?);
    let streams = Streams::default();
    let ui = &Ui::new(Arc::new(streams.clone()), ui.is_verbose());
    let metrics = Arc::new(Metrics::new(Arc::new(streams.clone())));
    let runtime = reload::runtime(ui, config, metrics.clone()).await?;
    metrics.expect(&runtime.settings);
    let live = Live::new(Loaded::new(runtime));

    let capacity = Capacity::find(args.idle_seconds.map(Duration::from_secs));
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
    let first = live.get();
    let (audit, path) = (
        first.runtime.context().audit,
        first.runtime.settings.path.clone(),
    );
    audit.log(Event::Start(RELEASE));
    ui.tell(format!(
        "listening on {} for {}",
        started.public,
        first.runtime.settings.public_url()?
    ));
    if let Some(address) = started.admin {
        ui.tell(format!("/healthz, /readyz and /metrics are on {address}"));
    }
    first.runtime.warn_of_metadata();
    // A slow store must not hold up the start.
    tokio::spawn(startup::report(ui.clone(), first, started));

    let room = Room::new(capacity.limits, move |problem| audit.warn(&problem));
    let last_run = Arc::new(LastRun::default());
    let period = Duration::from_secs(args.rotate_seconds);
    let schedule = args
        .rotate
        .then(|| Schedule::start(live.clone(), period, last_run.clone()));
    let reloader = Reloader {
        ui: ui.clone(),
        path,
        live: live.clone(),
        metrics: metrics.clone(),
    };

    let (stopper, stopped) = watch::channel(());
    let stop = || {
        let mut stopped = stopped.clone();
        async move { drop(stopped.changed().await) }
    };
    let admin = Admin {
        live: live.clone(),
        metrics: metrics.clone(),
        last_run,
        room: room.clone(),
        streams: streams.clone(),
        rotates: args.rotate,
    };
    let monitoring = async {
        if let Some(listener) = admin_listener {
            admin.serve(listener, stop()).await;
        }
    };
    let stopping = async {
        tokio::select! { () = signal => {}, () = reloader.run(reload_signals) => {} }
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
    let sign_ins = SignIns::new(
        live,
        metrics,
        args.trusted_proxy,
        capacity.requests_of_a_flow,
    );
    let handle = move |request| sign_ins.clone().respond(request);
    let serving = tokio::spawn(server::run(listener, room, handle, stop()));
    tokio::join!(serving, monitoring, stopping).0?;
    if !streams.finish().await {
        ui.error("stopped with lines of the log unwritten");
        return Ok(ExitCode::FAILURE);
    }
    Ok(ExitCode::SUCCESS)
}

async fn exit_at(signal: impl Future<Output = ()>, ui: Ui) {
    signal.await;
    ui.error("stopped by a second signal, with work unfinished");
    // Returning from `main` would wait for rotation's thread.
    std::process::exit(1);
}
