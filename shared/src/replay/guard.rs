//! Lets a value work once.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fedbridge_clouds::{Connecting, Deadline};
use fedbridge_protocol::limits::TICKET_SECONDS;
use fedbridge_protocol::ticket::Ticket;
use fedbridge_protocol::{Code, Refusal, crypto, text};

use super::settings::ReplaySettings;
use super::store::{Mark, ReplayStore};
use crate::clients::Clients;
use crate::context::Context;
use crate::secrets::SecretReader;

/// Use it only once the user is proven, so that strangers cannot fill the store.
pub struct ReplayGuard {
    store: Arc<dyn ReplayStore>,
    password: SecretReader,
    prefix: String,
    seconds: i64,
    failures: AtomicU64,
}

impl ReplayGuard {
    pub(crate) fn new(
        settings: &ReplaySettings,
        clients: &Clients,
        password: SecretReader,
        prefix: &str,
        skew: i64,
    ) -> Self {
        Self {
            store: settings.backend.open(clients).into(),
            password,
            prefix: prefix.to_owned(),
            // A request is accepted from one skew before its time to one skew after, and its ticket lives on from
            // there. The extra second covers the rounding of both ends.
            seconds: TICKET_SECONDS + 2 * skew + 1,
            failures: AtomicU64::default(),
        }
    }

    pub(crate) fn with_marks_of(&self, other: &Self) -> Self {
        Self {
            store: other.store.clone(),
            password: self.password.clone(),
            prefix: self.prefix.clone(),
            seconds: self.seconds,
            failures: other.failures().into(),
        }
    }

    /// How many marks the store holds and can hold, if it has a limit of ours.
    pub fn fullness(&self) -> Option<(usize, usize)> {
        self.store.fullness()
    }

    /// How often the store could not say.
    pub fn failures(&self) -> u64 {
        self.failures.load(Ordering::Relaxed)
    }

    pub(crate) fn preconnect(&self) -> Connecting {
        self.store.preconnect()
    }

    pub async fn prefetch(&self, context: &Context) {
        self.preconnect();
        self.password.prefetch(context).await;
    }

    pub async fn use_ticket<T>(
        &self,
        deadline: Deadline,
        ticket: &Ticket<T>,
    ) -> Result<(), Refusal> {
        self.use_once(deadline, "ticket", &[&ticket.id]).await
    }

    /// Fails if the `kind` of value that `parts` identify has been used before, or if the store cannot say.
    pub async fn use_once(
        &self,
        deadline: Deadline,
        kind: &str,
        parts: &[&str],
    ) -> Result<(), Refusal> {
        // No part can hold a NUL. The hash keeps keys short, and users' text out of the store.
        let hash = text::hex(crypto::sha256(format!("{kind}\0{}", parts.join("\0"))));
        let mark = Mark {
            prefix: &self.prefix,
            hash,
            seconds: self.seconds,
            password: &self.password,
        };
        match self.store.claim(deadline, &mark).await {
            Ok(true) => Ok(()),
            Ok(false) => Err(Code::Replayed.because(format!("this {kind} has been used before"))),
            Err(error) => {
                self.failures.fetch_add(1, Ordering::Relaxed);
                Err(Code::ReplayStoreUnavailable
                    .because(format!("{}: {error}", self.store.locate())))
            }
        }
    }
}
