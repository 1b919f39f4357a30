//! A request, taken apart.

use http::{HeaderMap, HeaderValue};
use percent_encoding::percent_decode_str;
use serde_json::Value;
use url::form_urlencoded;

pub(crate) struct Request {
    pub(crate) method: String,
    /// Still percent-encoded.
    pub(crate) path: String,
    /// The path and query as they were sent.
    pub(crate) target: String,
    pub(crate) query: Fields,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Vec<u8>,
}

impl Request {
    pub(crate) fn new(request: http::Request<Vec<u8>>) -> Self {
        let (parts, body) = request.into_parts();
        let uri = parts.uri;
        let mut headers = parts.headers;
        // A request made in process names its host only in the URI, but signatures cover the
        // header.
        if let Some(authority) = uri.authority()
            && let Ok(host) = HeaderValue::from_str(authority.as_str())
        {
            headers.entry("host").or_insert(host);
        }
        Self {
            method: parts.method.to_string(),
            path: uri.path().to_owned(),
            target: uri
                .path_and_query()
                .map(ToString::to_string)
                .unwrap_or_default(),
            query: Fields::parse(uri.query().unwrap_or_default().as_bytes()),
            headers,
            body,
        }
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub(crate) fn has_content_type(&self, media_type: &str) -> bool {
        self.header("content-type")
            .is_some_and(|value| value.starts_with(media_type))
    }

    pub(crate) fn cookie(&self, name: &str) -> Option<&str> {
        for line in self.headers.get_all("cookie") {
            let Ok(line) = line.to_str() else { continue };
            for pair in line.split(';') {
                if let Some((key, value)) = pair.trim().split_once('=')
                    && key == name
                {
                    return Some(value);
                }
            }
        }
        None
    }

    /// The decoded parts of the path.
    pub(crate) fn segments(&self) -> Vec<String> {
        let encoded = self.path.split('/').skip(1);
        encoded
            .map(|segment| percent_decode_str(segment).decode_utf8_lossy().into_owned())
            .collect()
    }

    pub(crate) fn form(&self) -> Fields {
        Fields::parse(&self.body)
    }

    /// `null` unless the body is JSON, and is said to be.
    pub(crate) fn json(&self) -> Value {
        if self.has_content_type("application/json") {
            self.any_json()
        } else {
            Value::Null
        }
    }

    pub(crate) fn any_json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }

    pub(crate) fn wants_json(&self) -> bool {
        self.header("accept")
            .is_some_and(|accept| accept.contains("application/json"))
    }
}

/// The decoded fields of a query or form.
pub(crate) struct Fields(pub(crate) Vec<(String, String)>);

impl Fields {
    fn parse(encoded: &[u8]) -> Self {
        Self(form_urlencoded::parse(encoded).into_owned().collect())
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0
            .iter()
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.as_str())
    }
}
