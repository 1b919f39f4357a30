//! A plain HTTP server that slow and idle clients cannot fill, and that finishes what it has begun before it stops.

mod connection;
mod message;
mod room;
mod signals;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use fedbridge_shared::web::{Request, Response};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{interval, sleep};

pub(crate) use self::room::{Limits, Room};
pub(crate) use self::signals::{reload_signals, stop_signal};

const SWEEP_GAP: Duration = Duration::from_millis(500);
const LAST_SWEEPS_GAP: Duration = Duration::from_millis(10);

pub(crate) async fn run<H, F>(
    listener: TcpListener,
    room: Arc<Room>,
    handle: H,
    stop: impl Future<Output = ()>,
) where
    H: Fn(Request) -> F + Send + Sync + 'static,
    F: Future<Output = Response> + Send + 'static,
{
    let handle = Arc::new(handle);
    let admit = |stream: TcpStream| {
        let handle = handle.clone();
        room.admit(move |seat| connection::converse(stream, seat, handle));
    };
    let (mut stop, mut sweeps) = (std::pin::pin!(stop), interval(SWEEP_GAP));
    loop {
        tokio::select! {
            () = &mut stop => break,
            _ = sweeps.tick() => room.sweep(),
            accepted = listener.accept() => match accepted {
                Ok((stream, _)) => admit(stream),
                Err(error) => {
                    room.note_failed_accept(&error);
                    sleep(Duration::from_millis(20)).await;
                }
            },
        }
    }
    // A client whose connection is refused can try again. One whose connection is cut cannot.
    close(listener)
        .unwrap_or_default()
        .into_iter()
        .for_each(admit);
    room.begin_closing();
    while room.census().open > 0 {
        room.sweep();
        sleep(LAST_SWEEPS_GAP).await;
    }
}

/// Returns the connections that the system had taken and we had not, which closing would cut.
fn close(listener: TcpListener) -> io::Result<Vec<TcpStream>> {
    let listener = listener.into_std()?;
    let waiting: Vec<_> = listener
        .incoming()
        .map_while(Result::ok)
        .take(4096)
        .collect();
    drop(listener);
    let adopt = |stream: std::net::TcpStream| {
        stream.set_nonblocking(true)?;
        TcpStream::from_std(stream)
    };
    waiting.into_iter().map(adopt).collect()
}
