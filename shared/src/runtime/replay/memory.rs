//! A replay store for one process.

use std::collections::{HashSet, VecDeque};
use std::sync::Mutex;

use async_trait::async_trait;

use super::Store;
use crate::Timestamp;
use crate::runtime::{Call, lock};

/// About 200 MB. When it is full, sign-ins are refused: dropping a key would let it be used again.
const MOST_KEYS: usize = 1_000_000;

#[derive(Default)]
pub(super) struct Memory(Mutex<Keys>);

#[derive(Default)]
struct Keys {
    used: HashSet<String>,
    /// All keys live equally long, so the order of arrival is the order of expiry.
    expiries: VecDeque<(Timestamp, String)>,
}

#[async_trait]
impl Store for Memory {
    async fn claim(&self, call: &Call<'_>, key: &str, seconds: i64) -> Result<bool, String> {
        let (now, mut keys) = (call.now(), lock(&self.0));
        while let Some((_, old)) = keys.expiries.pop_front_if(|(ends, _)| *ends <= now) {
            keys.used.remove(&old);
        }
        if keys.used.len() >= MOST_KEYS {
            return Err("the memory store is full; use redis or dynamodb".into());
        }
        let is_first = keys.used.insert(key.to_owned());
        if is_first {
            keys.expiries.push_back((now + seconds, key.to_owned()));
        }
        Ok(is_first)
    }
}
