//! Typed access to one table.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};

use fedbridge_protocol::identity::{Groups, RequiredAcr};
use fedbridge_protocol::{Quoted, Timestamp, urls, xml};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::source::{NamedFile, SettingsError, Source};
use super::{syntax, unknown};

pub(crate) struct Table<'a> {
    source: &'a Source<'a>,
    document: &'a DeTable<'a>,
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

    /// Trimmed. An integer counts, since IDs are often written without quotes.
    pub(crate) fn text(&self, key: &str) -> Result<Option<String>, SettingsError> {
        match (self.variable(key), self.value(key)) {
            (Some(text), _) => self.checked(key, text).map(Some),
            (None, Some(value)) => self.text_of(key, value).map(Some),
            (None, None) => Ok(None),
        }
    }

    pub(crate) fn required(&self, key: &str) -> Result<String, SettingsError> {
        self.text(key)?.ok_or_else(|| self.missing(key))
    }

    pub(crate) fn parsed<T, E: Display>(
        &self,
        key: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<Option<T>, SettingsError> {
        let Some(text) = self.text(key)? else {
            return Ok(None);
        };
        match parse(&text) {
            Ok(value) => Ok(Some(value)),
            Err(problem) => Err(self.error(key, problem)),
        }
    }

    pub(crate) fn required_parsed<T, E: Display>(
        &self,
        key: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<T, SettingsError> {
        self.parsed(key, parse)?.ok_or_else(|| self.missing(key))
    }

    /// Text that is safe in a host name, a path and a header.
    pub(crate) fn word(&self, key: &str, longest: usize) -> Result<Option<String>, SettingsError> {
        match self.text(key)? {
            Some(text) if !is_word(&text, longest) => Err(self.error(
                key,
                format!("must be up to {longest} letters, digits, `-` and `_`"),
            )),
            text => Ok(text),
        }
    }

    pub(crate) fn required_word(&self, key: &str, longest: usize) -> Result<String, SettingsError> {
        self.word(key, longest)?.ok_or_else(|| self.missing(key))
    }

    pub(crate) fn choice<T: Copy>(
        &self,
        key: &str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>, SettingsError> {
        let Some(text) = self.text(key)? else {
            return Ok(None);
        };
        if let Some((_, value)) = choices
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(&text))
        {
            return Ok(Some(*value));
        }
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        Err(self.error(
            key,
            format!(
                "is {}, and must be one of: {}",
                Quoted(&text),
                names.join(", ")
            ),
        ))
    }

    pub(crate) fn flag(&self, key: &str) -> Result<Option<bool>, SettingsError> {
        match (
            self.variable(key),
            self.value(key).and_then(DeValue::as_bool),
        ) {
            (None, Some(flag)) => Ok(Some(flag)),
            _ => self.choice(key, &[("true", true), ("false", false)]),
        }
    }

    pub(crate) fn number(
        &self,
        key: &str,
        default: i64,
        range: RangeInclusive<i64>,
    ) -> Result<i64, SettingsError> {
        Ok(self.optional_number(key, range)?.unwrap_or(default))
    }

    pub(crate) fn optional_number(
        &self,
        key: &str,
        range: RangeInclusive<i64>,
    ) -> Result<Option<i64>, SettingsError> {
        match self.parsed(key, str::parse) {
            Ok(None) => Ok(None),
            Ok(Some(number)) if range.contains(&number) => Ok(Some(number)),
            _ => Err(self.error(
                key,
                format!(
                    "must be a whole number from {} to {}",
                    range.start(),
                    range.end()
                ),
            )),
        }
    }

    /// A TOML date and time, or text of that form. Without its zone it would mean different times to different readers.
    pub(crate) fn time(&self, key: &str) -> Result<Option<Timestamp>, SettingsError> {
        let text = match (self.variable(key), self.value(key)) {
            (None, Some(DeValue::Datetime(time))) => Some(time.to_string()),
            _ => self.text(key)?,
        };
        // Only a time that has a zone fails to read with a second one.
        let read = |text: String| {
            Timestamp::parse(&text).filter(|_| Timestamp::parse(&format!("{text}Z")).is_none())
        };
        let wrong = || {
            self.error(
                key,
                "must be a date and a time with its zone, as in 2027-01-05T18:00:00Z",
            )
        };
        text.map(|text| read(text).ok_or_else(wrong)).transpose()
    }

    /// One text counts as a list of one.
    pub(crate) fn list(&self, key: &str) -> Result<Option<Vec<String>>, SettingsError> {
        let list = match (self.variable(key), self.value(key)) {
            (Some(text), _) => text
                .split(',')
                .map(|item| self.checked(key, item))
                .collect(),
            (None, Some(DeValue::Array(items))) => items
                .iter()
                .map(|item| self.text_of(key, item.get_ref()))
                .collect(),
            (None, Some(value)) => self.text_of(key, value).map(|text| vec![text]),
            (None, None) => return Ok(None),
        };
        list.map(Some)
    }

    pub(crate) fn groups(&self, key: &str) -> Result<Option<Groups>, SettingsError> {
        let Some(names) = self.list(key)? else {
            return Ok(None);
        };
        let mut groups = Groups::of(names.into_iter().collect());
        groups.has_all = groups.listed.remove("*");
        // Only another source's users can be in a group and not among "*".
        if groups.has_all && !groups.listed.is_empty() && !self.document.contains_key("sources") {
            return Err(self.error(
                key,
                "has \"*\", which is everyone, beside other groups; choose one or the other",
            ));
        }
        Ok(Some(groups))
    }

    pub(crate) fn required_groups(&self, key: &str) -> Result<Groups, SettingsError> {
        self.groups(key)?.ok_or_else(|| {
            self.error(
                key,
                "is required: list who may enter, or [\"*\"] for everyone",
            )
        })
    }

    pub(crate) fn required_acr(&self) -> Result<RequiredAcr, SettingsError> {
        match self.list("require_acr")? {
            Some(values) if values.is_empty() => Err(self.error(
                "require_acr",
                "is empty; list the values that are good enough, or leave it out",
            )),
            values => Ok(RequiredAcr(values.unwrap_or_default())),
        }
    }

    /// A list of host names, as their https origins.
    pub(crate) fn origins_of_hosts(&self, key: &str) -> Result<Vec<String>, SettingsError> {
        let mut origins = Vec::new();
        for host in self.list(key)?.unwrap_or_default() {
            let origin = urls::origin(&format!("https://{}", host.trim_start_matches("https://")));
            origins.push(
                origin.map_err(|_| {
                    self.error(key, "must list host names, with no path or wildcard")
                })?,
            );
        }
        Ok(origins)
    }

    pub(crate) fn has_table(&self, key: &str) -> bool {
        matches!(self.value(key), Some(DeValue::Table(_)))
    }

    /// A table whose keys the operator chooses.
    pub(crate) fn map<T>(
        &self,
        key: &str,
        read: impl Fn(&Self, &str) -> Result<Option<T>, SettingsError>,
    ) -> Result<BTreeMap<String, T>, SettingsError> {
        let table = self.table(key)?;
        let mut map = BTreeMap::new();
        for name in table.keys() {
            self.source
                .unclaimed
                .borrow_mut()
                .remove(table.variable_name(name).as_str());
            let trimmed = table.checked(name, name)?;
            map.insert(
                trimmed,
                read(&table, name)?.ok_or_else(|| table.missing(name))?,
            );
        }
        Ok(map)
    }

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

    /// For a problem whose cause may be a Windows path that TOML read as escapes, such as `"C:\temp"`.
    fn escape_error(&self, key: &str, problem: &str) -> SettingsError {
        let span = self.span_of(key).filter(|_| self.variable(key).is_none());
        let written = span.and_then(|span| self.source.text.get(span));
        let hint = syntax::backslash_hint(written.unwrap_or_default());
        self.error(key, format!("{problem}{hint}"))
    }

    fn text_of(&self, key: &str, value: &DeValue<'_>) -> Result<String, SettingsError> {
        match value {
            DeValue::String(text) => self.checked(key, text),
            DeValue::Integer(number) if number.radix() == 10 => Ok(number.as_str().to_owned()),
            other => Err(self.error(
                key,
                format!("must be text in quotes, not a TOML {}", other.type_str()),
            )),
        }
    }

    fn checked(&self, key: &str, text: &str) -> Result<String, SettingsError> {
        match text.trim() {
            "" => Err(self.error(key, "is empty; give it a value or leave it out")),
            text if !xml::is_legal_text(text) => {
                Err(self.escape_error(key, "holds a control character"))
            }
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

    fn variable_name(&self, key: &str) -> String {
        format!("FEDBRIDGE_{}{key}", self.path.replace('.', "__"))
            .replace('-', "_")
            .to_ascii_uppercase()
    }
}

/// Of an app or a source. It stands in routes and in the name of a secret.
pub fn check_name(name: &str) -> Result<(), &'static str> {
    if !is_word(name, 32) || name.contains(|c: char| c.is_ascii_uppercase()) {
        return Err("must be named with up to 32 lower-case letters, digits, `-` and `_`");
    }
    Ok(())
}

pub(crate) fn is_word(text: &str, longest: usize) -> bool {
    (1..=longest).contains(&text.len())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}
