//! Huawei Cloud, with every service on one origin.

mod api;
mod assertion;
mod console;
mod control;
mod csms;
mod faults;
mod federation;
mod iam;
mod idp;
mod journal;
mod login;
mod meeting;
mod partner;
mod smn;
mod sp;
mod switches;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::Value;

use crate::crypto::random_id;
use crate::web::{self, Call, Response, WithHeader};
use crate::{Clock, Error, system_clock};

const ACCOUNT_NAME: &str = "example-corp";

/// What a [`Huawei`] starts from.
#[derive(Clone)]
pub struct HuaweiOptions {
    /// The origin that clients see.
    pub base_url: String,
    /// The enterprise's account, which IAM also calls its domain.
    pub account_id: String,
    /// The source of all times.
    pub clock: Clock,
    /// The service provider's RSA key in PKCS #8, for a test that signs as Huawei. Without one, a key is made.
    pub key: Option<Vec<u8>>,
}

impl HuaweiOptions {
    /// Options with the account `0123456789abcdef0123456789abcdef` and the system's clock.
    pub fn new(base_url: impl Into<String>) -> Self {
        Self { base_url: base_url.into(), account_id: "0123456789abcdef".repeat(2), clock: system_clock(), key: None }
    }
}

/// A simulated Huawei Cloud. Clones share their state.
#[derive(Clone)]
pub struct Huawei {
    clock: Clock,
    cloud: Arc<Mutex<Cloud>>,
}

impl Huawei {
    /// An empty account. Fails if the base URL is not an origin.
    pub fn new(options: HuaweiOptions) -> Result<Self, Error> {
        let cloud = Cloud {
            base: web::origin(&options.base_url)?,
            account_id: options.account_id,
            key: sp::Key::new(options.key, (options.clock)())?,
            now: 0,
            switches: Default::default(),
            journal: Default::default(),
            partners: Default::default(),
            providers: Default::default(),
            pending: Default::default(),
            used_assertions: Default::default(),
            sessions: Default::default(),
            faults: Default::default(),
            iam: Default::default(),
            meeting: Default::default(),
            secrets: Default::default(),
        };
        Ok(Self { clock: options.clock, cloud: Arc::new(Mutex::new(cloud)) })
    }

    /// Answers one request, whose URI may be absolute.
    pub fn handle(&self, request: http::Request<Vec<u8>>) -> http::Response<Vec<u8>> {
        let call = Call::new(request);
        call.as_control(|name, input| self.control(name, input)).unwrap_or_else(|| self.cloud().answer(&call))
    }

    /// Runs the control at `path`, with or without its `/_sim/`.
    pub fn control(&self, path: &str, input: Value) -> Result<Value, Error> {
        control::run(&mut self.cloud(), path.trim_start_matches("/_sim/"), input)
    }

    fn cloud(&self) -> MutexGuard<'_, Cloud> {
        let now = (self.clock)();
        let mut cloud = self.cloud.lock().unwrap_or_else(PoisonError::into_inner);
        cloud.set_time(now);
        cloud
    }
}

struct Cloud {
    base: String,
    account_id: String,
    key: sp::Key,
    now: i64,
    switches: switches::Switches,
    journal: journal::Journal,
    /// By `xAccountType`.
    partners: BTreeMap<String, partner::Partner>,
    providers: BTreeMap<String, federation::Provider>,
    /// AuthnRequests that await an answer, by ID.
    pending: Expiring<login::Pending>,
    used_assertions: Expiring<()>,
    sessions: Expiring<console::SignIn>,
    faults: faults::Faults,
    iam: iam::Iam,
    meeting: meeting::Meeting,
    secrets: BTreeMap<String, csms::Secret>,
}

impl Cloud {
    fn set_time(&mut self, clock: i64) {
        self.now = clock + i64::from(self.switches.clock_offset_seconds);
        self.pending.prune(self.now);
        self.used_assertions.prune(self.now);
        self.sessions.prune(self.now);
        self.iam.prune(self.now);
        self.meeting.prune(self.now);
    }

    fn answer(&mut self, call: &Call) -> Response {
        let (request_id, is_api) = (random_id(32), api::is_api(call));
        if is_api {
            self.journal.request(call);
        }
        let fault = self.faults.take(call);
        let mut perform = || if is_api { self.api(call, &request_id) } else { self.browser(call) };
        let response = match fault {
            Some(fault) => fault.apply(perform),
            None => perform(),
        };
        response.with("x-request-id", &request_id)
    }

    fn api(&mut self, call: &Call, request_id: &str) -> Response {
        api::route(self, call).unwrap_or_else(|refusal| {
            self.journal.refusal(call, &refusal.message);
            refusal.render(self, call, request_id)
        })
    }

    fn browser(&mut self, call: &Call) -> Response {
        let outcome = match (call.method.as_str(), call.path.as_str()) {
            ("GET", "/authui/saml/metadata.xml") => sp::console_metadata(self, call),
            ("GET", "/authui/saml/login") => partner::start(self, call),
            ("GET", "/authui/federation/websso") => federation::start(self, call),
            ("GET", "/authui/federation/login") => iam::temporary::enter_console(self, call),
            ("POST", sp::CONSOLE_ACS) => login::consume(self, call),
            ("GET", path) if matches!(path, "/" | "/console") || path.starts_with("/console/") => {
                Ok(console::show(self, call))
            }
            _ => Ok(console::problem(call, 404, "Not found", "the simulator has no such page")),
        };
        outcome.unwrap_or_else(|reason| {
            self.journal.refusal(call, &reason);
            console::problem(call, 403, "Sign-in refused", &reason)
        })
    }
}

/// A map that forgets, so that years of simulated time need no more memory than a day.
struct Expiring<T>(HashMap<String, (i64, T)>);

impl<T> Default for Expiring<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T> Expiring<T> {
    fn insert(&mut self, key: &str, until: i64, value: T) {
        self.0.insert(key.to_owned(), (until, value));
    }

    fn get(&self, key: &str) -> Option<&T> {
        self.0.get(key).map(|(_, value)| value)
    }

    fn remove(&mut self, key: &str) {
        self.0.remove(key);
    }

    fn retain(&mut self, keep: impl Fn(&T) -> bool) {
        self.0.retain(|_, (_, value)| keep(value));
    }

    fn prune(&mut self, now: i64) {
        self.0.retain(|_, (until, _)| now < *until);
    }
}

fn require(holds: bool, reason: impl Into<String>) -> Result<(), String> {
    if holds { Ok(()) } else { Err(reason.into()) }
}

/// Whether `text` has an allowed length, and holds only ASCII letters, digits and the characters of `extra`.
fn made_of(text: &str, length: std::ops::RangeInclusive<usize>, extra: &str) -> bool {
    length.contains(&text.len()) && text.chars().all(|c| c.is_ascii_alphanumeric() || extra.contains(c))
}
