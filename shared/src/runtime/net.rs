//! The one HTTP client: a deadline, bounded retries, a cap on replies, and no redirects.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use async_trait::async_trait;
use rustls::pki_types::CertificateDer;
use serde_json::Value;
use url::Url;

use super::Call;
use crate::limits::REPLY_BYTES;
use crate::{crypto, settings, text};

/// Huawei asks for three to five.
const ATTEMPTS: u32 = 3;
const FIRST_PAUSE_MS: u64 = 100;

#[derive(Clone)]
pub struct Outgoing {
    pub method: &'static str,
    pub url: Url,
    /// Names are in lower case.
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
}

pub struct Reply {
    pub status: u16,
    pub headers: http::HeaderMap,
    pub body: Vec<u8>,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum NetError {
    #[error("there was no answer in time")]
    Timeout,
    /// Nothing was sent.
    #[error("no connection: {0}")]
    Connect(String),
    #[error("the connection broke: {0}")]
    Broken(String),
    #[error("the answer is larger than {REPLY_BYTES} bytes")]
    TooLarge,
    #[error("the request could not be made: {0}")]
    Unsendable(String),
}

/// When a call may be made again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Retry {
    /// A repeat does no harm.
    Safe,
    /// Only when it surely had no effect.
    IfUnheard,
}

#[async_trait]
pub trait Transport: Send + Sync {
    async fn send(&self, request: Outgoing) -> Result<Reply, NetError>;
}

impl Outgoing {
    pub fn new(method: &'static str, url: &str) -> Result<Self, NetError> {
        let url = Url::parse(url).map_err(|error| NetError::Unsendable(error.to_string()))?;
        Ok(Self { method, url, headers: Vec::new(), body: Vec::new() })
    }

    pub fn with(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    pub fn body(self, content_type: &str, body: String) -> Self {
        Self { body: body.into_bytes(), ..self }.with("content-type", content_type)
    }

    pub fn json(self, value: &Value) -> Self {
        self.body("application/json;charset=UTF-8", value.to_string())
    }

    pub fn form(self, pairs: &[(&str, &str)]) -> Self {
        self.body("application/x-www-form-urlencoded", text::form(pairs))
    }

    /// Adds `host`, and gives all headers as both clouds' signatures want them: the block of lines, and the names.
    pub(super) fn canonical_headers(&mut self) -> (String, String) {
        let port = self.url.port().map(|port| format!(":{port}")).unwrap_or_default();
        self.headers.push(("host", format!("{}{port}", self.url.host_str().unwrap_or_default())));
        self.headers.sort();
        let block = self.headers.iter().map(|(name, value)| format!("{name}:{}\n", value.trim())).collect();
        (block, self.headers.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(";"))
    }
}

impl Reply {
    pub fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok().filter(|value| !value.is_empty())
    }

    /// `null` if the body is not JSON.
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }

    fn is_throttled(&self) -> bool {
        // AWS's JSON services throttle with a 400.
        let kind = || self.json().get("__type").and_then(Value::as_str).map(str::to_owned).unwrap_or_default();
        self.status == 429
            || (self.status == 400
                && ["Throttling", "ThroughputExceeded", "RequestLimitExceeded"]
                    .iter()
                    .any(|word| kind().contains(word)))
    }
}

impl Call<'_> {
    /// `build` runs for each attempt, so each has a fresh date, nonce or assertion.
    pub async fn send(
        &self,
        retry: Retry,
        build: &(dyn Fn() -> Result<Outgoing, NetError> + Sync),
    ) -> Result<Reply, NetError> {
        let mut attempt = 1;
        loop {
            // A call that cannot be repeated gets all the time there is, up to a bound: its answer may be the only copy.
            let timeout = self.settings.network.timeout * if retry == Retry::Safe { 1 } else { 10 };
            let sending =
                tokio::time::timeout(timeout.min(self.time_left()), self.services.world.transport.send(build()?));
            let outcome = sending.await.unwrap_or(Err(NetError::Timeout));
            let may_repeat = match &outcome {
                Ok(reply) => reply.is_throttled() || (retry == Retry::Safe && reply.status >= 500),
                Err(NetError::Connect(_)) => true,
                Err(NetError::Timeout | NetError::Broken(_)) => retry == Retry::Safe,
                Err(NetError::TooLarge | NetError::Unsendable(_)) => false,
            };
            let pause = jittered(FIRST_PAUSE_MS << (attempt - 1));
            if !may_repeat || attempt == ATTEMPTS || self.time_left() < pause * 2 {
                return outcome;
            }
            self.sleep(pause).await;
            attempt += 1;
        }
    }
}

/// From half of `most_ms` to all of it.
pub(super) fn jittered(most_ms: u64) -> Duration {
    let [share] = crypto::random();
    Duration::from_millis(most_ms / 2 + most_ms * u64::from(share) / 512)
}

/// A code or request ID from another service, fit for the log. Their messages are never logged, since some repeat the
/// request and its credentials.
pub(super) fn label(text: Option<&str>) -> String {
    let is_plain = |text: &&str| {
        text.len() <= 80 && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
    };
    text.filter(is_plain).unwrap_or("none").to_owned()
}

/// The real transport. Its clients are built on first use, since many calls need none.
pub struct Http {
    extra_roots: Vec<CertificateDer<'static>>,
    direct: OnceLock<Result<reqwest::Client, NetError>>,
    /// Honours `HTTPS_PROXY`, which must never catch a loopback address.
    proxied: OnceLock<Result<reqwest::Client, NetError>>,
}

impl Http {
    pub fn new(extra_roots: &[CertificateDer<'static>]) -> Self {
        Self { extra_roots: extra_roots.to_vec(), direct: OnceLock::new(), proxied: OnceLock::new() }
    }

    pub(super) fn client(&self, is_direct: bool) -> Result<&reqwest::Client, NetError> {
        let build = || {
            let builder = reqwest::Client::builder()
                .tls_backend_preconfigured(tls(&self.extra_roots)?)
                .redirect(reqwest::redirect::Policy::none())
                // A frozen function's connections die unnoticed, so an idle one is not kept long.
                .pool_idle_timeout(Duration::from_secs(30))
                .user_agent(concat!("fedbridge/", env!("CARGO_PKG_VERSION")));
            if is_direct { builder.no_proxy() } else { builder }.build().map_err(describe)
        };
        if is_direct { &self.direct } else { &self.proxied }.get_or_init(build).as_ref().map_err(Clone::clone)
    }
}

#[async_trait]
impl Transport for Http {
    async fn send(&self, request: Outgoing) -> Result<Reply, NetError> {
        let method = request.method.parse().map_err(|_| NetError::Unsendable("bad method".into()))?;
        let mut builder = self.client(settings::is_loopback(&request.url))?.request(method, request.url);
        if request.body.is_empty() && matches!(request.method, "POST" | "PUT") {
            builder = builder.header("content-length", "0");
        }
        let builder = request.headers.into_iter().fold(builder, |builder, (name, value)| builder.header(name, value));
        let mut response = builder.body(request.body).send().await.map_err(describe)?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(describe)? {
            if body.len() + chunk.len() > REPLY_BYTES {
                return Err(NetError::TooLarge);
            }
            body.extend(chunk);
        }
        Ok(Reply { status: response.status().as_u16(), headers: std::mem::take(response.headers_mut()), body })
    }
}

/// Compiled-in roots: FunctionGraph's trust store is unknown, and loading Lambda's costs milliseconds.
pub(super) fn tls(extra_roots: &[CertificateDer<'static>]) -> Result<rustls::ClientConfig, NetError> {
    let mut roots = rustls::RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
    roots.add_parsable_certificates(extra_roots.iter().cloned());
    #[expect(deprecated, reason = "ring has no post-quantum key exchange; the alternative adds 0.6 MB to each zip")]
    let provider = rustls::crypto::ring::default_provider();
    let builder = rustls::ClientConfig::builder_with_provider(Arc::new(provider));
    let builder =
        builder.with_safe_default_protocol_versions().map_err(|error| NetError::Unsendable(error.to_string()))?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}

/// The innermost cause, without the URL, whose query may hold a secret.
fn describe(error: reqwest::Error) -> NetError {
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
    let cause = causes.last().map(ToString::to_string).unwrap_or_default();
    match () {
        () if error.is_connect() => NetError::Connect(cause),
        () if error.is_builder() => NetError::Unsendable(cause),
        () => NetError::Broken(cause),
    }
}
