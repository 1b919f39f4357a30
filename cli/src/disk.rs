//! The command's own files. Each error names its path.

use std::path::Path;

use anyhow::{Context, Result};
use fedbridge_shared::files;
pub(crate) use fedbridge_shared::files::Access;

/// The file is whole or as it was.
pub(crate) fn write(path: &Path, bytes: impl AsRef<[u8]>, access: Access) -> Result<()> {
    files::write(path, bytes.as_ref(), access).with_context(|| path.display().to_string())
}

pub(crate) fn make_folder(path: &Path, access: Access) -> Result<()> {
    files::make_folder(path, access).with_context(|| path.display().to_string())
}

/// Git leaves out what `patterns` name in it. A `.gitignore` that is there stays.
pub(crate) fn make_ignored_folder(path: &Path, access: Access, patterns: &str) -> Result<()> {
    make_folder(path, access)?;
    let ignore = path.join(".gitignore");
    if !ignore.exists() {
        write(&ignore, patterns, Access::Usual)?;
    }
    Ok(())
}

/// Only its owner can enter it, and git ignores all that is in it.
pub(crate) fn make_secrets_folder(path: &Path) -> Result<()> {
    make_ignored_folder(path, Access::OwnerOnly, "*\n")
}

/// Fails if anyone else could have read or written the file.
pub(crate) fn read_private(path: &Path) -> Result<String> {
    #[cfg(unix)]
    anyhow::ensure!(
        std::os::unix::fs::MetadataExt::mode(&path.metadata()?) & 0o077 == 0,
        "others can open {}",
        path.display()
    );
    Ok(std::fs::read_to_string(path)?)
}
