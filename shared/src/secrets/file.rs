//! Secrets as files that only their owner can read.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use async_trait::async_trait;
use fedbridge_clouds::{Deadline, Operator};
use fedbridge_protocol::{crypto, limits, text};
use zeroize::Zeroizing;

use super::store::{SecretStore, Stored};
use crate::backend::{Backend, Kind, StoreError};
use crate::clients::Clients;
use crate::files::{self, Access};
use crate::table::{SettingsError, Table};

pub(super) const KIND: Kind<dyn SecretStore> = Kind {
    name: "file",
    keys: &["dir"],
    read: read_settings,
};

const LOCK_PAUSE: Duration = Duration::from_millis(10);
/// An ordinary write is over sooner.
const SILENT_TRIES: u32 = 30;

#[derive(Debug)]
struct Settings(PathBuf);

struct Folder {
    path: PathBuf,
    operator: Option<Operator>,
}

fn read_settings(table: &Table<'_>) -> Result<Box<dyn Backend<dyn SecretStore>>, SettingsError> {
    Ok(Box::new(Settings(
        table
            .path("dir")?
            .unwrap_or_else(|| table.beside("secrets")),
    )))
}

impl Backend<dyn SecretStore> for Settings {
    fn open(&self, clients: &Clients) -> Box<dyn SecretStore> {
        Box::new(Folder {
            path: self.0.clone(),
            operator: clients.http.operator().cloned(),
        })
    }
}

#[async_trait]
impl SecretStore for Folder {
    async fn read(&self, _: Deadline, name: &str) -> Result<Option<Stored>, StoreError> {
        Ok(read(&self.file(name))?)
    }

    async fn write(
        &self,
        deadline: Deadline,
        name: &str,
        value: &str,
        over: Option<&str>,
    ) -> Result<bool, StoreError> {
        files::make_folder(&self.path, Access::OwnerOnly)?;
        // Only one writer goes on at a time; readers need no lock, since a rename is atomic.
        let _lock = self.lock(deadline).await?;
        let path = self.file(name);
        if read(&path)?.as_ref().map(|stored| stored.revision.as_str()) != over {
            return Ok(false);
        }
        files::write(&path, value.as_bytes(), Access::OwnerOnly)?;
        Ok(true)
    }

    async fn list(&self, _: Deadline, prefix: &str) -> Result<Vec<String>, StoreError> {
        let entries = match fs::read_dir(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            outcome => outcome?,
        };
        let mut names = Vec::new();
        for entry in entries {
            let file = entry?.file_name();
            let name = file.to_str().and_then(|file| file.strip_suffix(".json"));
            names.extend(
                name.filter(|name| name.starts_with(prefix))
                    .map(String::from),
            );
        }
        Ok(names)
    }

    fn missing_folder(&self) -> Option<&Path> {
        (!self.path.exists()).then_some(&self.path)
    }

    #[cfg(unix)]
    fn exposure(&self, name: &str) -> Option<super::store::Exposure> {
        use rustix::fs::{Gid, StatVfsMountFlags, statvfs};
        use rustix::process::{getegid, geteuid, getgroups};
        use std::os::unix::fs::MetadataExt;

        let folder = fs::metadata(&self.path).ok()?;
        let is_read_only =
            statvfs(&self.path).is_ok_and(|mount| mount.f_flag.contains(StatVfsMountFlags::RDONLY));
        // A pod's `fsGroup` opens a volume to the pod's own group, and sets the folder's set-group-ID bit.
        let is_for_our_group = |own: &fs::Metadata| {
            let group = Gid::from_raw(own.gid());
            let is_ours =
                getegid() == group || getgroups().is_ok_and(|groups| groups.contains(&group));
            is_ours && (folder.mode() & 0o2000 != 0 || own.uid() != geteuid().as_raw())
        };
        // Whoever can write to the folder can put their own key there.
        for (path, forbidden, safe) in [
            (self.file(name), 0o077, "600"),
            (
                self.path.clone(),
                if is_read_only { 0 } else { 0o022 },
                "700",
            ),
        ] {
            let own = fs::metadata(&path).ok()?;
            let mode = own.mode() & 0o777;
            if mode & forbidden & if is_for_our_group(&own) { 0o007 } else { 0o077 } != 0 {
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

    #[cfg(unix)]
    fn obstacle_to_writing(&self) -> Option<String> {
        let error =
            io::Error::from(rustix::fs::access(&self.path, rustix::fs::Access::WRITE_OK).err()?);
        (error.kind() != io::ErrorKind::NotFound)
            .then(|| format!("{} cannot be written: {error}", self.path.display()))
    }

    fn locate(&self, name: &str) -> String {
        self.file(name).display().to_string()
    }
}

impl Folder {
    fn file(&self, name: &str) -> PathBuf {
        self.path.join(format!("{name}.json"))
    }

    async fn lock(&self, deadline: Deadline) -> io::Result<File> {
        let path = self.path.join(".lock");
        let lock = match files::create(&path, Access::OwnerOnly) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                OpenOptions::new().write(true).open(&path)?
            }
            created => created?,
        };
        let held = || format!("another process holds {}", path.display());
        for tries in 1.. {
            match lock.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(error)) => return Err(error),
                Err(TryLockError::WouldBlock) if deadline.time_left().is_zero() => {
                    return Err(io::Error::other(held()));
                }
                Err(TryLockError::WouldBlock) => {}
            }
            if tries == SILENT_TRIES
                && let Some(operator) = &self.operator
            {
                operator.tell_of_wait(&held());
            }
            tokio::time::sleep(LOCK_PAUSE).await;
        }
        Ok(lock)
    }
}

fn read(path: &Path) -> io::Result<Option<Stored>> {
    let bytes = match files::read(path, limits::SMALL_FILE_BYTES) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        outcome => Zeroizing::new(outcome?),
    };
    // What is no text is a damaged value, and not a fault of the store.
    let value = text::decode(&bytes).unwrap_or("\u{FFFD}".into()).into();
    Ok(Some(Stored {
        value,
        revision: text::hex(crypto::sha256(bytes.as_slice())),
    }))
}
