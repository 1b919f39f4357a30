//! One HTTP connection that is opened before there is a request for it, which reqwest cannot do.

use std::error::Error;

use fedbridge_protocol::urls;
use http::Uri;
use http::header::HOST;
use hyper::client::conn::http1::{self, SendRequest};
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::client::proxy::matcher::Matcher;
use hyper_util::rt::TokioIo;
use tower_service::Service;
use url::{Position, Url};

use super::message::{HttpError, HttpRequest, HttpResponse, root_cause};
use super::tls::TrustedRoots;

pub(super) struct Connection(SendRequest<reqwest::Body>);

impl Connection {
    /// `None` on any failure, which the request will meet and report. Also behind a proxy, which is left to reqwest.
    pub(super) async fn open(url: &Url, roots: &TrustedRoots) -> Option<Self> {
        let uri: Uri = url.as_str().parse().ok()?;
        if !urls::is_loopback(url) && Matcher::from_env().intercept(&uri).is_some() {
            return None;
        }
        let host = uri.host()?.trim_matches(['[', ']']).to_owned();
        let mut connector = HttpConnector::new();
        connector.enforce_http(false);
        connector.set_nodelay(true);
        let tcp = connector.call(uri).await.ok()?.into_inner();
        let stream = roots
            .secure(tcp, (url.scheme() == "https").then_some(host))
            .await
            .ok()?;
        let (sender, driver) = http1::handshake(TokioIo::new(stream)).await.ok()?;
        tokio::spawn(driver);
        Some(Self(sender))
    }

    /// `None` if the server has closed it, and nothing was sent.
    pub(super) async fn send(
        &mut self,
        request: &HttpRequest,
    ) -> Result<Option<HttpResponse>, HttpError> {
        if self.0.ready().await.is_err() {
            return Ok(None);
        }
        let url = &request.url;
        let mut message = request.to_message()?;
        *message.uri_mut() = url[Position::BeforePath..Position::AfterQuery]
            .parse()
            .map_err(unsendable)?;
        let host = url[Position::BeforeHost..Position::AfterPort]
            .parse()
            .map_err(unsendable)?;
        message.headers_mut().entry(HOST).or_insert(host);
        match self.0.try_send_request(message).await {
            Ok(response) => HttpResponse::read(response.map(reqwest::Body::wrap).into())
                .await
                .map(Some),
            Err(error) if error.message().is_some() => Ok(None),
            Err(error) => Err(HttpError::Broken(root_cause(error.error()))),
        }
    }
}

fn unsendable(error: impl Error) -> HttpError {
    HttpError::Unsendable(error.to_string())
}
