//! A line for each outside call, for `--verbose`. It never has a query, a header or a body, which may hold secrets.

use std::fmt::Display;
use std::sync::Arc;
use std::time::Instant;

use fedbridge_protocol::text::loggable;
use http::HeaderMap;
use url::{Position, Url};

/// Where Huawei, OBS, AWS and others give the ID that their support asks for.
const REQUEST_ID_HEADERS: [&str; 7] = [
    "x-request-id",
    "x-iam-trace-id",
    "x-obs-request-id",
    "x-amzn-requestid",
    "x-amz-request-id",
    "apigw-requestid",
    "x-ms-request-id",
];

type Sink = Arc<dyn Fn(&str) + Send + Sync>;

/// The default writes nothing.
#[derive(Clone, Default)]
pub struct Tracer(Option<Sink>);

/// A call that is under way. Its line is written when it is dropped, so a call that ran out of time has one too.
pub struct Span(Option<Call>);

struct Call {
    sink: Sink,
    what: String,
    started: Instant,
    outcome: String,
    request_id: Option<String>,
}

impl Tracer {
    pub fn new(sink: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(sink)))
    }

    pub fn begin(&self, what: impl Display) -> Span {
        Span(self.0.clone().map(|sink| Call {
            sink,
            what: what.to_string(),
            started: Instant::now(),
            outcome: "no answer".into(),
            request_id: None,
        }))
    }

    /// The path is left out where it may be a credential.
    pub fn begin_http(&self, method: &str, url: &Url, hides_path: bool) -> Span {
        let host = &url[Position::BeforeHost..Position::AfterPort];
        let path = if hides_path { "/…" } else { url.path() };
        self.begin(format_args!("{method} {host}{path}"))
    }
}

impl Span {
    pub fn end(mut self, outcome: impl Display) {
        if let Some(call) = &mut self.0 {
            call.outcome = outcome.to_string();
        }
    }

    pub fn end_http(mut self, status: u16, headers: &HeaderMap) {
        if let Some(call) = &mut self.0 {
            let id = REQUEST_ID_HEADERS
                .iter()
                .find_map(|name| headers.get(*name));
            call.request_id = id.map(|id| loggable(id.to_str().ok()));
        }
        self.end(status);
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        let Self { what, outcome, .. } = &*self;
        let mut line = format!(
            "{what}: {outcome}, {} ms",
            self.started.elapsed().as_millis()
        );
        if let Some(id) = &self.request_id {
            line += &format!(", request {id}");
        }
        (self.sink)(&line);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;
    use crate::lock;

    fn line_of(hides_path: bool, end: impl FnOnce(Span)) -> String {
        let lines = Arc::new(Mutex::new(String::new()));
        let written = lines.clone();
        let tracer = Tracer::new(move |line| lock(&written).push_str(line));
        let url = Url::parse("https://user:hunter2@a.test:8443/robot/k3y?token=s3cret").unwrap();
        end(tracer.begin_http("POST", &url, hides_path));
        lock(&lines).clone()
    }

    #[test]
    fn a_line_has_the_place_the_status_and_the_request_id_and_no_secret() {
        let mut headers = HeaderMap::new();
        headers.insert("x-request-id", "9f1c-77".parse().unwrap());
        headers.insert("x-subject-token", "s3cret".parse().unwrap());
        let line = line_of(false, |span| span.end_http(403, &headers));
        assert!(
            line.starts_with("POST a.test:8443/robot/k3y: 403"),
            "{line}"
        );
        assert!(line.ends_with("9f1c-77"), "{line}");
        assert!(
            !line.contains("s3cret") && !line.contains("hunter2"),
            "{line}"
        );
    }

    #[test]
    fn a_path_that_is_a_credential_is_left_out() {
        assert!(!line_of(true, |span| span.end(200)).contains("k3y"));
    }

    #[test]
    fn an_abandoned_call_has_a_line() {
        assert!(line_of(false, drop).starts_with("POST a.test"));
    }
}
