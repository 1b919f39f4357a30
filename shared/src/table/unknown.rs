//! Finds the keys that name no setting, and says what each was probably meant to be. It reads no value.

use std::ops::Range;

use toml::de::{DeTable, DeValue};

/// A table's name, with keys that it may have.
pub(crate) type TableKeys = (&'static str, &'static [&'static str]);

const IS_SECRET: &str = "looks like a secret, and settings hold none; delete it";
const SECRET_ENDINGS: &[&str] = &["secret", "password", "passwd", "key", "key_id", "token"];

/// A word in a key's full name, and the `fedbridge keys` command that stores such a secret. The first that fits wins.
const SECRET_COMMANDS: &[(&str, &str)] = &[
    ("handoff", "set handoff"),
    ("client", "set oidc"),
    ("oidc", "set oidc"),
    ("alert", "set alert"),
    ("webhook", "set webhook"),
    ("admin", "set iam-admin"),
    ("private", "import APP"),
    ("signing", "import APP"),
    ("meeting", "set meeting"),
    ("app_key", "set meeting"),
    ("partner_api", "set partner-api"),
    ("broker", "set broker"),
    ("huawei", "set broker"),
    ("redis", "set redis"),
    ("replay", "set redis"),
    (
        "login",
        "set handoff` (with OIDC, `fedbridge keys set oidc`; with a chat product, `fedbridge keys \
         set login",
    ),
    ("bearer", "set handoff"),
];

pub(super) struct UnknownKey {
    pub(super) span: Range<usize>,
    pub(super) problem: String,
}

struct Search<'a> {
    all_keys: &'a [TableKeys],
    /// In the file's order.
    found: Vec<UnknownKey>,
}

/// The unknown keys of the table that is being read, which takes `allowed`, and those of the file's other tables.
pub(super) fn all(
    document: &DeTable<'_>,
    all_keys: &[TableKeys],
    (path, entries): (&str, Option<&DeTable<'_>>),
    allowed: &[&[&str]],
) -> Vec<UnknownKey> {
    let mut search = Search {
        all_keys,
        found: Vec::new(),
    };
    if let Some(entries) = entries {
        search.look_in(path, entries, &allowed.concat());
    }
    search.walk("", "", document);
    search.found
}

/// The problem with a key that seems to hold a secret.
pub(super) fn secret(table: &str, key: &str) -> Option<String> {
    // An app's name is the operator's own, and says nothing.
    let table = table.split('.').next().unwrap_or_default();
    let is_secret = SECRET_ENDINGS.iter().any(|ending| key.ends_with(ending))
        || ["ak", "sk"].contains(&key)
        || (table == "secrets" && SECRET_COMMANDS.iter().any(|(word, _)| *word == key));
    if !is_secret || key.contains("public") {
        return None;
    }
    let is_access_key = key.contains("access") || ["ak", "sk", "secret_key"].contains(&key);
    if is_access_key && ["secrets", "replay", "deploy"].contains(&table) {
        return Some(format!(
            "{IS_SECRET}, and give your cloud credentials in the cloud's usual variables"
        ));
    }
    if table == "sources" {
        return Some(format!(
            "{IS_SECRET}, and store the value with `fedbridge keys set login-NAME`"
        ));
    }
    let fitting = SECRET_COMMANDS
        .iter()
        .find(|(word, _)| key.contains(word) || table.contains(word));
    let command = fitting.map_or("set NAME", |(_, command)| command);
    Some(format!(
        "{IS_SECRET}, and store the value with `fedbridge keys {command}`"
    ))
}

impl Search<'_> {
    /// `name` is the table's name in `all_keys`. A table that is not listed there may have any keys.
    fn walk(&mut self, path: &str, name: &str, entries: &DeTable<'_>) {
        let mut known = Vec::new();
        for (table, keys) in self.all_keys {
            if *table == name {
                known.extend_from_slice(keys);
            }
        }
        if !known.is_empty() {
            self.look_in(path, entries, &known);
        }
        for (key, value) in entries {
            let key: &str = key.get_ref();
            match (name, value.get_ref()) {
                ("", DeValue::Table(inner)) if !key.is_empty() => {
                    self.walk(&format!("{key}."), key, inner)
                }
                ("broker", DeValue::Table(inner)) if key == "accounts" => {
                    self.walk("broker.accounts.", "broker.accounts", inner)
                }
                ("apps" | "access" | "sources" | "broker.accounts", DeValue::Table(inner)) => self
                    .walk(
                        &format!("{name}.{}.", key.escape_debug()),
                        &format!("{name}.NAME"),
                        inner,
                    ),
                _ => {}
            }
        }
    }

    fn look_in(&mut self, path: &str, entries: &DeTable<'_>, known: &[&str]) {
        for (key, value) in entries {
            let (span, key): (_, &str) = (key.span(), key.get_ref());
            let place = self
                .found
                .binary_search_by_key(&span.start, |other| other.span.start);
            if let Err(at) = place
                && !known.contains(&key)
            {
                let problem = self.problem(path, key, value.get_ref().is_str(), known);
                let problem = format!("`{path}{}` {problem}", key.escape_debug());
                self.found.insert(at, UnknownKey { span, problem });
            }
        }
    }

    fn problem(&self, path: &str, key: &str, is_text: bool, known: &[&str]) -> String {
        let key = key.to_ascii_lowercase().replace('-', "_");
        if is_text && let Some(problem) = secret(path, &key) {
            return problem;
        }
        let advice = match (self.home(&key), nearest(&key, known)) {
            (_, Some(name)) if name == key => format!("did you mean `{name}`?"),
            (Some(""), _) => "does it belong at the top, before any table?".into(),
            (Some("apps.NAME"), _) if path.starts_with("apps.") => {
                "does it belong to another profile?".into()
            }
            (Some(table), _) => format!("does it belong in [{table}]?"),
            (None, Some(name)) => format!("did you mean `{name}`?"),
            (None, None) => format!("the keys here are: {}", listed(known)),
        };
        format!("is not a known key; {advice}")
    }

    /// The one table that has this key.
    fn home(&self, key: &str) -> Option<&str> {
        let mut homes = self.all_keys.iter().filter(|(_, keys)| keys.contains(&key));
        let (first, _) = homes.next()?;
        homes.all(|(table, _)| table == first).then_some(first)
    }
}

/// A key that is a slip or two away, or else the only one that differs by a last word, as `timeout` does.
fn nearest<'a>(key: &str, known: &[&'a str]) -> Option<&'a str> {
    let slips = |name: &&str| strsim::damerau_levenshtein(key, name);
    let allowed = if key.len() < 7 { 1 } else { 2 };
    let closest = known.iter().copied().min_by_key(slips)?;
    if slips(&closest) <= allowed {
        return Some(closest);
    }
    let extends = |long: &str, short| {
        long.rsplit_once('_')
            .is_some_and(|(start, _)| start == short)
    };
    let mut related = known
        .iter()
        .copied()
        .filter(|name| extends(name, key) || extends(key, name));
    let first = related.next()?;
    related.all(|name| name == first).then_some(first)
}

/// Several kinds of store may take the same key.
fn listed(keys: &[&str]) -> String {
    let mut once = Vec::new();
    for key in keys {
        if !once.contains(key) {
            once.push(*key);
        }
    }
    once.join(", ")
}
