//! Commands that need the same thing take turns, so that one sign-in serves them all.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{Read, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};

use super::trip::{NotSignedIn, Trip};
use crate::disk::{self, Access};
use crate::ui::Ui;

/// What a holder leaves in the lock's file, after removing it, for those who have it open and wait.
const FINISHED: &str = "finished";
const NOT_SIGNED_IN: &str = "not signed in";
/// A call to the deployment takes less, and needs no word.
const QUIET_TIME: Duration = Duration::from_secs(2);

/// `work` must first look whether the last holder has saved what it needs.
pub(super) async fn in_turn<T>(
    ui: &Ui,
    trip: &Trip,
    lock: &Path,
    work: impl Future<Output = Result<T>>,
) -> Result<T> {
    // Where no lock can be made nothing can be saved either, so there is nothing to wait for.
    let Some(mut file) = wait(ui, lock, trip.patience()).await? else {
        return work.await;
    };
    let outcome = work.await;
    let word = match &outcome {
        Err(error) if error.is::<NotSignedIn>() => NOT_SIGNED_IN,
        _ => FINISHED,
    };
    if fs::remove_file(lock).is_ok() {
        let _ = file.write_all(word.as_bytes());
    }
    outcome
}

async fn wait(ui: &Ui, path: &Path, patience: Duration) -> Result<Option<File>> {
    let (start, mut has_told) = (Instant::now(), false);
    while let Some(mut file) = open(path) {
        loop {
            match file.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(_)) => return Ok(None),
                Err(TryLockError::WouldBlock) => {}
            }
            ensure!(
                start.elapsed() < patience + QUIET_TIME,
                "another fedbridge command is still signing in"
            );
            if start.elapsed() > QUIET_TIME && !std::mem::replace(&mut has_told, true) {
                ui.tell("Waiting for another fedbridge command, which is signing in.");
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        let mut word = String::new();
        let _ = file.read_to_string(&mut word);
        match word.as_str() {
            NOT_SIGNED_IN => {
                bail!("another fedbridge command began the sign-in, and it did not succeed")
            }
            FINISHED if start.elapsed() < patience + QUIET_TIME => {}
            _ => return Ok(Some(file)),
        }
    }
    Ok(None)
}

fn open(path: &Path) -> Option<File> {
    disk::make_folder(path.parent()?, Access::OwnerOnly).ok()?;
    let mut options = OpenOptions::new();
    options.read(true).append(true).create(true).open(path).ok()
}
