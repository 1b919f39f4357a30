//! Sending within a deadline, and again where that is safe.

use std::sync::Arc;
use std::time::Duration;

use fedbridge_protocol::{Timestamp, crypto};

use super::message::{HttpError, HttpRequest, HttpResponse};
use super::transport::Transport;
use crate::clock::Clock;
use crate::deadline::Deadline;
use crate::operator::Operator;
use crate::preconnect::Connecting;

/// Huawei asks for three to five.
const MOST_ATTEMPTS: u32 = 3;
const FIRST_PAUSE_MS: u64 = 100;
/// Their pauses add up to between 13 and 26 seconds.
const MOST_THROTTLED_ATTEMPTS: u32 = 9;

/// When a request may be sent again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Retry {
    /// A repeat does no harm.
    Safe,
    /// Only when the first surely had no effect.
    IfNotReceived,
}

/// It runs for each attempt, so that each has a fresh date or nonce.
pub type BuildRequest<'a> = &'a (dyn Fn() -> Result<HttpRequest, HttpError> + Sync);

#[derive(Clone)]
pub struct HttpClient {
    transport: Arc<dyn Transport>,
    clock: Arc<dyn Clock>,
    /// For one attempt.
    timeout: Duration,
    operator: Option<Operator>,
}

impl HttpClient {
    pub fn new(transport: Arc<dyn Transport>, clock: Arc<dyn Clock>, timeout: Duration) -> Self {
        Self {
            transport,
            clock,
            timeout,
            operator: None,
        }
    }

    /// With an operator, every call waits while the other side is throttling.
    pub fn attended_by(self, operator: Option<Operator>) -> Self {
        Self { operator, ..self }
    }

    pub fn operator(&self) -> Option<&Operator> {
        self.operator.as_ref()
    }

    /// The time that request signatures carry.
    pub fn now(&self) -> Timestamp {
        self.clock.now()
    }

    pub(crate) async fn pause(&self, length: Duration) {
        self.clock.sleep(length).await;
    }

    /// Begins the handshake for a call that will soon be sent to `url`.
    pub fn preconnect(&self, url: &str, retry: Retry) -> Connecting {
        match url.parse() {
            Ok(url) => self
                .transport
                .preconnect(url, retry == Retry::IfNotReceived),
            Err(_) => Connecting::default(),
        }
    }

    pub async fn send(
        &self,
        deadline: Deadline,
        retry: Retry,
        build: BuildRequest<'_>,
    ) -> Result<HttpResponse, HttpError> {
        let mut attempts = self.attempts(deadline, retry);
        loop {
            if let Some(outcome) = attempts.send(build()?).await {
                return outcome;
            }
        }
    }

    /// For a caller that must wait for something before each attempt.
    pub fn attempts(&self, deadline: Deadline, retry: Retry) -> Attempts<'_> {
        Attempts {
            client: self,
            deadline,
            retry,
            made: 0,
        }
    }
}

/// The attempts at one call.
pub struct Attempts<'a> {
    client: &'a HttpClient,
    deadline: Deadline,
    retry: Retry,
    made: u32,
}

impl Attempts<'_> {
    /// `None` means "send it again", and comes after the pause that is due.
    pub async fn send(
        &mut self,
        mut request: HttpRequest,
    ) -> Option<Result<HttpResponse, HttpError>> {
        request.needs_new_connection = self.retry == Retry::IfNotReceived;
        let timeout = match self.retry {
            Retry::Safe => self.client.timeout,
            // Its answer may be the only copy of a key, so it is waited for much longer.
            Retry::IfNotReceived => self.client.timeout * 10,
        };
        let host = self
            .client
            .operator
            .as_ref()
            .map(|_| request.url.host_str().unwrap_or_default().to_owned());
        let sending = self.client.transport.send(request);
        let outcome =
            match tokio::time::timeout(timeout.min(self.deadline.time_left()), sending).await {
                Ok(outcome) => outcome,
                Err(_) => Err(HttpError::Timeout),
            };
        let pause = jittered(FIRST_PAUSE_MS << self.made);
        self.made += 1;
        let is_throttled = outcome.as_ref().is_ok_and(HttpResponse::is_throttled);
        let operator = self.client.operator.as_ref().filter(|_| is_throttled);
        let most = if operator.is_some() {
            MOST_THROTTLED_ATTEMPTS
        } else {
            MOST_ATTEMPTS
        };
        if !self.may_repeat(&outcome) || self.made >= most || self.deadline.time_left() < pause * 2
        {
            return Some(outcome);
        }
        if let (Some(operator), Some(host), MOST_ATTEMPTS) = (operator, host, self.made) {
            operator.tell_of_wait(&format!("{host} is limiting the rate of calls"));
        }
        self.client.clock.sleep(pause).await;
        None
    }

    fn may_repeat(&self, outcome: &Result<HttpResponse, HttpError>) -> bool {
        let is_safe = self.retry == Retry::Safe;
        match outcome {
            Ok(response) => response.is_throttled() || (is_safe && response.status >= 500),
            Err(HttpError::Connect(_)) => true,
            Err(HttpError::Timeout | HttpError::Broken(_)) => is_safe,
            Err(HttpError::TooLarge | HttpError::Unsendable(_)) => false,
        }
    }
}

/// From half of `most_ms` to all of it, so that callers who failed together do not try again together.
pub fn jittered(most_ms: u64) -> Duration {
    let [share] = crypto::random();
    Duration::from_millis(most_ms / 2 + most_ms * u64::from(share) / 512)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Script, deadline, response};

    #[tokio::test]
    async fn a_request_is_repeated_only_where_that_does_no_harm() {
        let throttled = r#"{"__type":"ThrottlingException"}"#;
        let cases: [(fn() -> _, _); 9] = [
            (|| Ok(response(200, "")), [1, 1]),
            (|| Ok(response(400, "")), [1, 1]),
            (|| Ok(response(429, "")), [3, 3]),
            (|| Ok(response(503, "")), [3, 1]),
            (|| Err(HttpError::Connect(String::new())), [3, 3]),
            (|| Err(HttpError::Timeout), [3, 1]),
            (|| Err(HttpError::Broken(String::new())), [3, 1]),
            (|| Err(HttpError::TooLarge), [1, 1]),
            (|| Err(HttpError::Unsendable(String::new())), [1, 1]),
        ];
        for (outcome, expected) in cases {
            for (retry, attempts) in [Retry::Safe, Retry::IfNotReceived]
                .into_iter()
                .zip(expected)
            {
                let script = Script::new(move |_| outcome());
                let _ = script
                    .client()
                    .send(deadline(), retry, &|| {
                        HttpRequest::new("GET", "https://a.test")
                    })
                    .await;
                assert_eq!(script.sent().len(), attempts, "{retry:?}");
                assert_eq!(
                    script.sent()[0].needs_new_connection,
                    retry == Retry::IfNotReceived
                );
            }
        }
        assert!(response(400, throttled).is_throttled());
    }

    #[tokio::test]
    async fn for_an_operator_it_waits_out_throttling_and_nothing_else() {
        for (status, attempts, notices) in [(429, 9, 1), (503, 3, 0)] {
            let told = Arc::new(std::sync::Mutex::new(0));
            let count = told.clone();
            let operator = Operator::new(move |_| *crate::lock(&count) += 1);
            let script = Script::always(status, "");
            let client = script.client().attended_by(Some(operator));
            let build = || HttpRequest::new("GET", "https://a.test");
            client.send(deadline(), Retry::Safe, &build).await.unwrap();
            assert_eq!(
                (script.sent().len(), *crate::lock(&told)),
                (attempts, notices)
            );
        }
    }
}
