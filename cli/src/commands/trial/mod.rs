//! `fedbridge try`: one sign-in on loopback, through the real site. Nothing goes to the service provider.

mod outcome;
mod page;
mod recorder;
mod setup;
mod sign_in;

use std::ops::ControlFlow;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use fedbridge_shared::Route;
use tokio::net::TcpListener;
use tokio::sync::mpsc;

use self::sign_in::Trial;
use crate::ui::Ui;
use crate::{browser, server};

#[derive(clap::Args)]
#[command(after_help = r"Examples:
  fedbridge try
  fedbridge try staff --localhost
  fedbridge try --source feishu

It needs no deployment. The exit status is 1 if a check fails.")]
pub(crate) struct Args {
    /// The app, as in [apps.APP] [default: the only one, or partner]
    app: Option<String>,
    /// The source of users to sign in at, as in [sources.NAME]
    #[arg(long, value_name = "NAME", default_value = "login")]
    source: String,
    /// The port to listen on
    #[arg(long, default_value_t = 8765)]
    port: u16,
    /// Use the name localhost, for a provider that refuses 127.0.0.1
    #[arg(long)]
    localhost: bool,
    /// Print the link, and open no browser
    #[arg(long)]
    no_browser: bool,
    /// How long to wait for the sign-in
    #[arg(long, value_name = "SECONDS", default_value_t = 900)]
    timeout_seconds: u32,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(crate) async fn run(ui: &Ui, args: Args, config: Option<&Path>) -> Result<ExitCode> {
    let listener = TcpListener::bind(("127.0.0.1", args.port))
        .await
        .with_context(|| {
            format!(
                "cannot listen on port {}; choose another with --port",
                args.port
            )
        })?;
    let host = if args.localhost {
        "localhost"
    } else {
        "127.0.0.1"
    };
    let url = format!("http://{host}:{}", listener.local_addr()?.port());
    let trial = Arc::new(Trial::new(
        setup::prepare(ui, config, args.app.as_deref(), &args.source, &url).await?,
    ));
    let list = trial.source()?.kind.return_list;
    let return_to = trial.source()?.return_to(Route::SamlPost.url(&url, ""));
    // Whoever runs a program on a user's machine could receive that user's token there.
    let reminder = format!("When you have finished, take {return_to} off {list}.");
    let interrupted = server::stop_signal()?;
    ui.tell(format!(
        "Add {return_to} to {list}.\nThen sign in at this link, in a browser on this \
         computer:\n{url}/"
    ));
    if !args.no_browser {
        browser::open_meanwhile(format!("{url}/"));
    }

    let (sender, mut outcomes) = mpsc::unbounded_channel();
    let shown = reminder.clone();
    let handle = move |request| {
        let (trial, sender, reminder) = (trial.clone(), sender.clone(), shown.clone());
        async move {
            match trial.answer(request).await {
                ControlFlow::Break(outcome) => {
                    let page = page::render(&outcome, &reminder);
                    let _ = sender.send(outcome);
                    page
                }
                ControlFlow::Continue(response) => response,
            }
        }
    };
    let mut outcome = None;
    let finished = async {
        tokio::select! {
            received = outcomes.recv() => outcome = received,
            () = tokio::time::sleep(Duration::from_secs(args.timeout_seconds.into())) => {}
            () = interrupted => {}
        }
    };
    server::run(listener, server::Room::small(), handle, finished).await;

    let Some(outcome) = outcome else {
        bail!(
            "nobody came back from the site. If it showed an error, see that {return_to} is on \
             {list}.\n{reminder}"
        );
    };
    outcome.print(ui, args.json)?;
    ui.tell(reminder);
    Ok(outcome.report.exit_code())
}
