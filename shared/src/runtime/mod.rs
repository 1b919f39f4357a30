//! Everything that does I/O: the hosts that call us, and the services that we call.

pub mod aws;
pub mod browser;
mod cache;
mod call;
mod clock;
mod dispatch;
pub mod files;
pub mod host;
pub mod huawei;
mod log;
pub mod net;
mod oidc;
mod replay;
pub mod secrets;
mod tokens;
pub mod webhook;

use std::sync::Arc;

pub use cache::{Cache, Freshness};
pub use call::{Call, Invocation};
pub use clock::{Clock, SystemClock};
pub use dispatch::{Handler, dispatch, refuse};
pub use log::{Log, Stdout};

use crate::settings::Settings;

/// What a process keeps between calls: settings, clients and caches.
pub struct Services {
    pub settings: Settings,
    world: World,
    secrets: secrets::Secrets,
    replay: replay::Replay,
    issuers: tokens::Issuers,
}

/// The outside world. Tests replace its parts.
#[derive(Clone)]
pub struct World {
    pub variables: Vec<(String, String)>,
    pub clock: Arc<dyn Clock>,
    pub log: Arc<dyn Log>,
    pub transport: Arc<dyn net::Transport>,
}

impl World {
    pub fn real(settings: &Settings, variables: Vec<(String, String)>) -> Self {
        let transport = Arc::new(net::Http::new(&settings.network.extra_roots));
        Self { variables, clock: Arc::new(SystemClock), log: Arc::new(Stdout), transport }
    }
}

impl Services {
    /// Does no I/O. On FunctionGraph there are no credentials until the first event.
    pub fn new(settings: Settings, world: World) -> Self {
        let (secrets, replay) = (secrets::Secrets::new(&settings), replay::Replay::new(&settings));
        Self { settings, world, secrets, replay, issuers: tokens::Issuers::default() }
    }

    /// The first of these variables that is set.
    pub fn variable(&self, names: &[&str]) -> Option<&str> {
        variable(&self.world.variables, names)
    }

    /// Logs what is wrong with the metadata but stops no sign-in.
    pub fn warn_of_metadata(&self) {
        let call = Call::new(self, Invocation::default());
        for app in self.settings.apps.values() {
            for warning in app.providers().flat_map(|provider| provider.warnings(call.now())) {
                call.warn(&format!("the metadata of app {}: {warning}", app.name));
            }
        }
    }
}

pub fn variable<'a>(variables: &'a [(String, String)], names: &[&str]) -> Option<&'a str> {
    let value = |name: &&str| variables.iter().find(|(known, _)| known == name).map(|(_, value)| value.trim());
    names.iter().filter_map(value).find(|value| !value.is_empty())
}

/// No lock here guards an invariant that a panic could break halfway.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
