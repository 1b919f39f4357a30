//! `fedbridge serve`: all the handlers in one process.

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, Result};
use fedbridge_acs_post::AcsPost;
use fedbridge_federation_token::FederationToken;
use fedbridge_federation_url::FederationUrl;
use fedbridge_meeting_signature::MeetingSignature;
use fedbridge_saml_login::SamlLogin;
use fedbridge_shared::runtime::{Call, Invocation, Services, Stdout, dispatch};
use tokio::net::TcpListener;

use crate::{context, output, server};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedbridge serve --listen 127.0.0.1:8080\n\n\
    It speaks plain HTTP, so put a TLS proxy in front. It rotates nothing: run `fedbridge keys rotate` daily.")]
pub(crate) struct Args {
    /// The address and port to listen on
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
    listen: String,
}

pub(crate) async fn run(args: Args, config: Option<&Path>) -> Result<ExitCode> {
    let services = context::services(context::settings(config)?, Stdout)?;
    let public_url = services.settings.public_url()?;
    let listener =
        TcpListener::bind(&args.listen).await.with_context(|| format!("cannot listen on {}", args.listen))?;
    let stop = server::stop_signal()?;
    output::note(format!("listening on {} for {public_url}", listener.local_addr()?));
    services.warn_of_metadata();
    functions(listener, services, stop).await;
    Ok(ExitCode::SUCCESS)
}

pub(crate) async fn functions(listener: TcpListener, services: Services, stop: impl Future<Output = ()>) {
    let work_time = services.settings.network.deadline;
    let state = Arc::new((services, FederationUrl::default()));
    let handle = move |request| {
        let state = state.clone();
        async move {
            let (services, broker) = state.as_ref();
            let call = Call::new(services, Invocation::default());
            dispatch(&call, &[&SamlLogin, &AcsPost, &MeetingSignature, broker, &FederationToken], &request).await
        }
    };
    server::run(listener, work_time, handle, stop).await;
}
