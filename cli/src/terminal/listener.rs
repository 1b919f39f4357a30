//! The loopback port to which the browser brings the result of the sign-in.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result};
use fedbridge_protocol::params::Params;
use fedbridge_protocol::{Code, crypto, text};
use fedbridge_shared::web::{Language, Request, Response};
use tokio::net::TcpListener;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::timeout;

use crate::server;

/// Where the browser is sent once the code is taken, so that no page shows the code.
const DONE: &str = "/done";
/// For the browser to ask for the last page, and again for it to be fetched and sent.
const PAGE_TIME: Duration = Duration::from_secs(2);

pub(super) struct Listener {
    pub(super) port: u16,
    pub(super) state: String,
    arrivals: mpsc::UnboundedReceiver<Arrival>,
    visits: mpsc::UnboundedReceiver<Visit>,
    stop: oneshot::Sender<()>,
    serving: JoinHandle<()>,
}

/// What the address on which the browser ends says.
pub(super) enum Arrival {
    Code(String),
    Refused {
        code: Code,
        request_id: String,
        /// What the user may have meant.
        near: Option<String>,
    },
    /// The user cancelled, or a deployment that gives no reason refused them.
    Denied,
}

/// A browser that waits for the last page.
type Visit = (Language, oneshot::Sender<Response>);

struct Pages {
    state: String,
    has_arrived: AtomicBool,
    arrivals: mpsc::UnboundedSender<Arrival>,
    visits: mpsc::UnboundedSender<Visit>,
}

impl Arrival {
    /// Any local program or web page can reach the port, so only an address with our `state` counts.
    pub(super) fn read(params: &Params<'_>, state: &str) -> Option<Self> {
        let value = |name| params.optional(name).ok().flatten().map(String::from);
        value("state").filter(|own| own == state)?;
        let reason = value("reason");
        let refusal = Code::ALL
            .iter()
            .find(|code| reason.as_deref() == Some(code.name()));
        Some(match (value("code"), refusal) {
            (Some(code), _) => Self::Code(code),
            (None, Some(&code)) => Self::Refused {
                code,
                request_id: text::loggable(value("request_id").as_deref()),
                near: value("near"),
            },
            (None, None) => Self::Denied,
        })
    }
}

impl Listener {
    /// Without a port, any free one.
    pub(super) async fn start(port: Option<u16>) -> Result<Self> {
        let socket = TcpListener::bind(("127.0.0.1", port.unwrap_or(0)))
            .await
            .with_context(|| format!("cannot listen on port {}", port.unwrap_or(0)))?;
        let (port, state) = (socket.local_addr()?.port(), crypto::random_id());
        let ((arrive, arrivals), (visit, visits)) =
            (mpsc::unbounded_channel(), mpsc::unbounded_channel());
        let pages = Arc::new(Pages {
            state: state.clone(),
            has_arrived: AtomicBool::new(false),
            arrivals: arrive,
            visits: visit,
        });
        let handle = move |request| pages.clone().answer(request);
        let (stop, stopped) = oneshot::channel();
        let serving = tokio::spawn(server::run(socket, server::Room::small(), handle, async {
            drop(stopped.await)
        }));
        Ok(Self {
            port,
            state,
            arrivals,
            visits,
            stop,
            serving,
        })
    }

    pub(super) async fn arrival(&mut self) -> Option<Arrival> {
        self.arrivals.recv().await
    }

    /// Shows the browser that has arrived its last page.
    pub(super) async fn end(mut self, page: impl AsyncFnOnce(Language) -> Response) {
        if let Ok(Some((language, browser))) = timeout(PAGE_TIME, self.visits.recv()).await {
            let _ = browser.send(page(language).await);
        }
        drop((self.stop, self.visits));
        let _ = timeout(PAGE_TIME, self.serving).await;
    }
}

impl Pages {
    async fn answer(self: Arc<Self>, request: Request) -> Response {
        if request.path == DONE && self.has_arrived.load(Ordering::SeqCst) {
            let (browser, page) = oneshot::channel();
            let _ = self.visits.send((request.language(), browser));
            return page.await.unwrap_or_else(|_| Response::empty(204));
        }
        let arrival = Arrival::read(&request.params().unwrap_or_default(), &self.state);
        let Some(arrival) = arrival.filter(|_| request.path == "/") else {
            return Response::empty(400);
        };
        self.has_arrived.store(true, Ordering::SeqCst);
        let _ = self.arrivals.send(arrival);
        Response::redirect(&request, DONE.into())
    }
}
