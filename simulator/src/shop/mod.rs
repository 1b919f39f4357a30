//! A partner's site: it knows who the user is, and hands that over to fedbridge.

mod pages;
mod users;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::{Value, json};

use self::pages::SITE;
use self::users::Users;
use crate::clock::{HOUR, MINUTE};
use crate::crypto::random_id;
use crate::web::{self, Call, Fields, Response, WithHeader};
use crate::{Clock, Error, system_clock};

const COOKIE: &str = "shop-session";
const SESSION_LIFE: i64 = 12 * HOUR;
const RETURN_PATHS: [&str; 3] = ["/saml/post", "/federation/callback", "/federation/token/callback"];

/// What a [`Shop`] starts from.
#[derive(Clone)]
pub struct ShopOptions {
    /// The shop's origin, which is also the issuer of its tokens.
    pub base_url: String,
    /// fedbridge's `public_url`.
    pub fedbridge_url: String,
    /// The HS256 key shared with fedbridge.
    pub handoff_secret: String,
    /// The source of all times.
    pub clock: Clock,
}

impl ShopOptions {
    /// Options with the system's clock.
    pub fn new(base_url: impl Into<String>, fedbridge_url: impl Into<String>, secret: impl Into<String>) -> Self {
        Self {
            base_url: base_url.into(),
            fedbridge_url: fedbridge_url.into(),
            handoff_secret: secret.into(),
            clock: system_clock(),
        }
    }
}

/// A simulated partner's site. Clones share their state.
#[derive(Clone)]
pub struct Shop {
    clock: Clock,
    state: Arc<Mutex<State>>,
}

impl Shop {
    /// A shop with the users `alice`, `bob` and `zhang`. Fails if a URL is unusable.
    pub fn new(options: ShopOptions) -> Result<Self, Error> {
        if !web::is_web_url(&options.fedbridge_url) {
            return Err(Error(format!("fedbridge's URL {:?} must be http or https", options.fedbridge_url)));
        }
        let state = State {
            base: web::origin(&options.base_url)?,
            fedbridge: options.fedbridge_url.trim_end_matches('/').to_owned(),
            users: Users::demo(options.handoff_secret),
            sessions: HashMap::new(),
            now: 0,
        };
        Ok(Self { clock: options.clock, state: Arc::new(Mutex::new(state)) })
    }

    /// Answers one request.
    pub fn handle(&self, request: http::Request<Vec<u8>>) -> http::Response<Vec<u8>> {
        let call = Call::new(request);
        call.as_control(|name, input| self.control(name, input)).unwrap_or_else(|| self.state().route(&call))
    }

    /// Runs the control at `path`, with or without its `/_sim/`.
    pub fn control(&self, path: &str, input: Value) -> Result<Value, Error> {
        match path.trim_start_matches("/_sim/") {
            "user" => self.state().users.add(input),
            other => Err(Error(format!("there is no control {other:?}"))),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        let now = (self.clock)();
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.now = now;
        state.sessions.retain(|_, session| now < session.auth_time + SESSION_LIFE);
        state
    }
}

#[derive(Clone)]
struct Session {
    user: String,
    auth_time: i64,
}

struct State {
    base: String,
    fedbridge: String,
    users: Users,
    sessions: HashMap<String, Session>,
    now: i64,
}

/// fedbridge's question: who is this user?
struct Handoff<'a> {
    return_to: &'a str,
    state: &'a str,
    nonce: &'a str,
}

impl Handoff<'_> {
    fn answer(&self, field: &str, value: &str) -> Response {
        SITE.auto_post("On your way", self.return_to, &[("state", self.state), (field, value)])
    }
}

type Outcome = Result<Response, &'static str>;

impl State {
    fn route(&mut self, call: &Call) -> Response {
        let session = call.cookie(COOKIE).and_then(|id| self.sessions.get(id)).cloned();
        let outcome = match (call.method.as_str(), call.path.as_str()) {
            ("GET", "/") => Ok(pages::home(&self.fedbridge, session.as_ref().map(|session| session.user.as_str()))),
            ("GET", "/login") => Ok(pages::sign_in(None, None)),
            ("POST", "/login") => self.sign_in(&call.form()),
            ("GET", "/sso") => self.single_sign_on(&call.query, session),
            ("GET", "/token") => Ok(self.bearer(&call.query, session)),
            ("GET", "/logout") => self.sign_out(call),
            _ => Ok(pages::problem(404, "There is no such page.")),
        };
        outcome.unwrap_or_else(|reason| pages::problem(400, reason))
    }

    /// Any other address would be handed a token that signs the user in.
    fn listed<'a>(&self, return_to: Option<&'a str>) -> Result<&'a str, &'static str> {
        let listed = |url: &&str| url.strip_prefix(&self.fedbridge).is_some_and(|path| RETURN_PATHS.contains(&path));
        return_to.filter(listed).ok_or("return_to is not one of fedbridge's addresses.")
    }

    fn handoff<'a>(&self, fields: &'a Fields) -> Result<Handoff<'a>, &'static str> {
        Ok(Handoff {
            return_to: self.listed(fields.get("return_to"))?,
            state: fields.get("state").ok_or("state is missing.")?,
            nonce: fields.get("nonce").ok_or("nonce is missing.")?,
        })
    }

    fn single_sign_on(&self, query: &Fields, session: Option<Session>) -> Outcome {
        let handoff = self.handoff(query)?;
        Ok(match (query.get("prompt"), session) {
            (Some("none"), None) => handoff.answer("error", "login_required"),
            (Some("login"), _) | (_, None) => pages::sign_in(Some(&handoff), None),
            (_, Some(session)) => self.vouch(&handoff, &session),
        })
    }

    fn sign_in(&mut self, form: &Fields) -> Outcome {
        let handoff = form.get("return_to").map(|_| self.handoff(form)).transpose()?;
        if form.get("cancel").is_some() {
            return Ok(handoff.map_or_else(|| web::redirect("/"), |handoff| handoff.answer("error", "access_denied")));
        }
        let user = form.get("user").unwrap_or_default().trim();
        if !self.users.contains(user) {
            return Ok(pages::sign_in(handoff.as_ref(), Some(user)));
        }
        let (id, session) = (random_id(32), Session { user: user.to_owned(), auth_time: self.now });
        let response = handoff.map_or_else(|| web::redirect("/"), |handoff| self.vouch(&handoff, &session));
        self.sessions.insert(id.clone(), session);
        Ok(response.with("set-cookie", &web::cookie(&self.base, COOKIE, &id)))
    }

    fn vouch(&self, handoff: &Handoff, session: &Session) -> Response {
        let claims = json!({
            "iss": self.base, "aud": handoff.return_to, "nonce": handoff.nonce,
            "iat": self.now, "exp": self.now + 2 * MINUTE, "auth_time": session.auth_time,
        });
        handoff.answer("token", &self.users.token(&session.user, claims))
    }

    fn bearer(&self, query: &Fields, session: Option<Session>) -> Response {
        let Some(session) = session else {
            return web::json(401, &json!({ "error": "Sign in to the shop first." }));
        };
        let Some(scope @ ("meeting" | "console" | "token")) = query.get("scope") else {
            return web::json(400, &json!({ "error": "scope must be meeting, console or token." }));
        };
        let claims = json!({
            "iss": self.base, "aud": self.fedbridge, "scope": scope,
            "iat": self.now, "exp": self.now + 10 * MINUTE, "auth_time": session.auth_time,
        });
        web::json(200, &json!({ "token": self.users.token(&session.user, claims) }))
    }

    fn sign_out(&mut self, call: &Call) -> Outcome {
        let next = match call.query.get("return_to") {
            None => "/".to_owned(),
            return_to => {
                let state = call.query.get("state").ok_or("state is missing.")?;
                format!("{}?state={}", self.listed(return_to)?, web::encode(state))
            }
        };
        self.sessions.remove(call.cookie(COOKIE).unwrap_or_default());
        Ok(web::redirect(&next).with("set-cookie", &web::cookie(&self.base, COOKIE, "")))
    }
}
