//! Requests that we send, and what comes back.

use std::error::Error;

use fedbridge_protocol::text;
use serde_json::Value;
use url::Url;

/// The largest response that is read. A full page of 500 agencies is about 200 KB.
const RESPONSE_BYTES: usize = 1024 * 1024;
const USER_AGENT: &str = concat!("fedbridge/", env!("CARGO_PKG_VERSION"));

#[derive(Clone)]
pub struct HttpRequest {
    pub method: &'static str,
    pub url: Url,
    /// Names are in lower case.
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
    /// A kept connection may have died while the function was frozen, and this request could not be sent again.
    pub needs_new_connection: bool,
    /// Its path may be a credential, as a chat robot's is.
    pub hides_path: bool,
}

pub struct HttpResponse {
    pub status: u16,
    pub headers: http::HeaderMap,
    pub body: Vec<u8>,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum HttpError {
    #[error("there was no answer in time")]
    Timeout,
    /// Nothing was sent.
    #[error("no connection: {0}")]
    Connect(String),
    #[error("the connection broke: {0}")]
    Broken(String),
    #[error("the answer is larger than {RESPONSE_BYTES} bytes")]
    TooLarge,
    #[error("the request could not be made: {0}")]
    Unsendable(String),
}

/// Keeps the innermost cause, and not the URL, whose query may hold a secret.
impl From<reqwest::Error> for HttpError {
    fn from(error: reqwest::Error) -> Self {
        let error = error.without_url();
        let cause = root_cause(&error);
        if error.is_connect() {
            Self::Connect(cause)
        } else if error.is_builder() {
            Self::Unsendable(cause)
        } else {
            Self::Broken(cause)
        }
    }
}

pub(super) fn root_cause(mut error: &dyn Error) -> String {
    while let Some(inner) = error.source() {
        error = inner;
    }
    error.to_string()
}

impl HttpRequest {
    pub fn new(method: &'static str, url: &str) -> Result<Self, HttpError> {
        let url = Url::parse(url).map_err(|error| HttpError::Unsendable(error.to_string()))?;
        Ok(Self {
            method,
            url,
            headers: Vec::new(),
            body: Vec::new(),
            needs_new_connection: false,
            hides_path: false,
        })
    }

    pub fn with(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    pub fn body(mut self, content_type: &str, body: String) -> Self {
        self.body = body.into_bytes();
        self.with("content-type", content_type)
    }

    pub fn json(self, value: &Value) -> Self {
        self.body("application/json;charset=UTF-8", value.to_string())
    }

    pub fn form(self, pairs: &[(&str, &str)]) -> Self {
        self.body("application/x-www-form-urlencoded", text::form(pairs))
    }

    /// As it goes on the wire.
    pub(super) fn to_message(&self) -> Result<http::Request<reqwest::Body>, HttpError> {
        let mut builder = http::Request::builder()
            .method(self.method)
            .uri(self.url.as_str());
        for (name, value) in &self.headers {
            builder = builder.header(*name, value);
        }
        let needs_length = self.body.is_empty() && matches!(self.method, "POST" | "PUT");
        let defaults = [("user-agent", USER_AGENT), ("accept", "*/*")];
        for (name, value) in defaults
            .into_iter()
            .chain(needs_length.then_some(("content-length", "0")))
        {
            if self.headers.iter().all(|(given, _)| *given != name) {
                builder = builder.header(name, value);
            }
        }
        builder
            .body(self.body.clone().into())
            .map_err(|error| HttpError::Unsendable(error.to_string()))
    }

    /// Adds `host`, and gives all headers as both clouds' signatures want them: the block of lines, and the names.
    pub(crate) fn canonical_headers(&mut self) -> (String, String) {
        let host = self.url.host_str().unwrap_or_default();
        let host = match self.url.port() {
            Some(port) => format!("{host}:{port}"),
            None => host.to_owned(),
        };
        self.headers.push(("host", host));
        self.headers.sort();
        let mut block = String::new();
        let mut names = Vec::new();
        for (name, value) in &self.headers {
            block.extend([name, ":", value.trim(), "\n"]);
            names.push(*name);
        }
        (block, names.join(";"))
    }
}

impl HttpResponse {
    pub(super) async fn read(mut response: reqwest::Response) -> Result<Self, HttpError> {
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await? {
            if body.len() + chunk.len() > RESPONSE_BYTES {
                return Err(HttpError::TooLarge);
            }
            body.extend(chunk);
        }
        Ok(Self {
            status: response.status().as_u16(),
            headers: std::mem::take(response.headers_mut()),
            body,
        })
    }

    pub fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers
            .get(name)?
            .to_str()
            .ok()
            .filter(|value| !value.is_empty())
    }

    /// `null` if the body is not JSON.
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }

    /// The text of each element of this name, for the few XML answers. Nothing else is read, so no parser is needed.
    pub(crate) fn xml_texts(&self, name: &str) -> Vec<&str> {
        let body = str::from_utf8(&self.body).unwrap_or_default();
        let opening = format!("<{name}>");
        body.split(&opening)
            .skip(1)
            .filter_map(|rest| rest.split('<').next())
            .collect()
    }

    pub(crate) fn xml_error_code(&self) -> Option<&str> {
        self.xml_texts("Code").first().copied()
    }

    pub(super) fn is_throttled(&self) -> bool {
        if self.status != 400 {
            return self.status == 429;
        }
        // AWS's JSON services throttle with a 400.
        let json = self.json();
        let kind = json
            .get("__type")
            .and_then(Value::as_str)
            .unwrap_or_default();
        ["Throttling", "ThroughputExceeded", "RequestLimitExceeded"]
            .iter()
            .any(|word| kind.contains(word))
    }
}
