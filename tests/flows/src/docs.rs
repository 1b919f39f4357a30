//! The manual and the OpenAPI file name every setting, route and error code.

use fedbridge_protocol::Code;
use fedbridge_shared::Route;
use fedbridge_shared::settings::all_keys;

fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{}/../../docs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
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
        let heading = if table.is_empty() {
            "Top level".to_owned()
        } else {
            format!("`[{table}]`")
        };
        let section = text
            .split("\n## ")
            .find(|section| {
                section
                    .lines()
                    .next()
                    .is_some_and(|line| line.contains(&heading))
            })
            .unwrap_or_else(|| panic!("no section {heading}"));
        let first_cells = section
            .lines()
            .filter_map(|line| line.strip_prefix("| `")?.split(" |").next());
        let mut documented: Vec<_> = first_cells
            .flat_map(|cell| cell.split(", "))
            .map(|key| key.trim_matches('`'))
            .collect();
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
        assert_eq!(documented, known, "{heading}");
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
