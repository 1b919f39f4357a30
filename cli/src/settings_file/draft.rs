//! The settings' text while it is being written. What is there already stays as it is, comments included.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail};
use serde_json::json;
use toml_edit::{DocumentMut, InlineTable, Item, Table, Value};

#[derive(Default)]
pub(crate) struct Draft {
    pub(crate) text: String,
}

/// A table to write.
pub(crate) struct Section {
    /// With dots between its parts; empty for the top level.
    name: String,
    lines: String,
    values: Vec<(&'static str, String)>,
}

impl Section {
    pub(crate) fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            lines: String::new(),
            values: Vec::new(),
        }
    }

    /// A JSON string or list of strings is TOML too.
    pub(crate) fn set(&mut self, key: &'static str, value: impl serde::Serialize, comment: &str) {
        self.set_toml(key, json!(value).to_string(), comment);
    }

    pub(crate) fn set_toml(&mut self, key: &'static str, value: String, comment: &str) {
        self.line(&format!("{key} = {value}"), comment);
        self.values.push((key, value));
    }

    /// An inline table of lists.
    pub(crate) fn set_table(
        &mut self,
        key: &'static str,
        lists: &BTreeMap<String, Vec<String>>,
        comment: &str,
    ) {
        let pair = |(name, list)| format!("{} = {}", json!(name), json!(list));
        let pairs: Vec<_> = lists.iter().map(pair).collect();
        self.set_toml(key, format!("{{ {} }}", pairs.join(", ")), comment);
    }

    pub(crate) fn set_if_given(&mut self, key: &'static str, value: Option<&str>, comment: &str) {
        if let Some(value) = value {
            self.set(key, value.trim(), comment);
        }
    }

    /// An absent value becomes a line to fill in later.
    pub(crate) fn offer(
        &mut self,
        key: &'static str,
        value: Option<&str>,
        example: &str,
        comment: &str,
    ) {
        match value {
            Some(value) => self.set(key, value.trim(), comment),
            None => self.line(&format!("# {key} = {}", json!(example)), comment),
        }
    }

    fn line(&mut self, line: &str, comment: &str) {
        self.lines += &if comment.is_empty() {
            format!("{line}\n")
        } else {
            format!("{line}  # {comment}\n")
        };
    }
}

impl Draft {
    /// `path` has dots between its parts.
    pub(crate) fn has(&self, path: &str) -> bool {
        self.item(path).is_some()
    }

    pub(crate) fn get(&self, path: &str) -> Option<String> {
        match self.item(path)?.into_value().ok()? {
            Value::String(text) => Some(text.value().trim().to_owned()),
            Value::Integer(number) => Some(number.value().to_string()),
            _ => None,
        }
    }

    /// The keys of a table.
    pub(crate) fn keys(&self, path: &str) -> Vec<String> {
        let table = self.item(path).and_then(|item| item.into_table().ok());
        table
            .iter()
            .flat_map(|table| table.iter())
            .map(|(key, _)| key.to_owned())
            .collect()
    }

    /// Writes the table. If it is there already, it gets the values that it lacks.
    pub(crate) fn add(&mut self, section: Section) -> Result<()> {
        let Section {
            name,
            lines,
            values,
        } = section;
        let appended = match name.as_str() {
            "" if self.parse()?.is_empty() => format!("{}\n{lines}", self.text),
            "" => return self.fill("", &values),
            _ => format!("{}\n\n[{name}]\n{lines}", self.text.trim_end()),
        };
        // It fails to parse if the table is there, or if its parent is written inline.
        if appended.parse::<DocumentMut>().is_ok() {
            self.text = appended;
            return Ok(());
        }
        self.fill(&name, &values)
    }

    fn fill(&mut self, table: &str, values: &[(&str, String)]) -> Result<()> {
        for (key, value) in values {
            let path = if table.is_empty() {
                (*key).to_owned()
            } else {
                format!("{table}.{key}")
            };
            if !self.has(&path) && !self.take_up_offer(&path, key, value) {
                self.insert(table, key, value)?;
            }
        }
        Ok(())
    }

    /// Puts the value in the place of a `# key = ""` in its table.
    fn take_up_offer(&mut self, path: &str, key: &str, value: &str) -> bool {
        let offer = format!("\n# {key} = ");
        for (at, _) in self.text.match_indices(&offer) {
            let (before, rest) = self.text.split_at(at + 1);
            let (line, after) = rest.split_once('\n').unwrap_or((rest, ""));
            let comment = line
                .split_once("  # ")
                .map(|(_, comment)| format!("  # {comment}"))
                .unwrap_or_default();
            let edited = Self {
                text: format!("{before}{key} = {value}{comment}\n{after}"),
            };
            if edited.has(path) {
                *self = edited;
                return true;
            }
        }
        false
    }

    fn insert(&mut self, table: &str, key: &str, value: &str) -> Result<()> {
        let mut document = self.parse()?;
        let mut item = document.as_item_mut();
        for name in table.split('.').filter(|name| !name.is_empty()) {
            let empty = if item.is_table() {
                Item::Table(Table::new())
            } else {
                InlineTable::new().into()
            };
            item = item
                .as_table_like_mut()
                .with_context(|| format!("{table} is no table"))?
                .entry(name)
                .or_insert(empty);
        }
        let Some(entries) = item.as_table_like_mut() else {
            bail!("{table} is no table")
        };
        entries.insert(key, Item::Value(value.parse()?));
        self.text = document.to_string();
        Ok(())
    }

    fn item(&self, path: &str) -> Option<Item> {
        let document = self.parse().ok()?;
        path.split('.')
            .try_fold(document.as_item(), |item, name| item.get(name))
            .cloned()
    }

    fn parse(&self) -> Result<DocumentMut> {
        self.text
            .parse()
            .context("the settings are not plain TOML, so add the lines by hand")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn added(text: &str, table: &str) -> String {
        let mut draft = Draft { text: text.into() };
        let mut section = Section::new(table);
        section.set("key", "new", "");
        draft.add(section).unwrap();
        draft.text
    }

    #[test]
    fn a_value_lands_in_its_table_however_that_is_written() {
        for (before, after) in [
            ("x = 1 # mine", "x = 1 # mine\n\n[a.b]\nkey = \"new\"\n"),
            (
                "[a.b]\nx = 1 # mine\n[c]\n",
                "[a.b]\nx = 1 # mine\nkey = \"new\"\n[c]\n",
            ),
            (
                "[c]\n# key = \"\"\n[a.b]\n# key = \"\"  # why\n",
                "[c]\n# key = \"\"\n[a.b]\nkey = \"new\"  # why\n",
            ),
            ("a = {c = {}}\n", "a = {c = {}, b = { key = \"new\" } }\n"),
        ] {
            assert_eq!(added(before, "a.b"), after);
        }
    }

    #[test]
    fn a_value_that_is_there_stays() {
        for text in [
            "[a.b]\nkey = 'old'\n",
            "a.b.key = 'old'\n",
            "a = { b = { key = 'old' } }\n",
        ] {
            assert_eq!(added(text, "a.b"), text);
        }
    }
}
