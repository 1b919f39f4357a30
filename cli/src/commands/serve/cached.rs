//! An answer that is kept for a while, so that frequent probes do not reach a store.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Mutex;

pub(super) struct Cached<T>(Mutex<Option<(Instant, Arc<T>)>>);

impl<T> Default for Cached<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> Cached<T> {
    /// Runs `find` unless the last answer is younger than `life`. Callers that come meanwhile share its answer.
    pub(super) async fn get(&self, life: Duration, find: impl Future<Output = T>) -> Arc<T> {
        let mut kept = self.0.lock().await;
        if let Some((found, value)) = &*kept
            && found.elapsed() < life
        {
            return value.clone();
        }
        let value = Arc::new(find.await);
        *kept = Some((Instant::now(), value.clone()));
        value
    }

    pub(super) async fn forget(&self) {
        *self.0.lock().await = None;
    }
}
