//! Where the settings file is.

use std::path::{Path, PathBuf};

use fedbridge_clouds::Variables;

use crate::table::SettingsError;

pub const SETTINGS_FILE: &str = "fedbridge.toml";

pub fn find(given: Option<&Path>, variables: &Variables) -> Result<PathBuf, SettingsError> {
    if let Some(path) = given.or(variables.get("FEDBRIDGE_CONFIG").map(Path::new)) {
        return Ok(path.to_owned());
    }
    // In a bare root there is no /proc to ask, so the command's own name and the platforms' variables stand in.
    let program = std::env::current_exe()
        .ok()
        .or_else(|| std::env::args_os().next().map(PathBuf::from));
    let folders = [
        program.as_deref().and_then(Path::parent),
        variables
            .first(&["LAMBDA_TASK_ROOT", "RUNTIME_CODE_ROOT"])
            .map(Path::new),
        Some(Path::new("")),
    ];
    for folder in folders.into_iter().flatten() {
        let path = folder.join(SETTINGS_FILE);
        if path.is_file() {
            return Ok(path);
        }
    }
    Err(SettingsError {
        place: SETTINGS_FILE.into(),
        problem: "it is neither beside the program nor in this folder; pass --config, set \
                  FEDBRIDGE_CONFIG, or run `fedbridge init`"
            .into(),
    })
}
