//! A connection that is opened ahead of its first use.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Mutex;
use tokio::task::JoinHandle;

/// From the start of its opening. A server soon closes a connection that says nothing.
const LIFETIME: Duration = Duration::from_secs(3);

/// A handshake that is under way, if one was needed. It goes on whether or not anyone waits for it.
#[derive(Default)]
pub struct Connecting(Option<JoinHandle<()>>);

/// Holds at most one unused connection.
pub struct Preconnection<T>(Arc<Mutex<Option<Attempt<T>>>>);

/// A failed one is kept too, so that strangers' requests cannot make us call a dead server again and again.
struct Attempt<T> {
    started: Instant,
    connection: Option<T>,
}

impl Connecting {
    pub async fn finished(self) {
        if let Some(task) = self.0 {
            let _ = task.await;
        }
    }
}

impl<T> Default for Preconnection<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T: Send + 'static> Preconnection<T> {
    /// Does nothing if that has just been done.
    pub fn open(&self, open: impl Future<Output = Option<T>> + Send + 'static) -> Connecting {
        let Ok(mut slot) = self.0.clone().try_lock_owned() else {
            return Connecting(None);
        };
        if slot.as_ref().is_some_and(Attempt::is_recent) {
            return Connecting(None);
        }
        let started = Instant::now();
        Connecting(Some(tokio::spawn(async move {
            let connection = tokio::time::timeout(LIFETIME, open).await.ok().flatten();
            *slot = Some(Attempt {
                started,
                connection,
            });
        })))
    }

    /// Waits for an opening that is under way.
    pub async fn take(&self) -> Option<T> {
        self.0
            .lock()
            .await
            .take()
            .filter(Attempt::is_recent)?
            .connection
    }
}

impl<T> Attempt<T> {
    fn is_recent(&self) -> bool {
        self.started.elapsed() < LIFETIME
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn one_connection_is_opened_and_given_out_once() {
        let early = Preconnection::default();
        let first = early.open(async { Some(1) });
        early.open(async { Some(2) });
        first.finished().await;
        early.open(async { Some(3) });
        assert_eq!((early.take().await, early.take().await), (Some(1), None));
    }

    #[tokio::test]
    async fn an_old_connection_is_not_given_out() {
        let early = Preconnection::default();
        *early.0.lock().await = Some(Attempt {
            started: Instant::now() - LIFETIME,
            connection: Some(1),
        });
        assert_eq!(early.take().await, None);
    }

    #[tokio::test]
    async fn a_failure_is_not_repeated_at_once() {
        let early = Preconnection::default();
        early.open(async { None }).finished().await;
        early.open(async { Some(1) }).finished().await;
        assert_eq!(early.take().await, None);
    }
}
