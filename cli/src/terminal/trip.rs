//! One trip to the browser, from the link to the redeemed code.

use std::fmt;
use std::time::Duration;

use anyhow::Result;
use fedbridge_protocol::params::Params;
use fedbridge_protocol::{Code, crypto, text};
use fedbridge_shared::terminal::ENDED_WELL;
use fedbridge_shared::web::{Language, Page, Response};
use serde::de::DeserializeOwned;
use tokio::time::{sleep, timeout};

use super::deployment::{Deployment, Refused};
use super::listener::{Arrival, Listener};
use super::wish::Wish;
use crate::browser;
use crate::ui::Ui;

/// After this the browser gets a plain page, so that the command need not wait.
const BRANDED_PAGE_TIME: Duration = Duration::from_secs(3);

#[derive(Clone, clap::Args)]
pub(crate) struct Trip {
    /// Print the link, and open no browser
    #[arg(long)]
    pub(crate) no_browser: bool,
    /// Sign in as someone else
    #[arg(long)]
    pub(crate) switch_user: bool,
    /// The port that the browser returns to; fix it to forward it with `ssh -L` [default: any]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1024..))]
    pub(crate) port: Option<u16>,
    /// How long to wait for the sign-in
    #[arg(long, value_name = "SECONDS", default_value_t = 300)]
    timeout_seconds: u32,
}

/// The error of a trip that brought no code.
#[derive(Debug)]
pub(super) struct NotSignedIn(String);

impl Trip {
    pub(super) fn patience(&self) -> Duration {
        Duration::from_secs(self.timeout_seconds.into())
    }

    /// Returns the deployment's answer to the code. `seconds` is how long keys are to last.
    pub(crate) async fn take<T: DeserializeOwned>(
        &self,
        ui: &Ui,
        deployment: &Deployment,
        wish: &Wish,
        seconds: Option<u32>,
    ) -> Result<T> {
        let verifier = text::base64url(crypto::random::<32>());
        let mut listener = Listener::start(self.port).await?;
        let mut link = self.link(deployment, wish, &listener, &verifier);
        let their_time = deployment.try_link(&link, wish).await?;
        if let Some(time) = their_time {
            let until = time.saturating_add(i64::from(self.timeout_seconds) + 1);
            link = text::with_query(&link, &format!("until={until}"));
        }
        ui.tell(format!(
            "To sign in, open this link in a browser on this computer:\n{link}"
        ));
        if ui.can_poll() {
            ui.tell(
                "If the browser ends on a page that does not load, paste that page's address here.",
            );
        }
        if !self.no_browser {
            browser::open_meanwhile(link);
        }

        let state = listener.state.clone();
        let waiting = async {
            tokio::select! {
                Some(arrival) = listener.arrival() => (arrival, true),
                arrival = pasted(ui, &state) => (arrival, false),
            }
        };
        let Ok((arrival, browser_waits)) = timeout(self.patience(), waiting).await else {
            return Err(NotSignedIn(format!(
                "nobody signed in within {} seconds",
                self.timeout_seconds
            ))
            .into());
        };
        let outcome = match &arrival {
            Arrival::Code(code) => redeem(deployment, wish, code, &verifier, seconds).await,
            Arrival::Refused {
                code,
                request_id,
                near,
            } => Err(refusal(*code, request_id, near.as_deref()).into()),
            Arrival::Denied => {
                Err(NotSignedIn("the sign-in was cancelled or refused".into()).into())
            }
        };
        if browser_waits {
            let (ended, request_id) = ending(&arrival, &outcome);
            let page = async |language: Language| {
                let query = [("ended", ended), ("request_id", request_id)];
                let fetch = async {
                    their_time?;
                    deployment
                        .last_page(wish, &query, language.pick("en", "zh"))
                        .await
                };
                let branded = timeout(BRANDED_PAGE_TIME, fetch).await.ok().flatten();
                branded.unwrap_or_else(|| plain_page(language, ended == ENDED_WELL))
            };
            listener.end(page).await;
        }
        outcome
    }

    fn link(
        &self,
        deployment: &Deployment,
        wish: &Wish,
        listener: &Listener,
        verifier: &str,
    ) -> String {
        let (port, challenge) = (
            listener.port.to_string(),
            text::base64url(crypto::sha256(verifier)),
        );
        let mut pairs = wish.parameters();
        pairs.extend([
            ("port", port.as_str()),
            ("state", &listener.state),
            ("code_challenge", &challenge),
            ("on_refusal", "return"),
        ]);
        pairs.extend(self.switch_user.then_some(("prompt", "login")));
        text::with_query(
            &wish.routes().0.url(&deployment.url, ""),
            &text::form(&pairs),
        )
    }
}

/// For a browser that cannot reach our port, as when we run in a container.
async fn pasted(ui: &Ui, state: &str) -> Arrival {
    loop {
        let Some(line) = ui.poll_line().filter(|line| !line.trim().is_empty()) else {
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        let query = line
            .trim()
            .trim_matches(['"', '\''])
            .split_once('?')
            .map_or("", |(_, query)| query);
        match Arrival::read(&Params::parse(query).unwrap_or_default(), state) {
            // The link that we printed has our `state` too.
            Some(arrival) if !query.contains("code_challenge=") => return arrival,
            _ => ui.tell(
                "That is not this sign-in's last address, which begins with http://127.0.0.1.",
            ),
        }
    }
}

async fn redeem<T: DeserializeOwned>(
    deployment: &Deployment,
    wish: &Wish,
    code: &str,
    verifier: &str,
    seconds: Option<u32>,
) -> Result<T> {
    let mut fields = vec![("code", code), ("code_verifier", verifier)];
    match wish {
        Wish::App { app } => fields.extend([("app", app.as_str()), ("kind", "credentials")]),
        Wish::Agency(_) => fields.extend(wish.parameters()),
        Wish::Login => {}
    }
    deployment
        .post(wish.routes().1, &fields, seconds, None)
        .await
}

fn refusal(code: Code, request_id: &str, near: Option<&str>) -> NotSignedIn {
    let advice = match (near, code) {
        (Some(near), _) => format!("; did you mean {near}?"),
        (None, Code::NotPermitted | Code::AgencyNotPermitted) => {
            "; to sign in as someone else, add --switch-user".into()
        }
        (None, _) => String::new(),
    };
    NotSignedIn(format!(
        "the sign-in was refused: {} (code {}, request {request_id}){advice}",
        code.message(),
        code.name()
    ))
}

/// The code and the request that the last page names.
fn ending<'a, T>(arrival: &'a Arrival, outcome: &'a Result<T>) -> (&'a str, &'a str) {
    match (arrival, outcome) {
        (_, Ok(_)) => (ENDED_WELL, ""),
        (Arrival::Denied, _) => (Code::LoginDeclined.name(), ""),
        (
            Arrival::Refused {
                code, request_id, ..
            },
            _,
        ) => (code.name(), request_id),
        (Arrival::Code(_), Err(error)) => match error.downcast_ref::<Refused>() {
            Some(refused) => (&refused.code, &refused.request_id),
            None => (Code::LoginUnavailable.name(), ""),
        },
    }
}

fn plain_page(language: Language, ended_well: bool) -> Response {
    let text = match ended_well {
        true => language.pick("You can close this tab.", "现在可以关闭此页面。"),
        false => language.pick(
            "You were not signed in. Your terminal shows why.",
            "登录未成功，原因请在终端中查看。",
        ),
    };
    let page = Page {
        language,
        title: language.pick("Back to your terminal", "请返回终端"),
        text,
        ..Page::default()
    };
    page.respond(200)
}

impl fmt::Display for NotSignedIn {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for NotSignedIn {}
