//! The other side in tests: a transport that answers from a function, with a clock that stands still, and a server.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use fedbridge_protocol::Timestamp;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;

use crate::http::{HttpClient, HttpError, HttpRequest, HttpResponse, Transport};
use crate::{Clock, Deadline, lock};

type Respond = dyn Fn(&HttpRequest) -> Result<HttpResponse, HttpError> + Send + Sync;

pub(crate) struct Script {
    respond: Box<Respond>,
    sent: Mutex<Vec<HttpRequest>>,
}

impl Script {
    pub(crate) fn new(
        respond: impl Fn(&HttpRequest) -> Result<HttpResponse, HttpError> + Send + Sync + 'static,
    ) -> Arc<Self> {
        Arc::new(Self {
            respond: Box::new(respond),
            sent: Mutex::default(),
        })
    }

    pub(crate) fn always(status: u16, body: &'static str) -> Arc<Self> {
        Self::new(move |_| Ok(response(status, body)))
    }

    pub(crate) fn client(self: &Arc<Self>) -> HttpClient {
        HttpClient::new(self.clone(), self.clone(), Duration::from_secs(3))
    }

    pub(crate) fn sent(&self) -> Vec<HttpRequest> {
        lock(&self.sent).clone()
    }
}

#[async_trait]
impl Transport for Script {
    async fn send(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        lock(&self.sent).push(request.clone());
        (self.respond)(&request)
    }
}

#[async_trait]
impl Clock for Script {
    fn now(&self) -> Timestamp {
        Timestamp(1_798_761_600)
    }

    async fn sleep(&self, _: Duration) {}
}

pub(crate) fn response(status: u16, body: &str) -> HttpResponse {
    HttpResponse {
        status,
        headers: http::HeaderMap::new(),
        body: body.into(),
    }
}

pub(crate) fn deadline() -> Deadline {
    Deadline::after(Duration::from_secs(60))
}

/// An HTTP server on loopback, for requests without a body.
pub(crate) struct Server {
    url: String,
    /// The requests on each connection.
    seen: Arc<Mutex<Vec<Vec<String>>>>,
}

impl Server {
    /// It closes a connection that is used more than `times`, without an answer, as one that died unnoticed does.
    pub(crate) async fn answering(times: usize) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let server = Self {
            url: format!("http://{}/path?query", listener.local_addr().unwrap()),
            seen: Arc::default(),
        };
        let seen = server.seen.clone();
        tokio::spawn(async move {
            for number in 0.. {
                let (mut stream, _) = listener.accept().await.unwrap();
                lock(&seen).push(Vec::new());
                let seen = seen.clone();
                tokio::spawn(async move {
                    let mut bytes = [0; 1024];
                    while let Ok(length @ 1..) = stream.read(&mut bytes).await
                        && lock(&seen)[number].len() < times
                    {
                        let request = String::from_utf8_lossy(&bytes[..length]);
                        lock(&seen)[number].push(request.into_owned());
                        let answer = b"HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n";
                        stream.write_all(answer).await.unwrap();
                    }
                });
            }
        });
        server
    }

    pub(crate) fn request(&self) -> HttpRequest {
        HttpRequest::new("POST", &self.url).unwrap()
    }

    pub(crate) fn connections(&self) -> usize {
        lock(&self.seen).len()
    }

    pub(crate) fn requests(&self) -> Vec<String> {
        lock(&self.seen).concat()
    }
}
