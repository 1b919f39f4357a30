//! Whole commands in this process, on the file store. None calls anything.

mod help;
mod init;
mod inspect;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use tempfile::TempDir;

use crate::ui::Stream;
use crate::ui::scripted::Scripted;

struct Folder(TempDir);

struct Outcome {
    is_success: bool,
    output: String,
    errors: String,
}

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn with(settings: &str) -> Self {
        let folder = Self::new();
        std::fs::write(folder.settings_path(), settings).unwrap();
        folder
    }

    fn settings_path(&self) -> PathBuf {
        self.0.path().join("fedbridge.toml")
    }

    /// `path` has dots between its parts.
    fn setting(&self, path: &str) -> Option<String> {
        let text = std::fs::read_to_string(self.settings_path()).unwrap();
        crate::settings_file::Draft { text }.get(path)
    }

    /// The command must take all of the console's input.
    async fn run(&self, console: Arc<Scripted>, words: &[&str]) -> Outcome {
        let start = [
            "fedbridge".into(),
            "--config".into(),
            self.settings_path().into(),
        ];
        let arguments = start.into_iter().chain(words.iter().map(OsString::from));
        let status = super::run(console.clone(), arguments).await;
        let errors = console.shown(Stream::Error);
        assert!(
            status != ExitCode::SUCCESS || !console.has_input_left(),
            "{errors}"
        );
        Outcome {
            is_success: status == ExitCode::SUCCESS,
            output: console.shown(Stream::Output),
            errors,
        }
    }
}
