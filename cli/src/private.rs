//! Folders and files that only their owner can open.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

pub(crate) fn make_folder(folder: &Path) -> Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder
        .recursive(true)
        .create(folder)
        .with_context(|| folder.display().to_string())
}

/// Fails if anyone else could have read or written the file.
pub(crate) fn read(path: &Path) -> Result<String> {
    #[cfg(unix)]
    anyhow::ensure!(
        std::os::unix::fs::MetadataExt::mode(&path.metadata()?) & 0o077 == 0,
        "others can open {}",
        path.display()
    );
    Ok(fs::read_to_string(path)?)
}

/// Only its owner can enter it, and git ignores all that is in it.
pub(crate) fn make_secrets_folder(folder: &Path) -> Result<()> {
    make_folder(folder)?;
    let ignore = folder.join(".gitignore");
    if !ignore.exists() {
        fs::write(&ignore, "*\n").with_context(|| ignore.display().to_string())?;
    }
    Ok(())
}
