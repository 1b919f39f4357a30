//! Secrets as files that only their owner can read.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use async_trait::async_trait;
use fedbridge_clouds::Deadline;
use fedbridge_protocol::{crypto, limits, text};
use zeroize::Zeroizing;

use super::store::{SecretStore, Stored};
use crate::backend::{Backend, Kind, StoreError};
use crate::clients::Clients;
use crate::files;
use crate::table::{SettingsError, Table};

pub(super) const KIND: Kind<dyn SecretStore> = Kind {
    name: "file",
    keys: &["dir"],
    read: read_settings,
};

#[derive(Clone, Debug)]
struct Folder(PathBuf);

fn read_settings(table: &Table<'_>) -> Result<Box<dyn Backend<dyn SecretStore>>, SettingsError> {
    Ok(Box::new(Folder(
        table
            .path("dir")?
            .unwrap_or_else(|| table.beside("secrets")),
    )))
}

impl Backend<dyn SecretStore> for Folder {
    fn open(&self, _: &Clients) -> Box<dyn SecretStore> {
        Box::new(self.clone())
    }
}

#[async_trait]
impl SecretStore for Folder {
    async fn read(&self, _: Deadline, name: &str) -> Result<Option<Stored>, StoreError> {
        Ok(read(&self.path(name))?)
    }

    async fn write(
        &self,
        _: Deadline,
        name: &str,
        value: &str,
        over: Option<&str>,
    ) -> Result<bool, StoreError> {
        Ok(self.replace(&self.path(name), value, over)?)
    }

    #[cfg(unix)]
    fn exposure(&self, name: &str) -> Option<super::store::Exposure> {
        use std::os::unix::fs::PermissionsExt;
        // Whoever can write to the folder can put their own key there.
        for (path, forbidden, safe) in [
            (self.path(name), 0o077, "600"),
            (self.0.clone(), 0o022, "700"),
        ] {
            let mode = fs::metadata(&path).ok()?.permissions().mode() & 0o777;
            if mode & forbidden != 0 {
                return Some(super::store::Exposure {
                    problem: format!(
                        "{} has the mode {mode:04o}, which opens it to other users",
                        path.display()
                    ),
                    cure: format!(
                        "give it the mode {safe} with chmod; if others may have read a key, \
                         revoke it"
                    ),
                });
            }
        }
        None
    }

    fn locate(&self, name: &str) -> String {
        self.path(name).display().to_string()
    }
}

impl Folder {
    fn path(&self, name: &str) -> PathBuf {
        self.0.join(format!("{name}.json"))
    }

    fn replace(&self, path: &Path, value: &str, over: Option<&str>) -> io::Result<bool> {
        let mut folders = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folders, 0o700);
        folders.recursive(true).create(&self.0)?;
        // Only one writer goes on at a time; readers need no lock, since a rename is atomic.
        let lock_path = self.0.join(".lock");
        let lock = match self.create(&lock_path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                OpenOptions::new().write(true).open(&lock_path)?
            }
            created => created?,
        };
        lock.lock()?;
        if read(path)?.as_ref().map(|stored| stored.revision.as_str()) != over {
            return Ok(false);
        }
        let draft = path.with_extension("draft");
        if draft.symlink_metadata().is_ok() {
            fs::remove_file(&draft)?;
        }
        let mut file = self.create(&draft)?;
        let written = file
            .write_all(value.as_bytes())
            .and_then(|()| file.sync_all())
            .and_then(|()| fs::rename(&draft, path));
        if written.is_err() {
            let _ = fs::remove_file(&draft);
        }
        written?;
        if cfg!(unix) {
            File::open(&self.0)?.sync_all()?;
        }
        Ok(true)
    }

    /// A new file for the folder's owner alone, so that `sudo fedbridge keys` does not lock the server's user out.
    #[cfg(unix)]
    fn create(&self, path: &Path) -> io::Result<File> {
        use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
        let file = OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(path)?;
        let folder = fs::metadata(&self.0)?;
        if file.metadata()?.uid() == 0 && folder.uid() != 0 {
            // Some file systems refuse this, and the key must be stored all the same.
            let _ = fchown(&file, Some(folder.uid()), Some(folder.gid()));
        }
        Ok(file)
    }

    #[cfg(not(unix))]
    fn create(&self, path: &Path) -> io::Result<File> {
        File::create_new(path)
    }
}

fn read(path: &Path) -> io::Result<Option<Stored>> {
    let bytes = match files::read(path, limits::SMALL_FILE_BYTES) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        outcome => Zeroizing::new(outcome?),
    };
    let value = text::decode(&bytes).map_err(io::Error::other)?.into();
    Ok(Some(Stored {
        value,
        revision: text::hex(crypto::sha256(bytes.as_slice())),
    }))
}
