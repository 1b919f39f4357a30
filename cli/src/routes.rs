//! The routes of every function that is on, in one server.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fedbridge_acs_post::AcsPost;
use fedbridge_customer::Customer;
use fedbridge_federation_token::FederationToken;
use fedbridge_federation_url::FederationUrl;
use fedbridge_meeting_signature::MeetingSignature;
use fedbridge_protocol::crypto;
use fedbridge_saml_login::SamlLogin;
use fedbridge_shared::log::Audit;
use fedbridge_shared::{Router, Runtime};
use tokio::net::TcpListener;

use crate::server;
use crate::settings_file::for_functions;

/// `observe` is told how long each answer took.
pub(crate) async fn serve(
    listener: TcpListener,
    runtime: Arc<Runtime>,
    observe: impl Fn(&Audit, Duration) + Clone + Send + Sync + 'static,
    stop: impl Future<Output = ()>,
) {
    let runtime = runtime.as_ref();
    let router = Router::new(runtime)
        .with(runtime, SamlLogin::new)
        .with(runtime, AcsPost::new)
        .with(runtime, MeetingSignature::new)
        .with(runtime, FederationUrl::new)
        .with(runtime, FederationToken::new)
        .with(runtime, Customer::new)
        .fingerprinted(for_functions::fingerprint(&runtime.settings).ok());
    let router = Arc::new(router);
    let handle = move |request| {
        let (router, observe) = (router.clone(), observe.clone());
        async move {
            let started = Instant::now();
            let context = router.context(crypto::random_id());
            let response = router.respond(&context, &request).await;
            observe(&context.audit, started.elapsed());
            response
        }
    };
    server::run(listener, runtime.settings.network.deadline, handle, stop).await;
}
