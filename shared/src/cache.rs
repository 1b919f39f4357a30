//! The one cache: for secrets, key sets, discovery documents and agencies.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fedbridge_clouds::{Clock, Deadline, lock};
use fedbridge_protocol::{Code, Refusal, Timestamp};
use tokio::time::timeout;

use crate::log::Audit;

/// The least time between early refreshes, since a stranger can cause one with an unknown key ID.
const REFRESH_GAP: i64 = 10;
/// After a failure, how long requests get the same error at once.
const FAILURE_GAP: i64 = 2;
/// The same while an old value is in use. It is longer because nobody is being refused.
const STALE_GAP: i64 = 10;
/// A source has not failed to answer unless it was given this long.
const LEAST_FETCH_TIME: Duration = Duration::from_millis(250);

pub struct Policy<T> {
    /// How many seconds this value is used without fetching again.
    pub fresh_seconds: Box<dyn Fn(&T) -> i64 + Send + Sync>,
    /// The greatest age at which it is used when fetching again fails.
    pub stale_seconds: i64,
    /// The error when the deadline passes.
    pub timeout_code: Code,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refresh {
    WhenDue,
    /// Fetch again now, unless that has just been done.
    Now,
}

pub struct Cache<T> {
    clock: Arc<dyn Clock>,
    policy: Policy<T>,
    state: Mutex<State<T>>,
    /// Held during a fetch, so that concurrent requests share one.
    fetching: tokio::sync::Mutex<()>,
}

struct State<T> {
    value: Option<(Timestamp, Arc<T>)>,
    failure: Option<(Timestamp, Refusal)>,
    refreshed_early: Option<Timestamp>,
}

enum Lookup<T> {
    Known(Result<Arc<T>, Refusal>),
    /// With the old value, if it may stand in for a failed fetch.
    MustFetch(Option<Arc<T>>),
}

impl<T> Cache<T> {
    pub fn new(clock: Arc<dyn Clock>, policy: Policy<T>) -> Self {
        let state = State {
            value: None,
            failure: None,
            refreshed_early: None,
        };
        Self {
            clock,
            policy,
            state: Mutex::new(state),
            fetching: tokio::sync::Mutex::default(),
        }
    }

    /// `fetch` is called only if need be. `audit` is told when an old value is used because it failed.
    pub async fn get<F>(
        &self,
        deadline: Deadline,
        audit: Option<&Audit>,
        refresh: Refresh,
        fetch: impl FnOnce() -> F,
    ) -> Result<Arc<T>, Refusal>
    where
        F: Future<Output = Result<T, Refusal>>,
    {
        if let Lookup::Known(outcome) = self.look_up(refresh) {
            return outcome;
        }
        // The old value may be a key that has been revoked, so a request waits for another's fetch too.
        let late = |why| self.policy.timeout_code.because(why);
        let Ok(_fetching) = timeout(deadline.time_left(), self.fetching.lock()).await else {
            return Err(late("another request's fetch did not end in time"));
        };
        let old = match self.look_up(refresh) {
            Lookup::Known(outcome) => return outcome,
            Lookup::MustFetch(old) => old,
        };
        // The request's time went elsewhere, and other requests must not be told that the source failed.
        if deadline.time_left().is_zero() {
            return Err(late("no time was left to ask"));
        }

        // The future is boxed, so that a request which finds the value cached does not carry it.
        let started = self.clock.now();
        let Some(old) = old else {
            return self.record(started, refresh, Box::pin(fetch()).await);
        };
        // With an old value in hand, most of the time is kept for the rest of the request.
        let allowed = deadline.time_left() / 3;
        if allowed < LEAST_FETCH_TIME {
            // So short a silence is no failure of the source, and so no reason to use the old value.
            return self.record(started, refresh, Ok(Box::pin(fetch()).await?));
        }
        let fetched = timeout(allowed, Box::pin(fetch())).await;
        let fetched = fetched.unwrap_or_else(|_| Err(late("there was no answer in time")));
        self.record(started, refresh, fetched).or_else(|refusal| {
            if let Some(audit) = audit {
                audit.warn(&format!("a cached value is in use, because {refusal}"));
            }
            Ok(old)
        })
    }

    /// Fetches ahead of any request. A failure is not remembered, so that the first request still tries.
    pub(crate) async fn warm_up(&self, fetch: impl Future<Output = Option<T>>) -> Option<Arc<T>> {
        let started = self.clock.now();
        let value = fetch.await?;
        self.record(started, Refresh::WhenDue, Ok(value)).ok()
    }

    fn record(
        &self,
        started: Timestamp,
        refresh: Refresh,
        fetched: Result<T, Refusal>,
    ) -> Result<Arc<T>, Refusal> {
        let mut state = lock(&self.state);
        if refresh == Refresh::Now {
            state.refreshed_early = Some(self.clock.now());
        }
        let fetched = fetched.map(Arc::new);
        match &fetched {
            Ok(value) => {
                state.value = Some((started, value.clone()));
                state.failure = None;
            }
            Err(refusal) => state.failure = Some((self.clock.now(), refusal.clone())),
        }
        fetched
    }

    fn look_up(&self, refresh: Refresh) -> Lookup<T> {
        let state = lock(&self.state);
        let now = self.clock.now();
        let within = |then: Timestamp, seconds| (0..seconds).contains(&(now - then));
        let is_forced = refresh == Refresh::Now
            && !state
                .refreshed_early
                .is_some_and(|then| within(then, REFRESH_GAP));
        let mut old = None;
        if let Some((then, value)) = &state.value
            && !is_forced
        {
            if within(*then, (self.policy.fresh_seconds)(value)) {
                return Lookup::Known(Ok(value.clone()));
            }
            if within(*then, self.policy.stale_seconds) {
                old = Some(value.clone());
            }
        }
        match (&state.failure, old) {
            (Some((then, _)), Some(old)) if within(*then, STALE_GAP) => Lookup::Known(Ok(old)),
            (Some((then, refusal)), None) if within(*then, FAILURE_GAP) => {
                Lookup::Known(Err(refusal.clone()))
            }
            (_, old) => Lookup::MustFetch(old),
        }
    }
}
