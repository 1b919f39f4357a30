//! The manual and the OpenAPI file name every setting, route and error code.

use fedbridge_protocol::Code;
use fedbridge_shared::Route;
use fedbridge_shared::settings::all_keys;

pub(crate) fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{}/../../docs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The section of the settings' reference about this table.
pub(crate) fn section<'a>(text: &'a str, table: &str) -> &'a str {
    let heading = match table {
        "" => "Top level".to_owned(),
        _ => format!("`[{table}]`"),
    };
    let has_it = |section: &&str| section.lines().next().unwrap().contains(&heading);
    let found = text.split("\n## ").find(has_it);
    found.unwrap_or_else(|| panic!("no section {heading}"))
}

/// Each key that has a row there, with its default and its meaning.
pub(crate) fn rows(section: &str) -> impl Iterator<Item = (&str, &str, &str)> {
    let lines = section.lines().filter(|line| line.starts_with("| `"));
    lines.flat_map(|line| {
        let cells: Vec<_> = line.split('|').map(str::trim).collect();
        let keys = cells[1].split(", ");
        keys.map(move |key| (key.trim_matches('`'), cells[2], cells[3]))
    })
}

#[test]
fn every_setting_has_a_row_under_its_table_and_every_row_is_a_setting() {
    let text = page("reference/settings.md");
    let all = all_keys();
    let tables: Vec<_> = all
        .iter()
        .map(|(table, _)| table.trim_end_matches(".NAME"))
        .collect();
    for (table, _) in &all {
        let mut documented: Vec<_> = rows(section(&text, table)).map(|(key, ..)| key).collect();
        let known = all
            .iter()
            // The two have one section.
            .filter(|(other, _)| other == table || (*table, *other) == ("login", "sources.NAME"))
            .flat_map(|(_, keys)| keys.iter().copied());
        let mut known: Vec<_> = known
            .filter(|key| !table.is_empty() || !tables.contains(key))
            .collect();
        documented.sort_unstable();
        known.sort_unstable();
        known.dedup();
        documented.dedup();
        assert_eq!(documented, known, "[{table}]");
    }
}

#[test]
fn every_error_code_has_a_row_with_its_status_and_is_in_the_openapi_file() {
    let (errors, openapi) = (page("reference/errors.md"), page("openapi.yaml"));
    for code in Code::ALL {
        assert!(
            errors.contains(&format!("| `{}` | {} |", code.name(), code.status())),
            "{code:?}"
        );
        assert!(
            openapi
                .split(|c: char| !c.is_ascii_alphabetic() && c != '_')
                .any(|word| word == code.name()),
            "{code:?}"
        );
    }
}

#[test]
fn every_route_is_in_the_manual_and_the_openapi_file() {
    let openapi = page("openapi.yaml");
    let manual = page("reference/routes.md");
    for route in Route::ALL {
        assert!(manual.contains(route.pattern()), "{route:?}");
        let (_, rest) = openapi
            .split_once(&format!("\n  {}:\n", route.pattern()))
            .unwrap_or_else(|| panic!("{route:?}"));
        let entry = rest.split("\n  /").next().unwrap();
        for method in route.methods() {
            assert!(
                entry
                    .lines()
                    .any(|line| line.starts_with(&format!("    {}:", method.to_lowercase()))),
                "{method} {route:?}"
            );
        }
        assert!(
            entry.contains(&format!("x-function: {}\n", route.function().name())),
            "{route:?}"
        );
    }
}
