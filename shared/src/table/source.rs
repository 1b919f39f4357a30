//! The settings' text, the variables laid over it, and the files that it names.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use fedbridge_clouds::Variables;
use toml::Spanned;
use toml::de::DeTable;

use super::syntax;
use super::unknown::{self, TableKeys, UnknownKey};

/// The most unknown keys that one error names. A file with more is the wrong file.
const MOST_UNKNOWN_KEYS: usize = 20;

#[derive(Clone, Debug, thiserror::Error)]
#[error("{place}: {problem}")]
pub struct SettingsError {
    /// A file and line, or a variable.
    pub place: String,
    pub problem: String,
}

/// Reads a file, and fails if it has more bytes than the limit.
pub type ReadFile<'a> = &'a dyn Fn(&Path, usize) -> std::io::Result<Vec<u8>>;

/// A file that the settings name.
#[derive(Debug)]
pub struct NamedFile {
    pub path: PathBuf,
    /// Where its name stands in the decoded settings; absent when a variable gave it.
    pub span: Option<Range<usize>>,
    /// For metadata, the entity in use.
    pub entity_id: Option<String>,
}

/// The settings' text, and what is laid over it.
pub(crate) struct Source<'a> {
    pub(super) path: &'a Path,
    pub(super) text: &'a str,
    pub(super) read: ReadFile<'a>,
    /// To say where a misplaced key belongs.
    pub(super) all_keys: &'a [TableKeys],
    pub(super) variables: BTreeMap<&'a str, &'a str>,
    /// The variables that name no key met so far.
    pub(super) unclaimed: RefCell<BTreeSet<&'a str>>,
    /// The settings that each variable has given a value. Names such as `my-app` and `my_app` share a variable.
    pub(super) reached: RefCell<BTreeMap<&'a str, BTreeSet<String>>>,
    pub(super) files: RefCell<Vec<NamedFile>>,
}

impl<'a> Source<'a> {
    pub(crate) fn new(
        path: &'a Path,
        text: &'a str,
        variables: &'a Variables,
        all_keys: &'a [TableKeys],
        read: ReadFile<'a>,
    ) -> Self {
        let variables: BTreeMap<_, _> = variables
            .iter()
            .filter(|(name, _)| name.starts_with("FEDBRIDGE_"))
            .collect();
        let unclaimed = RefCell::new(
            variables
                .keys()
                .copied()
                .filter(|name| name.contains("__"))
                .collect(),
        );
        Self {
            path,
            text,
            read,
            all_keys,
            variables,
            unclaimed,
            reached: RefCell::default(),
            files: RefCell::default(),
        }
    }

    pub(crate) fn parse(&self) -> Result<Spanned<DeTable<'a>>, SettingsError> {
        DeTable::parse(self.text).map_err(|error| SettingsError {
            place: self.place(error.span()),
            problem: syntax::explain(self.text, &error),
        })
    }

    pub(crate) fn finish(&self) -> Result<Vec<NamedFile>, SettingsError> {
        for (name, settings) in self.reached.take() {
            if settings.len() > 1 {
                let settings: Vec<_> = settings.into_iter().collect();
                return Err(SettingsError {
                    place: name.to_owned(),
                    problem: format!(
                        "this variable would set both `{}`; rename one of them",
                        settings.join("` and `")
                    ),
                });
            }
        }
        let Some(&name) = self.unclaimed.borrow().first() else {
            return Ok(self.files.take());
        };
        let path = name
            .trim_start_matches("FEDBRIDGE_")
            .replace("__", ".")
            .to_ascii_lowercase();
        let (table, key) = path.rsplit_once('.').unwrap_or_default();
        Err(SettingsError {
            place: name.to_owned(),
            problem: match unknown::secret(table, key) {
                Some(problem) => format!("this variable {problem}"),
                None => "this variable names no setting".into(),
            },
        })
    }

    /// One error, with a line for each key.
    pub(super) fn unknown_keys(&self, found: Vec<UnknownKey>) -> SettingsError {
        let mut found = found.into_iter().take(MOST_UNKNOWN_KEYS);
        let (span, mut problem) = found
            .next()
            .map(|key| (Some(key.span), key.problem))
            .unwrap_or_default();
        for key in found {
            problem += &format!("\n{}: {}", self.place(Some(key.span)), key.problem);
        }
        SettingsError {
            place: self.place(span),
            problem,
        }
    }

    pub(super) fn place(&self, span: Option<Range<usize>>) -> String {
        let file = self.path.display();
        let Some(span) = span else {
            return file.to_string();
        };
        let line = syntax::line_number(self.text, span.start);
        format!("{file}, line {line}")
    }
}
