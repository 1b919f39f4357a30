//! Reading and writing the settings and the files beside them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use fedbridge_clouds::Variables;
use fedbridge_protocol::{limits, text};
use fedbridge_shared::files::{self, StagedFile};
use fedbridge_shared::settings::Settings;

use super::draft::Draft;
use crate::disk::{self, Access};
use crate::load;
use crate::ui::Ui;

pub(crate) type NewFiles = BTreeMap<PathBuf, Vec<u8>>;

pub(crate) struct SettingsFile {
    pub(crate) path: PathBuf,
    pub(crate) draft: Draft,
    /// The text on disk, if there is any.
    saved: Option<String>,
    has_crlf: bool,
    /// It was not plain UTF-8. A byte-order mark then keeps a declared encoding from being applied.
    needs_mark: bool,
}

impl SettingsFile {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let mut file = Self {
            path: path.to_owned(),
            draft: Draft::default(),
            saved: None,
            has_crlf: false,
            needs_mark: false,
        };
        if path.exists() {
            let bytes = load::file(path, limits::SMALL_FILE_BYTES)?;
            let decoded = text::decode(&bytes).with_context(|| path.display().to_string())?;
            file.has_crlf = decoded.contains("\r\n");
            file.needs_mark = decoded.as_bytes() != bytes;
            file.draft.text = decoded.replace("\r\n", "\n").replace('\r', "\n");
            file.saved = Some(file.draft.text.clone());
        }
        Ok(file)
    }

    pub(crate) fn is_new(&self) -> bool {
        self.saved.is_none()
    }

    pub(crate) fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// The settings as they would be with these files beside them.
    pub(crate) fn load(&self, new: &NewFiles) -> Result<Settings> {
        let read = |path: &Path, limit| match new.get(path) {
            Some(bytes) => Ok(bytes.clone()),
            None if path == self.path => Ok(self.bytes()),
            None => files::read(path, limit),
        };
        Settings::read(&self.path, &Variables::default(), &read).map_err(|error| {
            match self.is_new() {
                true => anyhow!("nothing was written, because {}", error.problem),
                false => {
                    anyhow!(
                        "nothing is overwritten, and only settings that load are added to: {error}"
                    )
                }
            }
        })
    }

    /// Writes nothing unless the result loads. The settings come last, so that they never name a missing file.
    pub(crate) fn save(&mut self, ui: &Ui, new: &NewFiles) -> Result<Settings> {
        let settings = self.load(new)?;
        // A file that is there already with the same bytes is fine: it may be the very one that was given.
        let new: Vec<_> = new
            .iter()
            .filter(|(path, bytes)| fs::read(path).ok().as_ref() != Some(*bytes))
            .collect();
        for (path, _) in &new {
            ensure!(
                !path.exists(),
                "{} exists with other content, and init overwrites nothing; move it, or pass it \
                 as the metadata",
                path.display()
            );
        }
        let is_changed = self.saved.as_ref() != Some(&self.draft.text);
        let own = self.bytes();
        disk::make_folder(self.folder(), Access::Usual)?;
        // All are on disk before any takes its place, so that a full disk leaves none.
        let mut staged = Vec::new();
        for (path, bytes) in new
            .into_iter()
            .chain(is_changed.then_some((&self.path, &own)))
        {
            let file = StagedFile::new(path, bytes, Access::Usual);
            staged.push((path, file.with_context(|| path.display().to_string())?));
        }
        ensure!(
            Self::open(&self.path)?.saved == self.saved,
            "{} was edited meanwhile; run the command again",
            self.path.display()
        );
        for (path, file) in staged {
            let verb = if path.exists() { "added to" } else { "wrote" };
            file.commit().with_context(|| path.display().to_string())?;
            ui.say(format_args!("{verb} {}", path.display()));
        }
        self.saved = Some(self.draft.text.clone());
        Ok(settings)
    }

    fn bytes(&self) -> Vec<u8> {
        let mark = if self.needs_mark { "\u{FEFF}" } else { "" };
        let text = self
            .draft
            .text
            .replace('\n', if self.has_crlf { "\r\n" } else { "\n" });
        format!("{mark}{text}").into_bytes()
    }
}
