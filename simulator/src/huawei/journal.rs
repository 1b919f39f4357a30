//! What the simulator saw, for tests to inspect.

use std::collections::{BTreeMap, VecDeque};

use serde::Serialize;
use serde_json::{Value, json};

use crate::web::Call;

const KEPT: usize = 256;

/// The latest entries, oldest first.
#[derive(Default, Serialize)]
pub(super) struct Log(VecDeque<Value>);

impl Log {
    pub(super) fn push(&mut self, entry: Value) {
        if self.0.len() == KEPT {
            self.0.pop_front();
        }
        self.0.push_back(entry);
    }
}

#[derive(Default)]
pub(super) struct Journal {
    pub(super) sign_ins: Log,
    pub(super) refusals: Log,
    pub(super) requests: Log,
    pub(super) messages: Log,
    /// Counts by method and path.
    pub(super) calls: BTreeMap<String, u64>,
}

impl Journal {
    pub(super) fn request(&mut self, call: &Call) {
        *self.calls.entry(format!("{} {}", call.method, call.path)).or_default() += 1;
        let headers =
            call.headers.iter().map(|(name, value)| (name.as_str(), String::from_utf8_lossy(value.as_bytes())));
        self.requests.push(json!({
            "method": call.method, "target": call.target, "headers": Value::from_iter(headers),
            "body": String::from_utf8_lossy(&call.body),
        }));
    }

    pub(super) fn refusal(&mut self, call: &Call, reason: &str) {
        self.refusals.push(json!({ "method": call.method, "path": call.path, "reason": reason }));
    }
}
