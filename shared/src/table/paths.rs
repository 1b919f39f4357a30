//! Values that name a file or a folder.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::source::{NamedFile, SettingsError};

use super::lookup::Table;

impl Table<'_> {
    pub(crate) fn path(&self, key: &str) -> Result<Option<PathBuf>, SettingsError> {
        let Some(name) = self.text(key)? else {
            return Ok(None);
        };
        let path = self.beside(&name);
        let problem = if name.starts_with('<') || name.starts_with("-----") {
            "must be a file's name; save this text as a file beside the settings"
        } else if name.contains("://") {
            "must be a path on this computer, not a URL; if it is a file, download it beside the \
             settings"
        } else if name.contains(['\t', '\n', '\r']) {
            "holds a tab or a line break"
        } else {
            return Ok(Some(path));
        };
        // However odd its name, a folder that exists may hold someone's keys.
        if path.exists() {
            return Ok(Some(path));
        }
        Err(self.escape_error(key, problem))
    }

    pub(crate) fn beside(&self, name: &str) -> PathBuf {
        self.source
            .path
            .parent()
            .unwrap_or(Path::new(""))
            .join(name)
    }

    pub(crate) fn read_file(
        &self,
        key: &str,
        path: &Path,
        limit: usize,
    ) -> Result<Vec<u8>, SettingsError> {
        (self.source.read)(path, limit)
            .map_err(|error| self.escape_error(key, &format!("names {}: {error}", path.display())))
    }

    pub(crate) fn file_error(
        &self,
        key: &str,
        path: &Path,
        problem: impl Display,
    ) -> SettingsError {
        self.error(key, format!("names {}: {problem}", path.display()))
    }

    pub(crate) fn record_file(&self, key: &str, path: PathBuf, entity_id: Option<String>) {
        let span = self.span_of(key).filter(|_| self.variable(key).is_none());
        self.source.files.borrow_mut().push(NamedFile {
            path,
            span,
            entity_id,
        });
    }
}
