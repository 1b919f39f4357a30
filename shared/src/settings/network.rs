//! `[network]`.

use std::time::Duration;

use fedbridge_clouds::http::TrustedRoots;
use fedbridge_protocol::limits::SMALL_FILE_BYTES;

use crate::table::{SettingsError, Table};

pub(super) const NETWORK: &[&str] = &["ca_file", "timeout_seconds", "deadline_seconds"];

#[derive(Debug)]
pub struct Network {
    pub roots: TrustedRoots,
    /// For one attempt at one call.
    pub timeout: Duration,
    /// For all of a request's calls.
    pub deadline: Duration,
}

impl Network {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        table.allow(&[NETWORK])?;
        let mut roots = TrustedRoots::default();
        if let Some(path) = table.path("ca_file")? {
            let bytes = table.read_file("ca_file", &path, SMALL_FILE_BYTES)?;
            roots
                .add(&bytes)
                .map_err(|error| table.file_error("ca_file", &path, error))?;
            table.record_file("ca_file", path, None);
        }
        let timeout = table.number("timeout_seconds", 3, 1..=300)?;
        let deadline = table.number("deadline_seconds", 8, 1..=300)?;
        Ok(Self {
            roots,
            timeout: Duration::from_secs(timeout.unsigned_abs()),
            deadline: Duration::from_secs(deadline.unsigned_abs()),
        })
    }
}
