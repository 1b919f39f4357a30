//! Secrets as files that only their owner can read.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use async_trait::async_trait;
use zeroize::Zeroizing;

use super::{Store, Stored};
use crate::runtime::{Call, files};
use crate::{crypto, limits, text};

pub(super) struct Folder(pub(super) PathBuf);

#[async_trait]
impl Store for Folder {
    async fn read(&self, _: &Call<'_>, name: &str) -> Result<Option<Stored>, String> {
        read(&self.path(name)).map_err(|error| error.to_string())
    }

    async fn write(&self, _: &Call<'_>, name: &str, value: &str, over: Option<&str>) -> Result<bool, String> {
        self.replace(&self.path(name), value, over).map_err(|error| error.to_string())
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
        let (mut folders, mut options) = (DirBuilder::new(), OpenOptions::new());
        #[cfg(unix)]
        {
            std::os::unix::fs::DirBuilderExt::mode(&mut folders, 0o700);
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        folders.recursive(true).create(&self.0)?;
        // Writers take turns; readers need no lock, since a rename is atomic.
        let turn = options.clone().write(true).create(true).truncate(false).open(self.0.join(".lock"))?;
        turn.lock()?;
        if read(path)?.as_ref().map(|stored| stored.revision.as_str()) != over {
            return Ok(false);
        }
        let draft = path.with_extension("draft");
        if draft.symlink_metadata().is_ok() {
            fs::remove_file(&draft)?;
        }
        let mut file = options.write(true).create_new(true).open(&draft)?;
        let written =
            file.write_all(value.as_bytes()).and_then(|()| file.sync_all()).and_then(|()| fs::rename(&draft, path));
        if written.is_err() {
            let _ = fs::remove_file(&draft);
        }
        written?;
        if cfg!(unix) {
            File::open(&self.0)?.sync_all()?;
        }
        Ok(true)
    }
}

fn read(path: &Path) -> io::Result<Option<Stored>> {
    let bytes = match files::read(path, limits::SMALL_FILE_BYTES) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        outcome => Zeroizing::new(outcome?),
    };
    let value = Zeroizing::new(text::decode(&bytes).map_err(io::Error::other)?.into_owned());
    Ok(Some(Stored { value, revision: text::hex(crypto::sha256(bytes.as_slice())) }))
}
