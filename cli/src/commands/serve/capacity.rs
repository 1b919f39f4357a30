//! How much the server takes on at once.

use std::time::Duration;

use crate::server::Limits;

const CONNECTIONS: usize = 16_384;
const WAITING_BYTES: usize = 64 << 20;
const REQUESTS_OF_A_FLOW: usize = 512;
/// For each flow's outside calls, the admin address and the files.
const OTHER_FILES: usize = 6 * REQUESTS_OF_A_FLOW + 512;

pub(super) struct Capacity {
    pub(super) limits: Limits,
    /// A silent service then holds up only the function that calls it.
    pub(super) requests_of_a_flow: usize,
}

impl Capacity {
    /// Less than the usual, if the process may not open so many files.
    pub(super) fn find(idle_time: Option<Duration>) -> Self {
        let files = raise_file_limit();
        let others = OTHER_FILES.min(files / 2);
        Self {
            limits: Limits {
                connections: CONNECTIONS.min(files - others),
                bytes: WAITING_BYTES,
                idle_time: idle_time.unwrap_or(Limits::SMALL.idle_time),
                last_call: Duration::from_millis(500),
            },
            requests_of_a_flow: (REQUESTS_OF_A_FLOW * others / OTHER_FILES).max(1),
        }
    }
}

#[cfg(unix)]
fn raise_file_limit() -> usize {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    let (old, wanted) = (
        getrlimit(Resource::Nofile),
        (CONNECTIONS + OTHER_FILES) as u64,
    );
    let allowed = old.maximum.map_or(wanted, |most| most.min(wanted));
    let current = old.current.unwrap_or(wanted);
    let is_raised = current < allowed
        && setrlimit(
            Resource::Nofile,
            Rlimit {
                current: Some(allowed),
                ..old
            },
        )
        .is_ok();
    (if is_raised {
        allowed
    } else {
        current.min(wanted)
    }) as usize
}

#[cfg(not(unix))]
fn raise_file_limit() -> usize {
    CONNECTIONS + OTHER_FILES
}
