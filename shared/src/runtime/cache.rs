//! The one cache: for secrets, key sets, discovery documents and agencies.

use std::sync::{Arc, Mutex};

use super::{Call, lock};
use crate::{Refusal, Timestamp};

/// The least time between refetches that an unknown key ID causes, since a stranger can send one.
const FORCED_GAP: i64 = 10;
/// After a failure, how long requests get the same error at once.
const FAILURE_GAP: i64 = 2;
/// The same while an old value serves. It is longer because nobody is being refused.
const STALE_GAP: i64 = 10;

pub struct Freshness<T> {
    /// How many seconds this value is used without asking again.
    pub fresh_for: fn(&Call<'_>, &T) -> i64,
    /// The greatest age at which it is used when asking again fails.
    pub stale_limit: i64,
    /// Ask again now, if that has not just been done.
    pub force: bool,
}

pub struct Cache<T> {
    state: Mutex<State<T>>,
    /// Held during a fetch, so that concurrent requests share one.
    fetching: tokio::sync::Mutex<()>,
}

struct State<T> {
    value: Option<(Timestamp, Arc<T>)>,
    failure: Option<(Timestamp, Refusal)>,
    forced: Option<Timestamp>,
}

enum Plan<T> {
    Answer(Result<Arc<T>, Refusal>),
    Fetch { fallback: Option<Arc<T>> },
}

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self { state: Mutex::new(State { value: None, failure: None, forced: None }), fetching: Default::default() }
    }
}

impl<T> Cache<T> {
    /// `fetch` is called only if need be. `late` is the error when the request's time runs out first.
    pub async fn get<F>(
        &self,
        call: &Call<'_>,
        freshness: Freshness<T>,
        late: crate::Code,
        fetch: impl FnOnce() -> F,
    ) -> Result<Arc<T>, Refusal>
    where
        F: Future<Output = Result<T, Refusal>>,
    {
        let fallback = match self.plan(call, &freshness) {
            Plan::Answer(answer) => return answer,
            Plan::Fetch { fallback } => fallback,
        };
        let _fetching = match (self.fetching.try_lock(), fallback) {
            (Ok(guard), _) => guard,
            (Err(_), Some(old)) => return Ok(old),
            (Err(_), None) => {
                let waited = tokio::time::timeout(call.time_left(), self.fetching.lock()).await;
                waited.map_err(|_| late.because("another request's fetch did not end in time"))?
            }
        };
        let fallback = match self.plan(call, &freshness) {
            Plan::Answer(answer) => return answer,
            Plan::Fetch { fallback } => fallback,
        };

        // With an old value in hand, most of the time is kept for the rest of the request.
        let started = call.now();
        let fetched = match fallback {
            Some(_) => {
                let attempt = tokio::time::timeout(call.time_left() / 3, Box::pin(fetch())).await;
                attempt.unwrap_or_else(|_| Err(late.because("there was no answer in time")))
            }
            None => Box::pin(fetch()).await,
        };
        let mut state = lock(&self.state);
        if freshness.force {
            state.forced = Some(call.now());
        }
        match fetched.map(Arc::new) {
            Ok(value) => {
                (state.value, state.failure) = (Some((started, value.clone())), None);
                Ok(value)
            }
            Err(refusal) => {
                state.failure = Some((call.now(), refusal.clone()));
                fallback.inspect(|_| call.warn(&format!("a cached value is in use, because {refusal}"))).ok_or(refusal)
            }
        }
    }

    fn plan(&self, call: &Call<'_>, freshness: &Freshness<T>) -> Plan<T> {
        let (state, now) = (lock(&self.state), call.now());
        let within = |then: Timestamp, seconds| (0..seconds).contains(&(now - then));
        let force = freshness.force && !state.forced.is_some_and(|then| within(then, FORCED_GAP));
        let mut fallback = None;
        if let Some((then, value)) = state.value.as_ref().filter(|_| !force) {
            if within(*then, (freshness.fresh_for)(call, value)) {
                return Plan::Answer(Ok(value.clone()));
            }
            fallback = within(*then, freshness.stale_limit).then(|| value.clone());
        }
        match (&state.failure, fallback) {
            (Some((then, _)), Some(old)) if within(*then, STALE_GAP) => Plan::Answer(Ok(old)),
            (Some((then, refusal)), None) if within(*then, FAILURE_GAP) => Plan::Answer(Err(refusal.clone())),
            (_, fallback) => Plan::Fetch { fallback },
        }
    }
}
