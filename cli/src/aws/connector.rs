//! Lets AWS's SDK use our HTTP client. Its own would add HTTP/2 to a crate that the functions share, and so to each zip.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use aws_smithy_runtime_api::client::http::{
    HttpConnector, HttpConnectorFuture, SharedHttpClient, SharedHttpConnector, http_client_fn,
};
use aws_smithy_runtime_api::client::orchestrator::{HttpRequest, HttpResponse};
use aws_smithy_runtime_api::client::result::ConnectorError;
use aws_smithy_types::body::SdkBody;
use fedbridge_clouds::Tracer;
use fedbridge_clouds::http::Network;

const USUAL_TIME: Duration = Duration::from_secs(10);

#[derive(Clone)]
struct Connector {
    network: Arc<Network>,
    tracer: Tracer,
    time_limit: Duration,
}

pub(super) fn client(network: Arc<Network>, tracer: Tracer) -> SharedHttpClient {
    http_client_fn(move |settings, _| {
        // The SDK asks for a short limit where there may be no instance metadata service at all.
        let time_limit = settings.read_timeout().unwrap_or(USUAL_TIME);
        SharedHttpConnector::new(Connector {
            network: network.clone(),
            tracer: tracer.clone(),
            time_limit,
        })
    })
}

impl fmt::Debug for Connector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Connector")
    }
}

impl HttpConnector for Connector {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let sending = self.clone().send(request);
        HttpConnectorFuture::new(async {
            sending
                .await
                .map_err(|error| ConnectorError::io(error.into()))
        })
    }
}

impl Connector {
    async fn send(self, request: HttpRequest) -> anyhow::Result<HttpResponse> {
        // A container's and an instance's credentials come by plain HTTP from nearby, and must not pass a proxy.
        let is_nearby = request.uri().starts_with("http:");
        let client = if is_nearby {
            self.network.direct()?
        } else {
            self.network.proxied()?
        };
        let url = request.uri().parse()?;
        // A container's path is all that its credentials take.
        let span = self.tracer.begin_http(request.method(), &url, is_nearby);
        let mut builder = client
            .request(request.method().parse()?, url)
            .timeout(self.time_limit);
        for (name, value) in request.headers() {
            builder = builder.header(name, value);
        }
        let body = request.body().bytes().unwrap_or_default().to_vec();
        let mut response = builder.body(body).send().await?;
        span.end_http(response.status().as_u16(), response.headers());
        let mut answer = http::Response::new(SdkBody::empty());
        *answer.status_mut() = response.status();
        *answer.headers_mut() = std::mem::take(response.headers_mut());
        *answer.body_mut() = response.bytes().await?.into();
        Ok(answer.try_into()?)
    }
}
