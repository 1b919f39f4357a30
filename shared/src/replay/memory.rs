//! A replay store for one process.

use std::collections::{HashSet, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard};

use async_trait::async_trait;
use fedbridge_clouds::{Clock, Deadline, lock};
use fedbridge_protocol::Timestamp;

use super::store::{Mark, ReplayStore};
use crate::backend::{Backend, Kind, StoreError};
use crate::clients::Clients;

pub(super) const KIND: Kind<dyn ReplayStore> = Kind {
    name: "memory",
    keys: &[],
    read: |_| Ok(Box::new(Settings)),
};

/// About 70 MB. When it is full, sign-ins are refused: dropping a mark would let its value be used again.
const MOST_MARKS: usize = 1_000_000;

#[derive(Debug)]
struct Settings;

struct Memory {
    clock: Arc<dyn Clock>,
    marks: Mutex<Marks>,
}

#[derive(Default)]
struct Marks {
    /// The first half of each hash.
    used: HashSet<u128>,
    /// All marks live equally long, so the order of arrival is the order of expiry.
    expiries: VecDeque<(Timestamp, u128)>,
}

impl Backend<dyn ReplayStore> for Settings {
    fn open(&self, clients: &Clients) -> Box<dyn ReplayStore> {
        Box::new(Memory {
            clock: clients.clock.clone(),
            marks: Mutex::default(),
        })
    }
}

impl Memory {
    fn live_marks(&self) -> MutexGuard<'_, Marks> {
        let (mut marks, now) = (lock(&self.marks), self.clock.now());
        while let Some((_, old)) = marks.expiries.pop_front_if(|(ends, _)| *ends <= now) {
            marks.used.remove(&old);
        }
        marks
    }
}

#[async_trait]
impl ReplayStore for Memory {
    async fn claim(&self, _: Deadline, mark: &Mark<'_>) -> Result<bool, StoreError> {
        let now = self.clock.now();
        let hash = mark
            .hash
            .get(..32)
            .and_then(|half| u128::from_str_radix(half, 16).ok());
        let hash = hash.ok_or_else(|| StoreError::Other("the mark is no hash".into()))?;
        let mut marks = self.live_marks();
        if marks.used.len() >= MOST_MARKS {
            return Err(StoreError::Full);
        }
        let is_first = marks.used.insert(hash);
        if is_first {
            marks.expiries.push_back((now + mark.seconds, hash));
        }
        Ok(is_first)
    }

    fn fullness(&self) -> Option<(usize, usize)> {
        Some((self.live_marks().used.len(), MOST_MARKS))
    }

    fn locate(&self) -> String {
        "the memory store".into()
    }
}
