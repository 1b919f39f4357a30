//! Where a user's credentials wait: in the system's keyring, or else in a file that only they can read.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use fedbridge_protocol::text;
use keyring::Entry;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::disk::{self, Access};
use crate::ui::Ui;

const KEYRING_TIME: Duration = Duration::from_secs(5);

/// Then it is not asked again by this process.
static KEYRING_IS_SILENT: AtomicBool = AtomicBool::new(false);

/// The place of one credential.
pub(super) struct Slot {
    pub(super) file: PathBuf,
    /// In the keyring.
    pub(super) name: String,
    pub(super) avoids_keyring: bool,
    /// A keyring cannot be listed, so an empty file, `NAME.keyring`, stands for the entry. A profile's own file does that for its keys.
    pub(super) leaves_trace: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Removal {
    Removed,
    WasAbsent,
    /// There was no file, and no keyring could be asked.
    Unknown,
}

/// The folder of profiles and logins.
pub(super) fn folder() -> Result<PathBuf> {
    let variable = |name| {
        std::env::var_os(name)
            .map(PathBuf::from)
            .filter(|path| path.is_absolute())
    };
    let home = variable("XDG_CONFIG_HOME")
        .or_else(|| variable("APPDATA"))
        .or_else(|| Some(std::env::home_dir()?.join(".config")));
    Ok(home
        .context("there is no home folder; set XDG_CONFIG_HOME")?
        .join("fedbridge"))
}

/// The names in a folder, sorted. One that is absent has none.
pub(super) fn names_in(folder: &Path) -> Result<Vec<String>> {
    let entries = match folder.read_dir() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.with_context(|| folder.display().to_string())?,
    };
    let mut names: Vec<_> = entries
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
        .collect();
    names.sort();
    Ok(names)
}

/// Returns whether it was there.
pub(super) fn remove_file(path: &Path) -> Result<bool> {
    match std::fs::remove_file(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        outcome => outcome
            .map(|()| true)
            .with_context(|| path.display().to_string()),
    }
}

impl Slot {
    /// What cannot be read is treated as absent, since a sign-in replaces it.
    pub(super) fn read<T: DeserializeOwned>(&self, ui: &Ui) -> Option<T> {
        let text = match disk::read_private(&self.file) {
            Ok(text) => text,
            Err(_) if self.leaves_trace && !self.trace().exists() => return None,
            Err(_) => decode(&self.ask_keyring(ui, |entry| entry.get_secret())?.ok()?)?,
        };
        serde_json::from_str(&text).ok()
    }

    /// Returns where it is kept, for a sentence.
    pub(super) fn write(&self, ui: &Ui, value: &impl Serialize) -> Result<String> {
        disk::make_folder(self.file.parent().unwrap_or(&self.file), Access::OwnerOnly)?;
        let bytes = serde_json::to_vec(value)?;
        let copy = bytes.clone();
        // As bytes: Windows would store a password in UTF-16, and its keyring holds 2,560 bytes.
        if !matches!(
            self.ask_keyring(ui, move |entry| entry.set_secret(&copy)),
            Some(Ok(()))
        ) {
            disk::write(&self.file, bytes, Access::OwnerOnly)?;
            return Ok(format!("{}, which only you can read", self.file.display()));
        }
        if self.leaves_trace {
            disk::write(&self.trace(), "", Access::OwnerOnly)?;
        }
        remove_file(&self.file)?;
        Ok("the system's keyring".into())
    }

    /// It fails, and keeps the trace, if an entry is left in the keyring.
    pub(super) fn remove(&self, ui: &Ui) -> Result<Removal> {
        let (had_file, has_trace) = (remove_file(&self.file)?, self.trace().exists());
        let removal = match self.ask_keyring(ui, |entry| entry.delete_credential()) {
            Some(Ok(())) => Removal::Removed,
            Some(Err(keyring::Error::NoEntry)) if !had_file => Removal::WasAbsent,
            Some(Err(keyring::Error::NoEntry)) => Removal::Removed,
            _ if had_file && !has_trace => Removal::Removed,
            Some(Err(error)) => return Err(error).context("the keyring did not remove an entry"),
            None if has_trace || KEYRING_IS_SILENT.load(Ordering::Relaxed) => {
                bail!("the keyring cannot be reached from here, so what is saved in it stays there")
            }
            None => Removal::Unknown,
        };
        remove_file(&self.trace())?;
        Ok(removal)
    }

    fn trace(&self) -> PathBuf {
        self.file.with_added_extension("keyring")
    }

    /// None if there is no keyring to ask, or it does not answer.
    fn ask_keyring<T: Send + 'static>(
        &self,
        ui: &Ui,
        call: impl FnOnce(Entry) -> keyring::Result<T> + Send + 'static,
    ) -> Option<keyring::Result<T>> {
        if self.avoids_keyring || !has_keyring() || KEYRING_IS_SILENT.load(Ordering::Relaxed) {
            return None;
        }
        let (name, (sender, answer)) = (self.name.clone(), mpsc::channel());
        std::thread::spawn(move || sender.send(Entry::new("fedbridge", &name).ok().map(call)));
        answer.recv_timeout(KEYRING_TIME).unwrap_or_else(|_| {
            KEYRING_IS_SILENT.store(true, Ordering::Relaxed);
            ui.warn(format!(
                "the system's keyring did not answer in {KEYRING_TIME:?}, so files are used"
            ));
            None
        })
    }
}

/// Without a desktop session, as over SSH, nobody could unlock Linux's keyring.
fn has_keyring() -> bool {
    cfg!(any(windows, target_os = "macos"))
        || std::env::var_os("DBUS_SESSION_BUS_ADDRESS").is_some()
}

/// The release 430d1c6 stored a password, which Windows keeps in UTF-16.
fn decode(secret: &[u8]) -> Option<String> {
    let mark: &[u8] = if secret.starts_with(b"{\0") {
        b"\xFF\xFE"
    } else {
        b""
    };
    Some(text::decode(&[mark, secret].concat()).ok()?.to_string())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_secret_is_read_as_bytes_or_as_windows_kept_a_password() {
        let text = r#"{"agency":"运维"}"#;
        let wide: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for secret in [text.as_bytes(), &wide] {
            assert_eq!(super::decode(secret).unwrap(), text);
        }
    }
}
