//! The open connections. When they are too many, or hold too much, the one that has waited longest for its client is
//! closed. So a newcomer always gets in, and a request that is being worked on is never cut.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fedbridge_clouds::lock;
use fedbridge_protocol::limits::BODY_BYTES;
use tokio::task::AbortHandle;

/// For a request's head, and again for its body.
pub(super) const READ_TIME: Duration = Duration::from_secs(10);
/// The largest token in a URL or a header, with cookies beside it.
pub(super) const HEAD_BYTES: usize = 64 * 1024;
/// What a connection costs before its first byte, and what hyper adds then.
const SILENT_BYTES: usize = 1024;
const BUFFER_BYTES: usize = 20 * 1024;
const REPORT_GAP: Duration = Duration::from_secs(10);

pub(crate) struct Limits {
    pub(crate) connections: usize,
    /// That the waiting ones may hold.
    pub(crate) bytes: usize,
    pub(crate) idle_time: Duration,
    /// How long an idle one stays after the stop, for a request that is on its way.
    pub(crate) last_call: Duration,
}

pub(crate) struct Room {
    limits: Limits,
    state: Mutex<State>,
    /// It is told of a fault, at most once in [`REPORT_GAP`].
    report: Box<dyn Fn(String) + Send + Sync>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Census {
    pub(crate) open: usize,
    /// Those that have been sending one request for over a second.
    pub(crate) stalled: usize,
    pub(crate) closed_as_slow: u64,
    pub(crate) closed_for_room: u64,
    pub(crate) failed_accepts: u64,
}

#[derive(Default)]
struct State {
    guests: HashMap<u64, Guest>,
    /// The IDs of those that wait for their client, by when they began to.
    waiting: BTreeMap<u64, u64>,
    bytes: usize,
    /// It gives IDs and places in `waiting`.
    counter: u64,
    closing_since: Option<Instant>,
    reported: Option<Instant>,
    counts: Census,
}

struct Guest {
    phase: Phase,
    since: Instant,
    place: u64,
    /// Of its present request.
    received: usize,
    /// What earlier ones may have left in hyper's buffers.
    kept: usize,
    task: AbortHandle,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Idle,
    Head,
    Body,
    Work,
}

/// A connection's place in the room, until it is dropped.
pub(super) struct Seat {
    room: Arc<Room>,
    id: u64,
}

impl Limits {
    /// For a port that a few programs use.
    pub(crate) const SMALL: Self = Self {
        connections: 128,
        bytes: 8 << 20,
        // Proxies keep an idle connection for one or two minutes, and must be the ones to close it.
        idle_time: Duration::from_secs(130),
        last_call: Duration::from_millis(20),
    };
}

impl Guest {
    fn bytes(&self) -> usize {
        match (self.phase, self.received + self.kept) {
            (Phase::Work, _) => 0,
            (_, 0) => SILENT_BYTES,
            (_, held) => BUFFER_BYTES + held,
        }
    }
}

impl State {
    /// Returns whether the guest is still here.
    fn change(&mut self, id: u64, phase: Option<Phase>, change: impl FnOnce(&mut Guest)) -> bool {
        let Some(guest) = self.guests.get_mut(&id) else {
            return false;
        };
        self.bytes -= guest.bytes();
        if let Some(phase) = phase.filter(|phase| *phase != guest.phase) {
            self.counter += 1;
            self.waiting.remove(&guest.place);
            (guest.phase, guest.since, guest.place) = (phase, Instant::now(), self.counter);
            if phase != Phase::Work {
                self.waiting.insert(guest.place, id);
            }
        }
        change(guest);
        self.bytes += guest.bytes();
        true
    }

    /// The caller aborts the task once the lock is free, since an aborted task may drop its seat at once.
    fn remove(&mut self, id: u64) -> Option<AbortHandle> {
        let guest = self.guests.remove(&id)?;
        self.waiting.remove(&guest.place);
        self.bytes -= guest.bytes();
        Some(guest.task)
    }
}

impl Room {
    pub(crate) fn new(
        limits: Limits,
        report: impl Fn(String) + Send + Sync + 'static,
    ) -> Arc<Self> {
        Arc::new(Self {
            limits,
            state: Mutex::default(),
            report: Box::new(report),
        })
    }

    pub(crate) fn small() -> Arc<Self> {
        Self::new(Limits::SMALL, drop)
    }

    pub(crate) fn limits(&self) -> &Limits {
        &self.limits
    }

    pub(crate) fn census(&self) -> Census {
        let state = lock(&self.state);
        let is_stalled = |guest: &&Guest| {
            matches!(guest.phase, Phase::Head | Phase::Body) && guest.since.elapsed().as_secs() > 0
        };
        Census {
            open: state.guests.len(),
            stalled: state.guests.values().filter(is_stalled).count(),
            ..state.counts
        }
    }

    pub(super) fn admit<F: Future<Output = ()> + Send + 'static>(
        self: &Arc<Self>,
        converse: impl FnOnce(Seat) -> F + Send + 'static,
    ) {
        self.with_state(|state| {
            state.counter += 1;
            let id = state.counter;
            // The task's first word to the room waits for this lock, and so finds its guest.
            let room = self.clone();
            let task =
                tokio::spawn(async move { converse(Seat { room, id }).await }).abort_handle();
            let guest = Guest {
                phase: Phase::Idle,
                since: Instant::now(),
                place: id,
                received: 0,
                kept: 0,
                task,
            };
            state.bytes += guest.bytes();
            state.waiting.insert(id, id);
            state.guests.insert(id, guest);
        });
    }

    /// Closes those whose time is up.
    pub(super) fn sweep(&self) {
        let (mut state, now) = (lock(&self.state), Instant::now());
        let is_up = |guest: &Guest| match (guest.phase, state.closing_since) {
            (Phase::Idle, Some(stop)) => now - guest.since.max(stop) > self.limits.last_call,
            (Phase::Idle, None) => now - guest.since > self.limits.idle_time,
            (Phase::Head, _) => now - guest.since > READ_TIME,
            (Phase::Body | Phase::Work, _) => false,
        };
        let late = state.guests.iter().filter(|(_, guest)| is_up(guest));
        let late: Vec<_> = late.map(|(id, guest)| (*id, guest.phase)).collect();
        state.counts.closed_as_slow += late
            .iter()
            .filter(|(_, phase)| *phase == Phase::Head)
            .count() as u64;
        let tasks: Vec<_> = late
            .into_iter()
            .filter_map(|(id, _)| state.remove(id))
            .collect();
        drop(state);
        tasks.iter().for_each(AbortHandle::abort);
    }

    pub(super) fn begin_closing(&self) {
        lock(&self.state).closing_since = Some(Instant::now());
    }

    pub(super) fn note_failed_accept(&self, error: &io::Error) {
        lock(&self.state).counts.failed_accepts += 1;
        self.report(|| format!("a connection could not be accepted: {error}"));
    }

    /// Makes a change, and then the room that it needs.
    fn with_state<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = lock(&self.state);
        let outcome = change(&mut state);
        let mut tasks = Vec::new();
        while (state.guests.len() > self.limits.connections || state.bytes > self.limits.bytes)
            && let Some(&oldest) = state.waiting.values().next()
        {
            tasks.extend(state.remove(oldest));
            state.counts.closed_for_room += 1;
        }
        drop(state);
        if !tasks.is_empty() {
            tasks.iter().for_each(AbortHandle::abort);
            self.report(|| {
                "connections are at their limit, so those that have waited longest are being closed"
                    .into()
            });
        }
        outcome
    }

    fn report(&self, text: impl FnOnce() -> String) {
        let mut state = lock(&self.state);
        if state
            .reported
            .is_none_or(|then| then.elapsed() > REPORT_GAP)
        {
            state.reported = Some(Instant::now());
            drop(state);
            (self.report)(text());
        }
    }
}

impl Seat {
    pub(super) fn receive(&self, bytes: usize) {
        self.room.with_state(|state| {
            let is_first = state
                .guests
                .get(&self.id)
                .is_some_and(|guest| guest.phase == Phase::Idle);
            state.change(self.id, is_first.then_some(Phase::Head), |guest| {
                guest.received = (guest.received + bytes).min(HEAD_BYTES + BODY_BYTES);
            })
        });
    }

    pub(super) fn await_body(&self) {
        lock(&self.room.state).change(self.id, Some(Phase::Body), |_| {});
    }

    /// False if the connection is being closed.
    pub(super) fn begin_work(&self) -> bool {
        lock(&self.room.state).change(self.id, Some(Phase::Work), |_| {})
    }

    /// Returns whether the connection may carry another request.
    pub(super) fn end_work(&self, response_bytes: usize) -> bool {
        self.room.with_state(|state| {
            state.change(self.id, Some(Phase::Idle), |guest| {
                guest.kept = guest
                    .kept
                    .max(guest.received.min(HEAD_BYTES) + response_bytes);
                guest.received = 0;
            });
            state.closing_since.is_none()
        })
    }

    pub(super) fn count_as_slow(&self) {
        lock(&self.room.state).counts.closed_as_slow += 1;
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        lock(&self.room.state).remove(self.id);
    }
}
