//! Sending one request, once.

use std::sync::OnceLock;
use std::time::Duration;

use async_trait::async_trait;
use fedbridge_protocol::urls;
use url::{Host, Url};

use super::message::{HttpError, HttpRequest, HttpResponse};
use super::tls::TrustedRoots;
use crate::preconnect::Connecting;
use crate::trace::Tracer;

/// A frozen function's connections die unnoticed, so an idle one is not kept long.
pub(super) const IDLE_TIME: Duration = Duration::from_secs(30);

#[async_trait]
pub trait Transport: Send + Sync {
    async fn send(&self, request: HttpRequest) -> Result<HttpResponse, HttpError>;

    /// May open, in the background, the connection that a request to this URL will need.
    fn preconnect(&self, _url: Url, _needs_new_connection: bool) -> Connecting {
        Connecting::default()
    }
}

/// The real transport. Its clients are built on first use, since many requests need none.
#[derive(Default)]
pub struct Network {
    roots: TrustedRoots,
    tracer: Tracer,
    direct: Pair,
    /// They honour `HTTPS_PROXY`, which must never catch a loopback address.
    proxied: Pair,
}

#[derive(Default)]
struct Pair {
    pooled: OnceLock<Result<reqwest::Client, HttpError>>,
    unpooled: OnceLock<Result<reqwest::Client, HttpError>>,
}

impl Network {
    pub fn new(roots: TrustedRoots) -> Self {
        Self {
            roots,
            ..Self::default()
        }
    }

    pub fn traced(self, tracer: Tracer) -> Self {
        Self { tracer, ..self }
    }

    /// The client that uses no proxy.
    pub fn direct(&self) -> Result<&reqwest::Client, HttpError> {
        self.client(true, true)
    }

    pub fn proxied(&self) -> Result<&reqwest::Client, HttpError> {
        self.client(false, true)
    }

    fn client(
        &self,
        is_direct: bool,
        keeps_connections: bool,
    ) -> Result<&reqwest::Client, HttpError> {
        let pair = if is_direct {
            &self.direct
        } else {
            &self.proxied
        };
        let slot = if keeps_connections {
            &pair.pooled
        } else {
            &pair.unpooled
        };
        let client = slot.get_or_init(|| {
            let mut builder = self.builder()?;
            if is_direct {
                builder = builder.no_proxy();
            }
            if !keeps_connections {
                builder = builder.pool_max_idle_per_host(0);
            }
            Ok(builder.build()?)
        });
        client.as_ref().map_err(Clone::clone)
    }

    fn builder(&self) -> Result<reqwest::ClientBuilder, HttpError> {
        let tls = self
            .roots
            .client_config()
            .map_err(|error| HttpError::Unsendable(error.to_string()))?;
        Ok(reqwest::Client::builder()
            .tls_backend_preconfigured(tls)
            .redirect(reqwest::redirect::Policy::none())
            .pool_idle_timeout(IDLE_TIME))
    }
}

#[async_trait]
impl Transport for Network {
    async fn send(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        // A proxy would ask its own machine's metadata service.
        let is_link_local =
            matches!(request.url.host(), Some(Host::Ipv4(address)) if address.is_link_local());
        let client = self.client(
            is_link_local || urls::is_loopback(&request.url),
            !request.needs_new_connection,
        )?;
        let sending = client.execute(request.to_message()?.try_into()?);
        let span = self
            .tracer
            .begin_http(request.method, &request.url, request.hides_path);
        let outcome = async { HttpResponse::read(sending.await?).await }.await;
        match &outcome {
            Ok(response) => span.end_http(response.status, &response.headers),
            Err(error) => span.end(error),
        }
        outcome
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Server;

    #[tokio::test]
    async fn a_request_that_needs_a_new_connection_gets_one() {
        for needs_new_connection in [true, false] {
            let request = HttpRequest {
                needs_new_connection,
                ..Server::answering(1).await.request()
            };
            let network = Network::default();
            network.send(request.clone()).await.unwrap();
            tokio::task::yield_now().await;
            assert_eq!(network.send(request).await.is_ok(), needs_new_connection);
        }
    }
}
