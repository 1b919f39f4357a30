//! A named choice, and its keys: in the system's keyring, or else in a file that only the user can read.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use fedbridge_clouds::huawei::iam::TemporaryKeys;
use fedbridge_clouds::{Clock, SystemClock};
use fedbridge_protocol::{Timestamp, limits, text};
use serde::{Deserialize, Serialize};

use super::choice::Choice;
use crate::disk::{self, Access};
use crate::load;
use crate::ui::Ui;

/// Keys with less time left are not reused, since a command could outlive them.
const NEAR_END_SECONDS: i64 = 300;

pub(super) struct SavedProfile {
    name: String,
    folder: PathBuf,
    uses_keyring: bool,
}

/// Keys are reused only for the very choice that they were given for, and not when longer ones are asked for.
#[derive(Serialize, Deserialize)]
struct Saved<K> {
    choice: Choice,
    seconds: u32,
    keys: K,
}

/// In lower case, since on Windows and macOS two names that differ only in case are one file.
pub(super) fn name(text: &str) -> Result<String, &'static str> {
    if (1..=64).contains(&text.len())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    {
        return Ok(text.to_ascii_lowercase());
    }
    Err("it must be up to 64 letters, digits, `-` and `_`")
}

impl SavedProfile {
    pub(super) fn new(name: String, avoids_keyring: bool) -> Result<Self> {
        let variable = |name| {
            std::env::var_os(name)
                .map(PathBuf::from)
                .filter(|path| path.is_absolute())
        };
        let home = variable("XDG_CONFIG_HOME")
            .or_else(|| variable("APPDATA"))
            .or_else(|| Some(std::env::home_dir()?.join(".config")));
        // Without a desktop session, as over SSH, nobody could unlock Linux's keyring.
        let has_keyring = cfg!(any(windows, target_os = "macos"))
            || std::env::var_os("DBUS_SESSION_BUS_ADDRESS").is_some();
        Ok(Self {
            name,
            folder: home
                .context("there is no home folder; set XDG_CONFIG_HOME")?
                .join("fedbridge"),
            uses_keyring: has_keyring && !avoids_keyring,
        })
    }

    pub(super) fn choice(&self) -> Result<Option<Choice>> {
        let path = self.choice_file();
        if !path.exists() {
            return Ok(None);
        }
        let bytes = load::file(&path, limits::SMALL_FILE_BYTES)?;
        let choice = serde_json::from_str(&text::decode(&bytes)?);
        choice.map(Some).with_context(|| {
            format!(
                "{} is damaged; remove the profile with --forget",
                path.display()
            )
        })
    }

    /// What cannot be read is treated as absent, since a sign-in replaces it.
    pub(super) fn keys(&self, choice: &Choice, seconds: u32) -> Option<TemporaryKeys> {
        let in_keyring = self.entry().and_then(|entry| entry.get_password().ok());
        let in_file = || disk::read_private(&self.keys_file()).ok();
        let saved: Saved<TemporaryKeys> = serde_json::from_str(&in_file().or(in_keyring)?).ok()?;
        let left = Timestamp::parse(&saved.keys.expires_at)? - SystemClock.now();
        (saved.choice == *choice && saved.seconds >= seconds && left > NEAR_END_SECONDS)
            .then_some(saved.keys)
    }

    pub(super) fn save(
        &self,
        ui: &Ui,
        choice: &Choice,
        seconds: u32,
        keys: &TemporaryKeys,
    ) -> Result<()> {
        disk::make_folder(&self.folder, Access::OwnerOnly)?;
        disk::write(
            &self.choice_file(),
            serde_json::to_string_pretty(choice)?,
            Access::OwnerOnly,
        )?;
        let saved = serde_json::to_string(&Saved {
            choice: choice.clone(),
            seconds,
            keys,
        })?;
        if self
            .entry()
            .is_some_and(|entry| entry.set_password(&saved).is_ok())
        {
            ui.tell("The keys are kept in the system's keyring.");
            return remove(&self.keys_file());
        }
        disk::write(&self.keys_file(), &saved, Access::OwnerOnly)?;
        ui.tell(format!(
            "The keys are kept in {}, which only you can read.",
            self.keys_file().display()
        ));
        Ok(())
    }

    pub(super) fn forget(&self, ui: &Ui) -> Result<()> {
        let has_files = self.choice_file().exists() || self.keys_file().exists();
        remove(&self.keys_file())?;
        match self.entry().map(|entry| entry.delete_credential()) {
            Some(Err(keyring::Error::NoEntry)) | None if !has_files => {
                bail!("there is no profile {}", self.name)
            }
            Some(Ok(()) | Err(keyring::Error::NoEntry)) => {}
            Some(Err(error)) => {
                return Err(error).context("the keys could not be removed from the keyring");
            }
            None => ui.tell("No keyring is in use here. Keys that were saved in one stay there."),
        }
        remove(&self.choice_file())
    }

    fn entry(&self) -> Option<keyring::Entry> {
        self.uses_keyring
            .then(|| keyring::Entry::new("fedbridge", &self.name).ok())?
    }

    fn choice_file(&self) -> PathBuf {
        self.folder.join(format!("{}.json", self.name))
    }

    fn keys_file(&self) -> PathBuf {
        self.folder.join(format!("{}.keys", self.name))
    }
}

fn remove(path: &Path) -> Result<()> {
    match std::fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => {
            Err(error).with_context(|| path.display().to_string())
        }
        _ => Ok(()),
    }
}
