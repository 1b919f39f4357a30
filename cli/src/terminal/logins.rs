//! What `fedbridge login` leaves on this computer: a folder for each deployment, and the name of the last one.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use fedbridge_protocol::{crypto, limits, text};
use fedbridge_shared::access::Target;
use fedbridge_shared::terminal::Listing;
use serde::{Deserialize, Serialize};

use super::keys::SavedKeys;
use super::vault::{self, Slot};
use crate::disk::{self, Access};
use crate::ui::Ui;
use crate::{load, values};

const VERSION: u32 = 1;
const LOGINS: &str = "logins";
const CURRENT: &str = "current";
const RECORD: &str = "deployment.json";
const LOGIN: &str = "login.secret";

pub(crate) struct SavedLogin {
    url: String,
    id: String,
    root: PathBuf,
}

/// It holds no secret.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Record {
    version: u32,
    #[serde(flatten)]
    pub(crate) options: Options,
    #[serde(flatten)]
    pub(crate) listing: Listing,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Options {
    pub(crate) url: String,
    pub(crate) region: Option<String>,
    pub(crate) ca_file: Option<PathBuf>,
    pub(crate) port: Option<u16>,
    pub(crate) no_keyring: bool,
}

/// The login is sent only to the URL that is stored with it, whatever the record beside it says.
#[derive(Serialize, Deserialize)]
struct Secret {
    url: String,
    login: String,
}

/// The deployment, the user and the target.
pub(super) type KeysFor = (String, String, Target);

fn short_hash(text: &str) -> String {
    format!("{:.24}", text::hex(crypto::sha256(text)))
}

impl SavedLogin {
    pub(crate) fn at(url: &str) -> Result<Self> {
        Ok(Self {
            url: url.to_owned(),
            id: short_hash(url),
            root: vault::folder()?.join(LOGINS),
        })
    }

    /// The URL of the last `fedbridge login`.
    pub(crate) fn current_url() -> Result<String> {
        let path = vault::folder()?.join(LOGINS).join(CURRENT);
        ensure!(
            path.exists(),
            "you are not signed in; run `fedbridge login URL`"
        );
        let bytes = load::file(&path, limits::SMALL_FILE_BYTES)?;
        let url = values::public_url(&text::decode(&bytes)?).ok();
        url.with_context(|| format!("{} is damaged; run `fedbridge login URL`", path.display()))
    }

    pub(super) fn make_current(&self) -> Result<()> {
        disk::write(&self.root.join(CURRENT), &self.url, Access::OwnerOnly)
    }

    /// One that cannot be read is treated as absent, since a sign-in replaces it.
    pub(crate) fn record(&self) -> Option<Record> {
        let text = disk::read_private(&self.folder().join(RECORD)).ok()?;
        let record: Record = serde_json::from_str(&text).ok()?;
        (record.version == VERSION && record.options.url == self.url).then_some(record)
    }

    pub(super) fn save_record(&self, options: &Options, listing: Listing) -> Result<Record> {
        let record = Record {
            version: VERSION,
            options: options.clone(),
            listing,
        };
        disk::make_folder(&self.folder(), Access::OwnerOnly)?;
        disk::write(
            &self.folder().join(RECORD),
            serde_json::to_string_pretty(&record)?,
            Access::OwnerOnly,
        )?;
        Ok(record)
    }

    pub(super) fn login(&self, ui: &Ui) -> Option<String> {
        let secret: Secret = self.slot(LOGIN, false).read(ui)?;
        (secret.url == self.url).then_some(secret.login)
    }

    /// Returns where it is kept.
    pub(super) fn save_login(&self, ui: &Ui, login: &str, avoids_keyring: bool) -> Result<String> {
        let secret = Secret {
            url: self.url.clone(),
            login: login.to_owned(),
        };
        self.slot(LOGIN, avoids_keyring).write(ui, &secret)
    }

    pub(super) fn keys(&self, record: &Record, target: &Target) -> SavedKeys<KeysFor> {
        SavedKeys {
            slot: self.slot(
                &format!("{}.secret", short_hash(&target.to_string())),
                record.options.no_keyring,
            ),
            choice: (
                self.url.clone(),
                record.listing.user.clone(),
                target.clone(),
            ),
        }
    }

    pub(super) fn lock(&self) -> PathBuf {
        self.root.join(format!("{}.lock", self.id))
    }

    /// Removes the login and every key. It goes on after a failure, and returns the first.
    pub(super) fn forget_secrets(&self, ui: &Ui) -> Result<()> {
        let names = vault::names_in(&self.folder())?;
        let slots = names.iter().map(|name| name.trim_end_matches(".keyring"));
        let secrets = slots.filter(|name| name.ends_with(".secret"));
        let outcomes: Vec<_> = secrets
            .map(|name| self.slot(name, false).remove(ui).map(drop))
            .collect();
        outcomes.into_iter().collect()
    }

    /// Returns how many deployments there were. It goes on after a failure, and returns the first.
    pub(crate) fn forget_all(ui: &Ui) -> Result<usize> {
        let root = vault::folder()?.join(LOGINS);
        vault::remove_file(&root.join(CURRENT))?;
        let forget = |id: String| {
            let saved = Self {
                url: String::new(),
                id,
                root: root.clone(),
            };
            vault::remove_file(&saved.folder().join(RECORD))?;
            saved.forget_secrets(ui)?;
            std::fs::remove_dir_all(saved.folder())
                .with_context(|| saved.folder().display().to_string())
        };
        let ids = vault::names_in(&root)?
            .into_iter()
            .filter(|id| root.join(id).is_dir());
        let outcomes: Vec<_> = ids.map(forget).collect();
        Ok(outcomes.into_iter().collect::<Result<Vec<_>>>()?.len())
    }

    fn slot(&self, name: &str, avoids_keyring: bool) -> Slot {
        Slot {
            file: self.folder().join(name),
            name: format!("{LOGINS}/{}/{name}", self.id),
            avoids_keyring,
            leaves_trace: true,
        }
    }

    fn folder(&self) -> PathBuf {
        self.root.join(&self.id)
    }
}
