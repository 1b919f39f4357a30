//! The three tickets of a terminal sign-in. `O` is whose they are.

use std::marker::PhantomData;

use fedbridge_protocol::params::Params;
use fedbridge_protocol::ticket::{GrantKey, Purpose};
use fedbridge_protocol::{Cause, Code, Refusal, Timestamp, limits, text};
use serde::{Deserialize, Serialize};

use super::offer::{Offer, Subject};
use crate::sources::Remembered;
use crate::web::{Request, Response, answered_cookie};

/// The terminal's `state` travels in a ticket, and so in a URL.
const STATE_BYTES: usize = 512;
const DOUBLE_CLICK_SECONDS: i64 = 3;

/// The program that waits.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Terminal {
    pub(super) port: u16,
    state: String,
    pub(super) challenge: String,
    /// It shows the user a refusal itself, so the browser goes there without a click.
    #[serde(default)]
    pub(super) shows_refusals: bool,
    /// The site has been asked for a stronger sign-in.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) has_stepped_up: bool,
    /// When it stops waiting, on our clock.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    until: Option<i64>,
}

/// It waits for the site.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Waiting<O> {
    pub(super) terminal: Terminal,
    #[serde(skip)]
    pub(super) offer: PhantomData<O>,
}

/// It waits for a proven user's click.
#[derive(Serialize, Deserialize)]
pub(super) struct Confirm<O> {
    pub(super) terminal: Terminal,
    pub(super) member: Remembered,
    /// Only for a login.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(super) known_as: String,
    #[serde(skip)]
    pub(super) offer: PhantomData<O>,
}

/// What the program redeems, with its PKCE verifier.
#[derive(Serialize, Deserialize)]
pub(super) struct AuthorizationCode<O> {
    pub(super) challenge: String,
    pub(super) member: Remembered,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(super) known_as: String,
    #[serde(skip)]
    pub(super) offer: PhantomData<O>,
}

impl<O: Offer> Purpose for Waiting<O> {
    type Key = GrantKey;
    const NAME: &'static str = O::PURPOSES[0];
}

impl<O: Offer> Purpose for Confirm<O> {
    type Key = GrantKey;
    const NAME: &'static str = O::PURPOSES[1];
    const SECONDS: i64 = limits::CHOICE_SECONDS;
}

impl<O: Offer> Purpose for AuthorizationCode<O> {
    type Key = GrantKey;
    const NAME: &'static str = O::PURPOSES[2];
    const SECONDS: i64 = limits::CODE_SECONDS;
}

impl Terminal {
    pub(super) fn read(params: &Params<'_>) -> Result<Self, Refusal> {
        let Ok(port @ 1024..) = params.required("port")?.parse() else {
            return Err(Code::BadRequest.because("port must be a number from 1024 to 65535"));
        };
        let state = params.required("state")?.into_owned();
        let challenge = params.required("code_challenge")?.into_owned();
        if state.len() > STATE_BYTES {
            return Err(
                Code::BadRequest.because(format!("state has more than {STATE_BYTES} bytes"))
            );
        }
        let is_s256 = params
            .optional("code_challenge_method")?
            .is_none_or(|method| method == "S256");
        if !is_s256 || text::from_base64url(&challenge).is_none_or(|hash| hash.len() != 32) {
            return Err(Code::BadRequest.because("code_challenge must be an S256 challenge"));
        }
        Ok(Self {
            port,
            state,
            challenge,
            shows_refusals: params.optional("on_refusal")?.as_deref() == Some("return"),
            has_stepped_up: false,
            until: params.optional("until")?.and_then(|time| time.parse().ok()),
        })
    }

    /// Fails where the browser would otherwise end at a closed port. It protects nothing.
    pub(super) fn require_waiting(
        &self,
        request: &Request,
        public_url: &str,
        now: Timestamp,
    ) -> Result<(), Refusal> {
        // A double click on Allow is no second use.
        let pause = if request.is_post() {
            DOUBLE_CLICK_SECONDS
        } else {
            0
        };
        let answered = answered_cookie::read(request, public_url, &self.state);
        let refusal = if answered.is_some_and(|time| now - time >= pause) {
            Code::Replayed.because("the terminal has had its answer")
        } else if self.until.is_some_and(|until| now.0 >= until) {
            Code::ExpiredTicket.because("the terminal has stopped waiting")
        } else {
            return Ok(());
        };
        Err(refusal.caused_by(Cause::TerminalGone))
    }

    /// For the response that sends the browser to the terminal. One that names no end may use its `state` again.
    pub(super) fn answered(
        &self,
        response: Response,
        public_url: &str,
        now: Timestamp,
    ) -> Response {
        match self.until {
            Some(_) => response.with_cookie(answered_cookie::set(public_url, &self.state, now)),
            None => response,
        }
    }

    pub(super) fn authorize_url<O: Offer>(&self, public_url: &str, target: &Subject<'_>) -> String {
        let (port, until) = (
            self.port.to_string(),
            self.until.map(|time| time.to_string()),
        );
        let own = [
            ("port", port.as_str()),
            ("state", &self.state),
            ("code_challenge", &self.challenge),
        ];
        let mut pairs: Vec<_> = target.given().chain(own).collect();
        if let Some(until) = &until {
            pairs.push(("until", until));
            pairs.extend(self.shows_refusals.then_some(("on_refusal", "return")));
        }
        text::with_query(&O::AUTHORIZE.url(public_url, ""), &text::form(&pairs))
    }

    /// The only place to which a result is ever sent.
    pub(super) fn url(&self, result: (&str, &str)) -> String {
        format!(
            "http://127.0.0.1:{}/?{}",
            self.port,
            text::form(&[result, ("state", &self.state)])
        )
    }
}
