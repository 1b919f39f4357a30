//! A stranger can cause a signed status. This keeps those from using up a KMS's rate, which sign-ins need.

use std::sync::{Arc, Mutex};

use fedbridge_clouds::{Clock, lock};
use fedbridge_protocol::{Code, Refusal};
use fedbridge_shared::replay::ReplayGuard;
use fedbridge_shared::{Context, Parts, functions};

/// A fifth of what Huawei's KMS allows.
const PER_SECOND: u32 = 4;

/// Each second has a few places, which all instances claim in the replay store. So strangers add only that many marks.
pub(crate) struct StatusCap {
    replay: Arc<ReplayGuard>,
    clock: Arc<dyn Clock>,
    /// A second, and how many of its places this instance has tried.
    tried: Mutex<(i64, u32)>,
}

impl StatusCap {
    pub(crate) fn new(parts: &Parts<functions::AcsPost>) -> Self {
        Self {
            replay: parts.replay(),
            clock: parts.clock(),
            tried: Mutex::default(),
        }
    }

    pub(crate) async fn admit(&self, context: &Context) -> Result<(), Refusal> {
        for _ in 0..PER_SECOND {
            let Some(place) = self.next_place() else {
                break;
            };
            match self
                .replay
                .use_once(context.deadline, "status", &[&place])
                .await
            {
                Err(refusal) if refusal.code == Code::Replayed => {}
                outcome => return outcome,
            }
        }
        Err(Code::SignerUnavailable.because(format!(
            "the KMS has signed {PER_SECOND} statuses in this second, and the rest of its rate is \
             kept for sign-ins"
        )))
    }

    fn next_place(&self) -> Option<String> {
        let mut tried = lock(&self.tried);
        let now = self.clock.now().0;
        let count = if tried.0 == now { tried.1 } else { 0 };
        (count < PER_SECOND).then(|| {
            *tried = (now, count + 1);
            format!("{now} {count}")
        })
    }
}
