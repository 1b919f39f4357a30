//! A value as text, a number, a time or a list.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;

use fedbridge_protocol::identity::{Groups, RequiredAcr};
use fedbridge_protocol::{Quoted, Timestamp, urls, xml};
use toml::de::DeValue;

use super::lookup::Table;
use super::source::SettingsError;

impl Table<'_> {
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
