//! Finding and reading the settings and the files that they name.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::variable;
use crate::settings::{Settings, SettingsError};

pub const SETTINGS_FILE: &str = "fedbridge.toml";

/// The process's variables, without those that are not text.
pub fn variables() -> Vec<(String, String)> {
    std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
        .collect()
}

pub fn find_settings(given: Option<&Path>, variables: &[(String, String)]) -> Result<PathBuf, SettingsError> {
    if let Some(path) = given.or(variable(variables, &["FEDBRIDGE_CONFIG"]).map(Path::new)) {
        return Ok(path.to_owned());
    }
    // In a bare root there is no /proc to ask, so the command's own name and the platforms' variables stand in.
    let binary = std::env::current_exe().ok().or_else(|| std::env::args_os().next().map(PathBuf::from));
    let code_root = variable(variables, &["LAMBDA_TASK_ROOT", "RUNTIME_CODE_ROOT"]).map(PathBuf::from);
    let folders = binary
        .as_deref()
        .and_then(Path::parent)
        .map(Path::to_owned)
        .into_iter()
        .chain(code_root)
        .chain([PathBuf::new()]);
    folders.map(|folder| folder.join(SETTINGS_FILE)).find(|path| path.is_file()).ok_or_else(|| SettingsError {
        place: SETTINGS_FILE.into(),
        problem: "it is neither beside the program nor in this folder; pass --config, set FEDBRIDGE_CONFIG, or run `fedbridge init`".into(),
    })
}

pub fn load_settings(given: Option<&Path>, variables: &[(String, String)]) -> Result<Settings, SettingsError> {
    Settings::read(&find_settings(given, variables)?, variables, &read)
}

pub fn read(path: &Path, limit: usize) -> io::Result<Vec<u8>> {
    let file = std::fs::File::open(path)?;
    if file.metadata()?.len() > limit as u64 {
        return Err(too_large(limit));
    }
    read_from(file, limit)
}

pub fn read_from(source: impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit { Err(too_large(limit)) } else { Ok(bytes) }
}

fn too_large(limit: usize) -> io::Error {
    io::Error::other(format!("it is larger than the limit of {} KiB", limit / 1024))
}
