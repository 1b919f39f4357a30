//! Typed access to one table of the settings, with variables laid over it and a place for every error.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{NamedFile, ReadFile};
use crate::error::Quoted;

#[derive(Debug, thiserror::Error)]
#[error("{place}: {problem}")]
pub struct SettingsError {
    /// A file and line, or a variable.
    pub place: String,
    pub problem: String,
}

pub(super) struct Source<'a> {
    path: &'a Path,
    text: &'a str,
    read: ReadFile<'a>,
    variables: BTreeMap<&'a str, &'a str>,
    /// The variables that name no key met so far.
    unclaimed: RefCell<BTreeSet<&'a str>>,
    files: RefCell<Vec<NamedFile>>,
}

impl<'a> Source<'a> {
    pub(super) fn new(path: &'a Path, text: &'a str, variables: &'a [(String, String)], read: ReadFile<'a>) -> Self {
        let variables = variables.iter().map(|(name, value)| (name.as_str(), value.trim()));
        let variables: BTreeMap<_, _> =
            variables.filter(|(name, value)| name.starts_with("FEDBRIDGE_") && !value.is_empty()).collect();
        let unclaimed = RefCell::new(variables.keys().copied().filter(|name| name.contains("__")).collect());
        Self { path, text, read, variables, unclaimed, files: RefCell::default() }
    }

    pub(super) fn parse(&self) -> Result<Spanned<DeTable<'a>>, SettingsError> {
        DeTable::parse(self.text).map_err(|error| {
            let hint = if self.text.trim_start().starts_with(['<', '{']) {
                "; this looks like XML, HTML or JSON, and settings are TOML"
            } else if self.text.contains(['“', '”', '＝', '，', '\u{A0}', '\u{3000}']) {
                "; look for curly quotes, full-width punctuation or a non-breaking space"
            } else {
                ""
            };
            SettingsError { place: self.place(error.span()), problem: format!("{}{hint}", error.message()) }
        })
    }

    pub(super) fn finish(&self) -> Result<Vec<NamedFile>, SettingsError> {
        match self.unclaimed.borrow().first() {
            Some(name) => {
                Err(SettingsError { place: (*name).to_owned(), problem: "this variable names no setting".into() })
            }
            None => Ok(self.files.take()),
        }
    }

    fn place(&self, span: Option<Range<usize>>) -> String {
        let line = span.map(|span| 1 + self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count());
        format!("{}{}", self.path.display(), line.map(|line| format!(", line {line}")).unwrap_or_default())
    }
}

pub(super) struct Table<'a> {
    source: &'a Source<'a>,
    /// With a final dot, or empty at the top.
    path: String,
    entries: Option<&'a DeTable<'a>>,
    span: Option<Range<usize>>,
}

type Outcome<T> = Result<T, SettingsError>;

impl<'a> Table<'a> {
    pub(super) fn top(source: &'a Source<'a>, entries: &'a DeTable<'a>) -> Self {
        Self { source, path: String::new(), entries: Some(entries), span: None }
    }

    /// An absent table reads as an empty one.
    pub(super) fn table(&self, key: &str) -> Outcome<Self> {
        let entries = self.value(key).map(|value| value.as_table().ok_or_else(|| self.error(key, "must be a table")));
        Ok(Self {
            source: self.source,
            path: format!("{}{key}.", self.path),
            entries: entries.transpose()?,
            span: self.span_of(key),
        })
    }

    pub(super) fn is_present(&self) -> bool {
        let prefix = self.variable_name("");
        self.entries.is_some() || self.source.variables.keys().any(|name| name.starts_with(&prefix))
    }

    pub(super) fn read_if_present<T>(&self, read: impl FnOnce(&Self) -> Outcome<T>) -> Outcome<Option<T>> {
        self.is_present().then(|| read(self)).transpose()
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.entries.into_iter().flat_map(|entries| entries.keys()).map(|key| key.get_ref().as_ref())
    }

    /// Call it first, so that a misspelt key is reported as such and not as a missing one.
    pub(super) fn allow(&self, lists: &[&[&str]]) -> Outcome<()> {
        let known = || lists.iter().flat_map(|list| list.iter().copied());
        let mut unclaimed = self.source.unclaimed.borrow_mut();
        if !unclaimed.is_empty() {
            for key in known() {
                unclaimed.remove(self.variable_name(key).as_str());
            }
        }
        let Some(unknown) = self.keys().find(|key| !known().any(|name| name == *key)) else { return Ok(()) };
        let nearest = known().min_by_key(|name| strsim::damerau_levenshtein(&unknown.to_lowercase(), name));
        let home = super::KEYS.iter().find(|(_, keys)| keys.contains(&unknown)).map(|(table, _)| match *table {
            "" => ", or does it belong at the top, before any table".to_owned(),
            "apps.NAME" if self.path.starts_with("apps.") => ", or does it belong to another profile".to_owned(),
            table => format!(", or does it belong in [{table}]"),
        });
        Err(self.error(
            unknown,
            format!("is not a known key; did you mean `{}`{}?", nearest.unwrap_or_default(), home.unwrap_or_default()),
        ))
    }

    pub(super) fn error(&self, key: &str, problem: impl AsRef<str>) -> SettingsError {
        let place = match self.variable(key) {
            Some(_) => self.variable_name(key),
            None => self.source.place(self.span_of(key).or_else(|| self.span.clone())),
        };
        SettingsError { place, problem: format!("`{}{}` {}", self.path, key.escape_debug(), problem.as_ref()) }
    }

    pub(super) fn missing(&self, key: &str) -> SettingsError {
        self.error(key, "is required")
    }

    /// Trimmed. An integer counts, since IDs are often written without quotes.
    pub(super) fn text(&self, key: &str) -> Outcome<Option<String>> {
        match (self.variable(key), self.value(key)) {
            (Some(text), _) => self.checked(key, text).map(Some),
            (None, Some(value)) => self.text_of(key, value).map(Some),
            (None, None) => Ok(None),
        }
    }

    pub(super) fn required(&self, key: &str) -> Outcome<String> {
        self.text(key)?.ok_or_else(|| self.missing(key))
    }

    pub(super) fn parsed<T>(&self, key: &str, parse: impl FnOnce(&str) -> Result<T, String>) -> Outcome<Option<T>> {
        self.text(key)?.map(|text| parse(&text).map_err(|problem| self.error(key, problem))).transpose()
    }

    pub(super) fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Outcome<Option<T>> {
        self.parsed(key, |text| {
            let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|(_, value)| *value);
            let names = || choices.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
            found.ok_or_else(|| format!("is {}, and must be one of: {}", Quoted(text), names()))
        })
    }

    pub(super) fn flag(&self, key: &str) -> Outcome<Option<bool>> {
        match (self.variable(key), self.value(key).and_then(DeValue::as_bool)) {
            (None, Some(flag)) => Ok(Some(flag)),
            _ => self.choice(key, &[("true", true), ("false", false)]),
        }
    }

    pub(super) fn number(&self, key: &str, default: i64, range: RangeInclusive<i64>) -> Outcome<i64> {
        let problem = || format!("must be a whole number from {} to {}", range.start(), range.end());
        let number = self.parsed(key, |text| text.parse().ok().filter(|n| range.contains(n)).ok_or_else(problem));
        Ok(number.map_err(|_| self.error(key, problem()))?.unwrap_or(default))
    }

    /// One text counts as a list of one.
    pub(super) fn list(&self, key: &str) -> Outcome<Option<Vec<String>>> {
        let list = match (self.variable(key), self.value(key)) {
            (Some(text), _) => text.split(',').map(|item| self.checked(key, item)).collect(),
            (None, Some(DeValue::Array(items))) => items.iter().map(|item| self.text_of(key, item.get_ref())).collect(),
            (None, Some(value)) => self.text_of(key, value).map(|text| vec![text]),
            (None, None) => return Ok(None),
        };
        list.map(Some)
    }

    /// A table whose keys the operator chooses.
    pub(super) fn map<T>(
        &self,
        key: &str,
        read: impl Fn(&Self, &str) -> Outcome<Option<T>>,
    ) -> Outcome<BTreeMap<String, T>> {
        let table = self.table(key)?;
        let entry = |name: &str| {
            self.source.unclaimed.borrow_mut().remove(table.variable_name(name).as_str());
            Ok((table.checked(name, name)?, read(&table, name)?.ok_or_else(|| table.missing(name))?))
        };
        table.keys().map(entry).collect()
    }

    pub(super) fn path(&self, key: &str) -> Outcome<Option<PathBuf>> {
        Ok(self.text(key)?.map(|name| self.beside(&name)))
    }

    pub(super) fn beside(&self, name: &str) -> PathBuf {
        self.source.path.parent().unwrap_or(Path::new("")).join(name)
    }

    pub(super) fn read_file(&self, key: &str, path: &Path, limit: usize) -> Outcome<Vec<u8>> {
        (self.source.read)(path, limit).map_err(|error| self.file_error(key, path, error))
    }

    pub(super) fn file_error(&self, key: &str, path: &Path, problem: impl std::fmt::Display) -> SettingsError {
        self.error(key, format!("names {}: {problem}", path.display()))
    }

    pub(super) fn record_file(&self, key: &str, path: PathBuf, entity_id: Option<String>) {
        let span = self.span_of(key).filter(|_| self.variable(key).is_none());
        self.source.files.borrow_mut().push(NamedFile { path, span, entity_id });
    }

    fn text_of(&self, key: &str, value: &DeValue<'_>) -> Outcome<String> {
        match value {
            DeValue::String(text) => self.checked(key, text),
            DeValue::Integer(number) if number.radix() == 10 => Ok(number.as_str().to_owned()),
            other => Err(self.error(key, format!("must be text in quotes, not a TOML {}", other.type_str()))),
        }
    }

    fn checked(&self, key: &str, text: &str) -> Outcome<String> {
        match text.trim() {
            "" => Err(self.error(key, "is empty; give it a value or leave it out")),
            text if !crate::xml::is_legal_text(text) => Err(self.error(key, "holds a control character")),
            text => Ok(text.to_owned()),
        }
    }

    fn value(&self, key: &str) -> Option<&'a DeValue<'a>> {
        self.entries?.get(key).map(Spanned::get_ref)
    }

    fn span_of(&self, key: &str) -> Option<Range<usize>> {
        self.entries?.get(key).map(Spanned::span)
    }

    fn variable(&self, key: &str) -> Option<&'a str> {
        let variables = &self.source.variables;
        if variables.is_empty() { None } else { variables.get(self.variable_name(key).as_str()).copied() }
    }

    fn variable_name(&self, key: &str) -> String {
        format!("FEDBRIDGE_{}{key}", self.path.replace('.', "__")).replace('-', "_").to_ascii_uppercase()
    }
}
