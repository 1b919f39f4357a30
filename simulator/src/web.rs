//! Reading requests and building responses.

use http::{HeaderMap, HeaderValue, Request, StatusCode};
use serde_json::Value;
use url::{Url, form_urlencoded};

use crate::Error;

pub(crate) type Response = http::Response<Vec<u8>>;

/// One request, taken apart.
pub(crate) struct Call {
    pub(crate) method: String,
    /// Still percent-encoded.
    pub(crate) path: String,
    /// The path and query as they were sent.
    pub(crate) target: String,
    pub(crate) query: Fields,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Vec<u8>,
}

impl Call {
    pub(crate) fn new(request: Request<Vec<u8>>) -> Self {
        let (http::request::Parts { method, uri, mut headers, .. }, body) = request.into_parts();
        if let Some(host) = uri.authority().and_then(|authority| HeaderValue::from_str(authority.as_str()).ok()) {
            headers.entry("host").or_insert(host);
        }
        Self {
            method: method.to_string(),
            path: uri.path().to_owned(),
            target: uri.path_and_query().map(ToString::to_string).unwrap_or_default(),
            query: Fields::parse(uri.query().unwrap_or_default().as_bytes()),
            headers,
            body,
        }
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub(crate) fn cookie(&self, name: &str) -> Option<&str> {
        let lines = self.headers.get_all("cookie").into_iter().filter_map(|line| line.to_str().ok());
        lines.flat_map(|line| line.split(';')).find_map(|pair| pair.trim().strip_prefix(name)?.strip_prefix('='))
    }

    /// The decoded parts of the path.
    pub(crate) fn segments(&self) -> Vec<String> {
        let decode = |part| percent_encoding::percent_decode_str(part).decode_utf8_lossy().into_owned();
        self.path.split('/').skip(1).map(decode).collect()
    }

    pub(crate) fn form(&self) -> Fields {
        Fields::parse(&self.body)
    }

    pub(crate) fn wants_json(&self) -> bool {
        self.header("accept").is_some_and(|accept| accept.contains("application/json"))
    }

    /// Answers a request under `/_sim/` with `control`, which gets the control's name and its input.
    pub(crate) fn as_control(&self, control: impl FnOnce(&str, Value) -> Result<Value, Error>) -> Option<Response> {
        let name = self.path.strip_prefix("/_sim/")?;
        let input = if self.body.is_empty() { Ok(Value::Null) } else { serde_json::from_slice(&self.body) };
        Some(match input.map_err(|error| Error(error.to_string())).and_then(|input| control(name, input)) {
            Ok(output) => json(200, &output),
            Err(error) => json(400, &serde_json::json!({ "error": error.0 })),
        })
    }
}

/// The decoded fields of a query or form.
pub(crate) struct Fields(pub(crate) Vec<(String, String)>);

impl Fields {
    fn parse(encoded: &[u8]) -> Self {
        Self(form_urlencoded::parse(encoded).into_owned().collect())
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }
}

/// Reads a control's input, where no input means no fields.
pub(crate) fn input<T: serde::de::DeserializeOwned>(value: Value) -> Result<T, Error> {
    let value = if value.is_null() { serde_json::json!({}) } else { value };
    serde_json::from_value(value).map_err(|error| Error(error.to_string()))
}

/// Checks that `url` is a bare origin, and returns it without a final slash.
pub(crate) fn origin(url: &str) -> Result<String, Error> {
    match Url::parse(url) {
        Ok(parsed) if is_web_url(url) && parsed.path() == "/" => Ok(parsed.origin().ascii_serialization()),
        _ => Err(Error(format!("the base URL {url:?} must be an http or https origin with no path"))),
    }
}

pub(crate) fn is_web_url(url: &str) -> bool {
    Url::parse(url).is_ok_and(|url| matches!(url.scheme(), "http" | "https"))
}

/// Percent-encodes all but the unreserved characters.
pub(crate) fn encode(text: &str) -> String {
    const RESERVED: &percent_encoding::AsciiSet =
        &percent_encoding::NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
    percent_encoding::utf8_percent_encode(text, RESERVED).to_string()
}

/// Escapes text for HTML or XML, in content or in a double-quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub(crate) fn reply(status: u16, content_type: &str, body: impl Into<Vec<u8>>) -> Response {
    let mut response = Response::new(body.into());
    *response.status_mut() = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    response.with("content-type", content_type).with("cache-control", "no-store")
}

pub(crate) fn json(status: u16, body: &Value) -> Response {
    reply(status, "application/json;charset=UTF-8", body.to_string())
}

pub(crate) fn redirect(location: &str) -> Response {
    reply(302, "text/plain", "").with("location", location)
}

pub(crate) trait WithHeader {
    fn with(self, name: &'static str, value: &str) -> Self;
}

impl WithHeader for Response {
    fn with(mut self, name: &'static str, value: &str) -> Self {
        match HeaderValue::from_str(value) {
            Ok(value) => drop(self.headers_mut().append(name, value)),
            Err(_) => *self.status_mut() = StatusCode::INTERNAL_SERVER_ERROR,
        }
        self
    }
}

/// A session cookie for the site at `base`. An empty value clears it.
pub(crate) fn cookie(base: &str, name: &str, value: &str) -> String {
    let secure = if base.starts_with("https:") { "; Secure" } else { "" };
    let clear = if value.is_empty() { "; Max-Age=0" } else { "" };
    format!("{name}={value}; Path=/; HttpOnly; SameSite=Lax{secure}{clear}")
}
