//! The transport of a function, which has one event at a time and a small share of a processor. A handshake costs it
//! as much as a signature, so it makes one for each host, and may make it before the request is ready.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use tokio::sync::MutexGuard;
use url::{Origin, Url};

use super::connection::Connection;
use super::message::{HttpError, HttpRequest, HttpResponse};
use super::tls::TrustedRoots;
use super::transport::{IDLE_TIME, Network, Transport};
use crate::preconnect::{Connecting, Preconnection};
use crate::sync::lock;

/// After this a request opens its own connection, so that one slow answer does not hold up the others.
const LONGEST_WAIT: Duration = Duration::from_millis(500);

pub struct PreconnectingTransport {
    roots: TrustedRoots,
    /// For each request that finds no connection open.
    network: Network,
    hosts: Mutex<HashMap<Origin, Arc<Host>>>,
    is_serial: AtomicBool,
}

#[derive(Default)]
struct Host {
    turn: tokio::sync::Mutex<()>,
    unused: Preconnection<Connection>,
    /// That connection after its first request, and when its last one ended.
    kept: Mutex<Option<(Connection, Instant)>>,
    /// When a connection last became idle, here or in reqwest's pool.
    idle_since: Mutex<Option<Instant>>,
}

impl PreconnectingTransport {
    pub fn new(roots: TrustedRoots) -> Self {
        Self {
            network: Network::new(roots.clone()),
            roots,
            hosts: Mutex::default(),
            is_serial: AtomicBool::new(false),
        }
    }

    /// From now on, requests to one host wait for each other, and so share a connection.
    pub fn serialize_requests(&self) {
        self.is_serial.store(true, Ordering::Relaxed);
    }

    fn host(&self, url: &Url) -> Arc<Host> {
        lock(&self.hosts).entry(url.origin()).or_default().clone()
    }
}

impl Host {
    async fn wait_for_turn(&self) -> Option<MutexGuard<'_, ()>> {
        if let Ok(turn) = self.turn.try_lock() {
            return Some(turn);
        }
        let turn = tokio::time::timeout(LONGEST_WAIT, self.turn.lock())
            .await
            .ok()?;
        // Another task puts the last request's connection back in the pool.
        tokio::task::yield_now().await;
        Some(turn)
    }

    /// `None` if no connection is open for it.
    async fn send(&self, request: &HttpRequest) -> Result<Option<HttpResponse>, HttpError> {
        let may_reuse = !request.needs_new_connection;
        let kept = lock(&self.kept).take_if(|_| may_reuse);
        let connection = match kept {
            Some((connection, since)) if since.elapsed() < IDLE_TIME => Some(connection),
            _ => self.unused.take().await,
        };
        let Some(mut connection) = connection else {
            return Ok(None);
        };
        let response = connection.send(request).await?;
        if may_reuse && response.is_some() {
            *lock(&self.kept) = Some((connection, Instant::now()));
        }
        Ok(response)
    }
}

#[async_trait]
impl Transport for PreconnectingTransport {
    async fn send(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let host = self.host(&request.url);
        let _turn = if self.is_serial.load(Ordering::Relaxed) {
            host.wait_for_turn().await
        } else {
            None
        };
        let keeps_connection = !request.needs_new_connection;
        let response = match host.send(&request).await? {
            Some(response) => response,
            None => self.network.send(request).await?,
        };
        if keeps_connection {
            *lock(&host.idle_since) = Some(Instant::now());
        }
        Ok(response)
    }

    fn preconnect(&self, url: Url, needs_new_connection: bool) -> Connecting {
        let host = self.host(&url);
        let is_connected = lock(&host.idle_since).is_some_and(|then| then.elapsed() < IDLE_TIME);
        if is_connected && !needs_new_connection {
            return Connecting::default();
        }
        let roots = self.roots.clone();
        host.unused
            .open(async move { Connection::open(&url, &roots).await })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Server;

    async fn preconnected(server: &Server) -> PreconnectingTransport {
        let transport = PreconnectingTransport::new(TrustedRoots::default());
        transport
            .preconnect(server.request().url, false)
            .finished()
            .await;
        transport
    }

    #[tokio::test]
    async fn an_early_connection_carries_no_request_of_its_own_and_is_used_again() {
        let server = Server::answering(usize::MAX).await;
        let transport = preconnected(&server).await;
        for _ in 0..2 {
            transport.send(server.request()).await.unwrap();
        }
        assert_eq!((server.connections(), server.requests().len()), (1, 2));
    }

    #[tokio::test]
    async fn a_request_is_written_alike_on_either_kind_of_connection() {
        let server = Server::answering(usize::MAX).await;
        preconnected(&server)
            .await
            .send(server.request())
            .await
            .unwrap();
        Network::default().send(server.request()).await.unwrap();
        let lines = |request: &String| {
            request
                .lines()
                .map(String::from)
                .collect::<std::collections::BTreeSet<_>>()
        };
        let requests = server.requests();
        assert_eq!(lines(&requests[0]), lines(&requests[1]));
    }

    #[tokio::test]
    async fn a_request_that_needs_a_new_connection_takes_an_unused_one_alone() {
        let server = Server::answering(usize::MAX).await;
        let transport = preconnected(&server).await;
        let once = HttpRequest {
            needs_new_connection: true,
            ..server.request()
        };
        for connections in [1, 2] {
            transport.send(once.clone()).await.unwrap();
            assert_eq!(server.connections(), connections);
        }
    }

    #[tokio::test]
    async fn a_connection_that_the_server_has_closed_costs_no_request() {
        let server = Server::answering(usize::MAX).await;
        let transport = preconnected(&server).await;
        transport
            .send(server.request().with("connection", "close"))
            .await
            .unwrap();
        transport.send(server.request()).await.unwrap();
        assert_eq!((server.connections(), server.requests().len()), (2, 2));
    }
}
