//! The log and standard error, written without ever waiting. What cannot be written yet waits in memory.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fedbridge_clouds::lock;
use fedbridge_shared::log::LogSink;

use crate::ui::{Console, Fits, Stdio, Stream};

/// About ten thousand lines.
const BACKLOG_BYTES: usize = 4 << 20;
/// A pipe that is ready takes this much at once.
const CHUNK_BYTES: usize = 4096;
/// A reader may fall this far behind before it counts as gone.
const PATIENCE: Duration = Duration::from_secs(3);
const RETRY_GAP: Duration = Duration::from_millis(20);

/// One lock for both, since they may be one pipe.
#[derive(Clone, Default)]
pub(super) struct Streams(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    log: Backlog,
    errors: Backlog,
    is_retrying: bool,
    has_told: bool,
}

#[derive(Default)]
struct Backlog {
    bytes: VecDeque<u8>,
    /// Since when nothing has been written, and the error if there is one.
    stuck: Option<(Instant, Option<String>)>,
    delayed_lines: u64,
    lost_lines: u64,
}

pub(super) struct LogHealth {
    pub(super) problem: Option<String>,
    pub(super) delayed_lines: u64,
    pub(super) lost_lines: u64,
}

impl Backlog {
    fn add(&mut self, stream: Stream, line: &[u8]) {
        if self.bytes.len() + line.len() > BACKLOG_BYTES {
            self.lost_lines += 1;
            return;
        }
        self.bytes.extend(line);
        self.flush(stream);
        self.delayed_lines += u64::from(!self.bytes.is_empty());
    }

    fn flush(&mut self, stream: Stream) {
        while !self.bytes.is_empty() {
            let (front, _) = self.bytes.as_slices();
            match write_now(stream, front.get(..CHUNK_BYTES).unwrap_or(front)) {
                Ok(count @ 1..) => {
                    self.bytes.drain(..count);
                    self.stuck = None;
                }
                outcome => {
                    let since = self
                        .stuck
                        .take()
                        .map_or_else(Instant::now, |(since, _)| since);
                    self.stuck = Some((since, outcome.err().map(|error| error.to_string())));
                    return;
                }
            }
        }
        // An empty deque that has been cleared starts at its front again, so the next line is one write.
        self.bytes.clear();
        self.bytes.shrink_to(CHUNK_BYTES);
    }

    fn problem(&self) -> Option<String> {
        let cause = match self.stuck.as_ref()? {
            (_, Some(error)) => error,
            (since, None) if since.elapsed() > PATIENCE => "nothing is reading it",
            _ => return None,
        };
        Some(format!(
            "the log, on standard output, cannot be written: {cause}"
        ))
    }
}

impl State {
    /// Returns whether anything still waits.
    fn retry(&mut self) -> bool {
        self.log.flush(Stream::Output);
        self.errors.flush(Stream::Error);
        let news = match (self.log.problem(), self.has_told) {
            (Some(problem), false) => Some(format!(
                "error: {problem}. Lines wait in memory, and the server is not ready.\n"
            )),
            (None, true) => Some(format!(
                "the log is being written again; {} lines are lost so far\n",
                self.log.lost_lines
            )),
            _ => None,
        };
        if let Some(news) = news {
            self.has_told = !self.has_told;
            self.errors.add(Stream::Error, news.as_bytes());
        }
        !self.log.bytes.is_empty() || !self.errors.bytes.is_empty()
    }
}

impl Streams {
    pub(super) fn log_health(&self) -> LogHealth {
        let log = &lock(&self.0).log;
        LogHealth {
            problem: log.problem(),
            delayed_lines: log.delayed_lines,
            lost_lines: log.lost_lines,
        }
    }

    /// Gives a slow reader a moment. Returns whether every line has been written.
    pub(super) async fn finish(&self) -> bool {
        let began = Instant::now();
        while lock(&self.0).retry() && began.elapsed() < PATIENCE {
            tokio::time::sleep(RETRY_GAP).await;
        }
        lock(&self.0).log.bytes.is_empty()
    }

    fn add(&self, stream: Stream, line: &[u8]) {
        let mut state = lock(&self.0);
        let backlog = if stream == Stream::Output {
            &mut state.log
        } else {
            &mut state.errors
        };
        backlog.add(stream, line);
        if backlog.bytes.is_empty() || std::mem::replace(&mut state.is_retrying, true) {
            return;
        }
        let shared = self.0.clone();
        let retrying = std::thread::Builder::new().spawn(move || {
            loop {
                std::thread::sleep(RETRY_GAP);
                let mut state = lock(&shared);
                state.is_retrying = state.retry();
                if !state.is_retrying {
                    return;
                }
            }
        });
        state.is_retrying = retrying.is_ok();
    }
}

/// Zero if the stream is not ready.
#[cfg(unix)]
fn write_now(stream: Stream, bytes: &[u8]) -> io::Result<usize> {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::io::Errno;
    use std::os::fd::AsFd;

    let (output, error) = (io::stdout(), io::stderr());
    let file = if stream == Stream::Output {
        output.as_fd()
    } else {
        error.as_fd()
    };
    let ready = poll(
        &mut [PollFd::new(&file, PollFlags::OUT)],
        Some(&Timespec::default()),
    );
    match ready.and_then(|count| {
        if count > 0 {
            rustix::io::write(file, bytes)
        } else {
            Ok(0)
        }
    }) {
        Err(Errno::AGAIN | Errno::INTR) => Ok(0),
        outcome => Ok(outcome?),
    }
}

#[cfg(not(unix))]
fn write_now(stream: Stream, bytes: &[u8]) -> io::Result<usize> {
    match stream {
        Stream::Output => io::Write::write(&mut io::stdout(), bytes),
        _ => io::Write::write(&mut io::stderr(), bytes),
    }
}

impl LogSink for Streams {
    fn write(&self, line: &[u8]) {
        self.add(Stream::Output, line);
    }
}

/// A server asks nothing.
impl Console for Streams {
    fn is_terminal(&self, stream: Stream) -> bool {
        stream != Stream::Input && Stdio.is_terminal(stream)
    }

    fn write(&self, stream: Stream, text: &str) -> io::Result<()> {
        self.add(stream, text.as_bytes());
        Ok(())
    }

    fn read_line(&self) -> io::Result<String> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn read_all(&self, _: usize) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn read_hidden(&self, _: &str) -> io::Result<String> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn menu(&self, _: &str, _: &[String], _: Fits) -> io::Result<Option<usize>> {
        Ok(None)
    }
}
