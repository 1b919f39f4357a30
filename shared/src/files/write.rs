//! Writing files: each is whole or absent, and `sudo` does not take it from the user whose folder it is in.

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use fedbridge_protocol::crypto;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// As the umask says. A file that is replaced keeps its mode.
    Usual,
    OwnerOnly,
}

/// All of a file's bytes, on disk beside its place. Dropping it leaves nothing.
pub struct StagedFile {
    temporary: PathBuf,
    target: PathBuf,
}

pub fn write(path: &Path, bytes: &[u8], access: Access) -> io::Result<()> {
    StagedFile::new(path, bytes, access)?.commit()
}

impl StagedFile {
    /// A link is followed, so that it stays a link.
    pub fn new(path: &Path, bytes: &[u8], access: Access) -> io::Result<Self> {
        let target = match access {
            Access::Usual => path.canonicalize().unwrap_or_else(|_| path.to_owned()),
            // The folder's owner could point one at any file that root can write.
            Access::OwnerOnly => path.to_owned(),
        };
        let temporary = target.with_file_name(format!(".{}.draft", crypto::random_id()));
        let mut file = create(&temporary, access)?;
        let staged = Self { temporary, target };
        if let (Access::Usual, Ok(old)) = (access, staged.target.metadata()) {
            give(&file, &old);
            file.set_permissions(old.permissions())?;
        }
        file.write_all(bytes)?;
        file.sync_all()?;
        Ok(staged)
    }

    pub fn commit(self) -> io::Result<()> {
        fs::rename(&self.temporary, &self.target)?;
        if cfg!(unix) {
            File::open(folder_of(&self.target))?.sync_all()?;
        }
        Ok(())
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.temporary);
    }
}

/// With the folders above it. One that exists stays as it is.
pub fn make_folder(path: &Path, access: Access) -> io::Result<()> {
    if path.as_os_str().is_empty() || path.is_dir() {
        return Ok(());
    }
    make_folder(path.parent().unwrap_or(Path::new("")), access)?;
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    if access == Access::OwnerOnly {
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    }
    match builder.create(path) {
        Err(_) if path.is_dir() => return Ok(()),
        outcome => outcome?,
    }
    #[cfg(unix)]
    if let (Ok(own), Ok(above)) = (path.symlink_metadata(), folder_of(path).metadata()) {
        use std::os::unix::fs::{MetadataExt, lchown};
        if own.uid() == 0 {
            let _ = lchown(path, Some(above.uid()), Some(above.gid()));
        }
    }
    Ok(())
}

/// Fails if the file exists.
pub(crate) fn create(path: &Path, access: Access) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    if access == Access::OwnerOnly {
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    let file = options.write(true).create_new(true).open(path)?;
    if let Ok(folder) = folder_of(path).metadata()
        && is_roots(&file)
    {
        give(&file, &folder);
    }
    Ok(file)
}

fn folder_of(path: &Path) -> &Path {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    folder.unwrap_or(Path::new("."))
}

/// Only root can, and some file systems refuse. The file must be written all the same.
#[cfg(unix)]
fn give(file: &File, like: &Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};
    let _ = fchown(file, Some(like.uid()), Some(like.gid()));
}

#[cfg(unix)]
fn is_roots(file: &File) -> bool {
    use std::os::unix::fs::MetadataExt;
    file.metadata().is_ok_and(|own| own.uid() == 0)
}

#[cfg(not(unix))]
fn give(_: &File, _: &Metadata) {}

#[cfg(not(unix))]
fn is_roots(_: &File) -> bool {
    false
}
