//! The loopback port to which the browser brings the result of the sign-in.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use fedbridge_protocol::{Code, crypto, text};
use fedbridge_shared::web::{Page, Request, Response};
use tokio::net::TcpListener;
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;

use crate::server;

/// Where the browser is sent once the code is taken, so that no page shows the code.
const DONE: &str = "/done";

pub(super) struct Listener {
    socket: TcpListener,
    pub(super) port: u16,
    pub(super) state: String,
}

#[derive(Clone)]
enum Outcome {
    Code(String),
    Refused {
        code: Code,
        request_id: String,
    },
    /// The user cancelled, or a deployment that gives no reason refused them.
    Denied,
}

enum Event {
    Ended(Outcome),
    LastPageShown,
}

struct Pages {
    state: String,
    outcome: OnceLock<Outcome>,
    events: mpsc::UnboundedSender<Event>,
}

impl Listener {
    /// Without a port, any free one.
    pub(super) async fn bind(port: Option<u16>) -> Result<Self> {
        let socket = TcpListener::bind(("127.0.0.1", port.unwrap_or(0)))
            .await
            .with_context(|| format!("cannot listen on port {}", port.unwrap_or(0)))?;
        Ok(Self {
            port: socket.local_addr()?.port(),
            socket,
            state: crypto::random_id(),
        })
    }

    pub(super) async fn wait_for_code(self, seconds: u32) -> Result<String> {
        let (events, mut received) = mpsc::unbounded_channel();
        let pages = Arc::new(Pages {
            state: self.state,
            outcome: OnceLock::new(),
            events,
        });
        let handle = move |request| std::future::ready(pages.answer(&request));
        let (stop, stopped) = oneshot::channel::<()>();
        let serving = tokio::spawn(server::run(self.socket, Duration::ZERO, handle, async {
            drop(stopped.await)
        }));
        let waited = timeout(Duration::from_secs(seconds.into()), received.recv()).await;
        let Ok(Some(Event::Ended(outcome))) = waited else {
            bail!("nobody signed in within {seconds} seconds");
        };
        // The browser gets a moment to load the last page.
        let last_page = async {
            received.recv().await;
            drop(stop);
            serving.await
        };
        let _ = timeout(Duration::from_secs(2), last_page).await;
        match outcome {
            Outcome::Code(code) => Ok(code),
            Outcome::Refused { code, request_id } => bail!(
                "the sign-in was refused: {} (code {}, request {request_id})",
                code.message(),
                code.name()
            ),
            Outcome::Denied => bail!("the sign-in was cancelled or refused"),
        }
    }
}

impl Pages {
    /// Any local program or web page can reach this port, so only a request with our `state` counts.
    fn answer(&self, request: &Request) -> Response {
        if request.path == DONE
            && let Some(outcome) = self.outcome.get()
        {
            let _ = self.events.send(Event::LastPageShown);
            return last_page(request, outcome);
        }
        let params = request.params().unwrap_or_default();
        let value = |name| params.optional(name).ok().flatten().map(String::from);
        if request.path != "/" || value("state").as_ref() != Some(&self.state) {
            return Response::empty(400);
        }
        let reason = value("reason");
        let refusal = Code::ALL
            .iter()
            .find(|code| reason.as_deref() == Some(code.name()));
        let outcome = match (value("code"), refusal) {
            (Some(code), _) => Outcome::Code(code),
            (None, Some(&code)) => Outcome::Refused {
                code,
                request_id: text::loggable(value("request_id").as_deref()),
            },
            (None, None) => Outcome::Denied,
        };
        if self.outcome.set(outcome.clone()).is_ok() {
            let _ = self.events.send(Event::Ended(outcome));
        }
        Response::redirect(request, DONE.into())
    }
}

fn last_page(request: &Request, outcome: &Outcome) -> Response {
    let language = request.language();
    let (english, chinese) = match outcome {
        Outcome::Refused { .. } => (
            "You were not signed in. Your terminal shows why.",
            "登录未成功，原因请在终端中查看。",
        ),
        _ => ("You can close this tab.", "现在可以关闭此页面。"),
    };
    let page = Page {
        language,
        title: language.pick("Back to your terminal", "请返回终端"),
        text: language.pick(english, chinese),
        ..Page::default()
    };
    page.respond(200)
}
