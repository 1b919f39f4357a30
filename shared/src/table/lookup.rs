//! One table: its keys, the variable that replaces each, and the place to name in an error.

use std::fmt::Display;
use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::source::{SettingsError, Source};
use super::{syntax, unknown};

pub(crate) struct Table<'a> {
    pub(super) source: &'a Source<'a>,
    pub(super) document: &'a DeTable<'a>,
    /// With a final dot, or empty at the top.
    path: String,
    entries: Option<&'a DeTable<'a>>,
    span: Option<Range<usize>>,
    /// Without any, no key needs its variable's name worked out.
    has_variables: bool,
}

impl<'a> Table<'a> {
    pub(crate) fn top(source: &'a Source<'a>, entries: &'a DeTable<'a>) -> Self {
        Self {
            source,
            document: entries,
            path: String::new(),
            entries: Some(entries),
            span: None,
            has_variables: !source.variables.is_empty(),
        }
    }

    /// An absent table reads as an empty one.
    pub(crate) fn table(&self, key: &str) -> Result<Self, SettingsError> {
        let entries = match self.value(key) {
            None => None,
            Some(DeValue::Table(entries)) => Some(entries),
            Some(_) => return Err(self.error(key, "must be a table")),
        };
        let prefix = self.variable_name(&key.replace('.', "__"));
        Ok(Self {
            source: self.source,
            document: self.document,
            path: format!("{}{key}.", self.path),
            entries,
            span: self.span_of(key),
            has_variables: self
                .source
                .variables
                .keys()
                .any(|name| name.starts_with(&prefix)),
        })
    }

    pub(crate) fn is_present(&self) -> bool {
        let prefix = self.variable_name("");
        self.entries.is_some()
            || self
                .source
                .variables
                .keys()
                .any(|name| name.starts_with(&prefix))
    }

    pub(crate) fn read_if_present<T>(
        &self,
        read: impl FnOnce(&Self) -> Result<T, SettingsError>,
    ) -> Result<Option<T>, SettingsError> {
        self.is_present().then(|| read(self)).transpose()
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.entries
            .into_iter()
            .flat_map(|entries| entries.keys())
            .map(|key| key.get_ref().as_ref())
    }

    /// Call it first, so that a misspelt key is reported as such and not as a missing one. The error has a line for
    /// each unknown key in the file.
    pub(crate) fn allow(&self, lists: &[&[&str]]) -> Result<(), SettingsError> {
        let known = || lists.iter().flat_map(|list| list.iter().copied());
        let mut unclaimed = self.source.unclaimed.borrow_mut();
        if self.has_variables && !unclaimed.is_empty() {
            for key in known() {
                unclaimed.remove(self.variable_name(key).as_str());
            }
        }
        if self.keys().all(|key| known().any(|name| name == key)) {
            return Ok(());
        }
        let found = unknown::all(
            self.document,
            self.source.all_keys,
            (&self.path, self.entries),
            lists,
        );
        Err(self.source.unknown_keys(found))
    }

    pub(crate) fn error(&self, key: &str, problem: impl Display) -> SettingsError {
        let place = match self.variable(key) {
            Some(_) => self.variable_name(key),
            None => self
                .source
                .place(self.span_of(key).or_else(|| self.span.clone())),
        };
        SettingsError {
            place,
            problem: format!("`{}{}` {}", self.path, key.escape_debug(), problem),
        }
    }

    pub(crate) fn missing(&self, key: &str) -> SettingsError {
        self.error(key, "is required")
    }

    pub(crate) fn has_table(&self, key: &str) -> bool {
        matches!(self.value(key), Some(DeValue::Table(_)))
    }

    /// For a problem whose cause may be a Windows path that TOML read as escapes, such as `"C:\temp"`.
    pub(super) fn escape_error(&self, key: &str, problem: &str) -> SettingsError {
        let span = self.span_of(key).filter(|_| self.variable(key).is_none());
        let written = span.and_then(|span| self.source.text.get(span));
        let hint = syntax::backslash_hint(written.unwrap_or_default());
        self.error(key, format!("{problem}{hint}"))
    }

    pub(super) fn value(&self, key: &str) -> Option<&'a DeValue<'a>> {
        self.entries?.get(key).map(Spanned::get_ref)
    }

    pub(super) fn span_of(&self, key: &str) -> Option<Range<usize>> {
        self.entries?.get(key).map(Spanned::span)
    }

    pub(super) fn variable(&self, key: &str) -> Option<&'a str> {
        let variables = &self.source.variables;
        if !self.has_variables {
            return None;
        }
        let (name, value) = variables.get_key_value(self.variable_name(key).as_str())?;
        self.source
            .reached
            .borrow_mut()
            .entry(name)
            .or_default()
            .insert(format!("{}{key}", self.path));
        Some(value)
    }

    pub(super) fn variable_name(&self, key: &str) -> String {
        format!("FEDBRIDGE_{}{key}", self.path.replace('.', "__"))
            .replace('-', "_")
            .to_ascii_uppercase()
    }
}
