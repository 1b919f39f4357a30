//! A profile of `fedbridge credentials`: a choice under a name, with its options and its keys.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use fedbridge_protocol::{limits, text};
use serde::{Deserialize, Serialize};

use super::keys::{Duration, Keys, SavedKeys};
use super::trip::Trip;
use super::vault::{self, Removal, Slot};
use super::wish::Wish;
use crate::disk::{self, Access};
use crate::load;
use crate::ui::Ui;

/// The first form has no version and no options, and is still written when there are none.
const VERSION: u32 = 2;

pub(crate) struct SavedProfile {
    pub(crate) name: String,
    folder: PathBuf,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Choice {
    pub(crate) url: String,
    #[serde(flatten)]
    pub(crate) wish: Wish,
    pub(crate) ca_file: Option<PathBuf>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Options {
    pub(crate) duration_seconds: Option<u32>,
    pub(crate) port: Option<u16>,
    pub(crate) no_keyring: bool,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Profile {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    version: Option<u32>,
    #[serde(flatten)]
    pub(crate) choice: Choice,
    #[serde(default, skip_serializing_if = "Options::is_empty")]
    pub(crate) options: Options,
}

/// In lower case, since on Windows and macOS two names that differ only in case are one file.
pub(crate) fn name(text: &str) -> Result<String, &'static str> {
    if (1..=64).contains(&text.len())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    {
        return Ok(text.to_ascii_lowercase());
    }
    Err("it must be up to 64 letters, digits, `-` and `_`")
}

pub(crate) fn all_names() -> Result<Vec<String>> {
    let files = vault::names_in(&vault::folder()?)?;
    let stems = files
        .iter()
        .filter_map(|file| file.strip_suffix(".json").or(file.strip_suffix(".keys")));
    let mut names: Vec<_> = stems.filter_map(|stem| name(stem).ok()).collect();
    names.dedup();
    Ok(names)
}

/// For when someone else signs in to that deployment.
pub(super) fn forget_keys_from(ui: &Ui, url: &str) -> Result<()> {
    for name in all_names()? {
        let saved = SavedProfile::new(&name)?;
        if let Some(profile) = saved
            .read()
            .ok()
            .flatten()
            .filter(|profile| profile.choice.url == url)
        {
            saved.forget_keys(ui, profile.options.no_keyring)?;
        }
    }
    Ok(())
}

impl Options {
    fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl Profile {
    pub(crate) fn new(choice: Choice, options: Options) -> Self {
        Self {
            version: (!options.is_empty()).then_some(VERSION),
            choice,
            options,
        }
    }
}

impl SavedProfile {
    pub(crate) fn new(name: &str) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            folder: vault::folder()?,
        })
    }

    pub(crate) fn read(&self) -> Result<Option<Profile>> {
        let path = self.file();
        if !path.exists() {
            return Ok(None);
        }
        let bytes = load::file(&path, limits::SMALL_FILE_BYTES)?;
        let profile: Profile = serde_json::from_str(&text::decode(&bytes)?).with_context(|| {
            format!(
                "{} is damaged; remove the profile with --forget",
                path.display()
            )
        })?;
        ensure!(
            profile.version <= Some(VERSION),
            "{} was written by a newer fedbridge",
            path.display()
        );
        Ok(Some(profile))
    }

    /// Saved keys that last for `duration`, or else new ones. Without a duration none will do. The profile is saved
    /// once it has keys.
    pub(crate) async fn keys(
        &self,
        ui: &Ui,
        trip: &Trip,
        profile: &Profile,
        duration: Option<Duration>,
        new: impl AsyncFnOnce() -> Result<Keys>,
    ) -> Result<Keys> {
        let saved = SavedKeys {
            slot: self.slot(profile.options.no_keyring),
            choice: profile.choice.clone(),
        };
        let warn = |error| ui.warn(format!("the profile could not be saved: {error:#}"));
        let renew = async {
            let keys = new().await?.bare();
            let seconds = Duration {
                asked: profile.options.duration_seconds,
            }
            .seconds();
            match self
                .write(profile)
                .and_then(|()| saved.put(ui, &keys, seconds))
            {
                Ok(place) => ui.tell(format!("The keys are kept in {place}.")),
                Err(error) => warn(error),
            }
            Ok(keys)
        };
        let keys = saved.or_else(ui, trip, duration, renew).await?;
        if self
            .read()
            .is_ok_and(|old| old.is_some_and(|old| old != *profile && old.choice == profile.choice))
        {
            self.write(profile).unwrap_or_else(warn);
        }
        Ok(keys)
    }

    pub(crate) fn forget_keys(&self, ui: &Ui, avoids_keyring: bool) -> Result<Removal> {
        self.slot(avoids_keyring).remove(ui)
    }

    /// Returns whether it existed.
    pub(crate) fn forget(&self, ui: &Ui, avoids_keyring: bool) -> Result<bool> {
        let (keys, had_file) = (
            self.forget_keys(ui, avoids_keyring)?,
            vault::remove_file(&self.file())?,
        );
        if keys == Removal::Unknown && had_file {
            ui.tell("No keyring is in use here. Keys that were saved in one stay there.");
        }
        Ok(had_file || keys == Removal::Removed)
    }

    fn write(&self, profile: &Profile) -> Result<()> {
        disk::make_folder(&self.folder, Access::OwnerOnly)?;
        disk::write(
            &self.file(),
            serde_json::to_string_pretty(profile)?,
            Access::OwnerOnly,
        )
    }

    fn slot(&self, avoids_keyring: bool) -> Slot {
        Slot {
            file: self.folder.join(format!("{}.keys", self.name)),
            name: self.name.clone(),
            avoids_keyring,
            leaves_trace: false,
        }
    }

    fn file(&self) -> PathBuf {
        self.folder.join(format!("{}.json", self.name))
    }
}
