//! The variables that change settings, and those that were meant to.

use fedbridge_clouds::Variables;
use fedbridge_shared::settings;

/// The keys whose values are tables.
const NESTED: [&str; 3] = ["claims", "scopes", "agencies"];

/// One line for each that has one underscore where two belong. They are ignored and not refused, since other programs
/// have variables that begin with `FEDBRIDGE_` too. It needs no settings, since the ignored variable may be why they do not load.
pub(crate) fn warnings(variables: &Variables) -> Vec<String> {
    let mut warnings = Vec::new();
    for (name, _) in variables.iter() {
        if let Some(meant) = meant(name)
            && variables.get(&meant).is_none()
        {
            warnings.push(format!(
                "{name} is ignored; to change the setting, write {meant}, with two underscores"
            ));
        }
    }
    warnings
}

/// The variables that change a setting of the functions.
pub(crate) fn overrides(variables: &Variables) -> impl Iterator<Item = &str> {
    variables
        .iter()
        .map(|(name, _)| name)
        .filter(|name| match name.strip_prefix("FEDBRIDGE_") {
            Some(key) => {
                key == "PUBLIC_URL" || (key.contains("__") && !key.starts_with("DEPLOY__"))
            }
            None => false,
        })
}

fn meant(name: &str) -> Option<String> {
    let path = name.strip_prefix("FEDBRIDGE_")?.to_ascii_lowercase();
    if path.contains("__") {
        return None;
    }
    let (table, rest) = path.split_once('_')?;
    let listed_as = if table == "apps" { "apps.NAME" } else { table };
    let all = settings::all_keys();
    let keys = all
        .iter()
        .filter(|(name, _)| *name == listed_as)
        .flat_map(|(_, keys)| *keys);
    let mut readings = Vec::new();
    for key in keys {
        if table == "apps" {
            let app = rest.strip_suffix(&format!("_{key}"));
            readings.extend(app.map(|app| format!("{app}__{key}")));
        } else if rest == *key {
            readings.push(rest.to_owned());
        } else if NESTED.contains(key) {
            let inner = rest.strip_prefix(&format!("{key}_"));
            readings.extend(inner.map(|inner| format!("{key}__{inner}")));
        }
    }
    // The longest key wins: `staff_token_metadata` is not the `metadata` of an app `staff_token`.
    let reading = readings
        .into_iter()
        .min_by_key(|reading| reading.find("__"))?;
    Some(format!("FEDBRIDGE_{table}__{reading}").to_ascii_uppercase())
}
