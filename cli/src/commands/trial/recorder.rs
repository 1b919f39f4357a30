//! Watches the real handlers at work: what the source tells them, and what they log.

use std::sync::Mutex;

use fedbridge_clouds::lock;
use fedbridge_shared::evidence::Evidence;
use fedbridge_shared::log::LogSink;
use serde_json::Value;

#[derive(Default)]
pub(super) struct Recorder {
    evidence: Mutex<Evidence>,
    logged: Mutex<Logged>,
}

#[derive(Default)]
pub(super) struct Logged {
    pub(super) warnings: Vec<String>,
    /// The code and the cause.
    pub(super) refusal: Option<(String, String)>,
}

impl Recorder {
    pub(super) fn take(&self) -> (Evidence, Logged) {
        (
            std::mem::take(&mut lock(&self.evidence)),
            std::mem::take(&mut lock(&self.logged)),
        )
    }
}

impl LogSink for Recorder {
    fn write(&self, line: &[u8]) {
        let line: Value = serde_json::from_slice(line).unwrap_or_default();
        let field = |name| {
            line.get(name)
                .and_then(Value::as_str)
                .unwrap_or_default()
                .to_owned()
        };
        match field("event").as_str() {
            "warning" => lock(&self.logged).warnings.push(field("detail")),
            "refusal" => lock(&self.logged).refusal = Some((field("code"), field("detail"))),
            _ => {}
        }
    }

    fn evidence(&self) -> Option<&Mutex<Evidence>> {
        Some(&self.evidence)
    }
}
