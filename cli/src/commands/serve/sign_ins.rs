//! The public address: each request goes to the settings in force, unless its flow has too many under way.

use std::sync::Arc;
use std::time::Instant;

use fedbridge_protocol::{Code, crypto};
use fedbridge_shared::functions::Function;
use fedbridge_shared::web::{Request, Response};
use ipnet::IpNet;
use tokio::sync::Semaphore;

use super::live::Live;
use super::metrics::Metrics;
use super::proxies;

pub(super) struct SignIns {
    live: Arc<Live>,
    metrics: Arc<Metrics>,
    trusted: Vec<IpNet>,
    places: Vec<(Function, Semaphore)>,
    limit: usize,
}

impl SignIns {
    pub(super) fn new(
        live: Arc<Live>,
        metrics: Arc<Metrics>,
        trusted: Vec<IpNet>,
        limit: usize,
    ) -> Arc<Self> {
        let places = Function::ALL
            .iter()
            .map(|function| (*function, Semaphore::new(limit)));
        Arc::new(Self {
            live,
            metrics,
            trusted,
            places: places.collect(),
            limit,
        })
    }

    pub(super) async fn respond(self: Arc<Self>, mut request: Request) -> Response {
        let (started, loaded) = (Instant::now(), self.live.get());
        request.address = proxies::caller(&request, &self.trusted);
        let (router, context) = (&loaded.router, loaded.router.context(crypto::random_id()));
        let function = router.function_of(&request);
        let flow = self.places.iter().find(|(own, _)| Some(*own) == function);
        let response =
            match flow.map(|(function, places)| places.try_acquire().map_err(|_| function)) {
                Some(Err(function)) => {
                    let refusal = Code::Busy.because(format!(
                        "{} has {} requests under way",
                        function.name(),
                        self.limit
                    ));
                    router
                        .refuse(&context, &request, &refusal)
                        .with("retry-after", "2")
                }
                _place => router.respond(&context, &request).await,
            };
        self.metrics.time_request(&context.audit, started.elapsed());
        response
    }
}
