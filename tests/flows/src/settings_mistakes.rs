//! Mistakes that people make in the settings file: each is named with its cure, and no secret is repeated.

use crate::rig::*;

const SETTINGS: &str = r#"public_url = "https://sso.example"
[login]
url = "https://shop.example/sso"
issuer = "https://shop.example"
[apps.wiki]
profile = "generic"
metadata = "wiki.xml"
groups = ["staff"]
[saml]
key_bits = 2048
"#;
const SECRET: &str = "hunter2-hunter2";

fn with_text(text: &str) -> Setup {
    Setup::new().save("fedbridge.toml", |_| text.into())
}

fn with_line(table: &str, line: &str) -> String {
    let header = format!("[{table}]\n");
    if SETTINGS.contains(&header) {
        changed(SETTINGS, &header, &format!("{header}{line}\n"))
    } else {
        format!("{SETTINGS}{header}{line}\n")
    }
}

/// Returns the error, which must hold each of `names`, in that order.
#[track_caller]
fn assert_names(text: &str, names: &[&str]) -> String {
    let error = with_text(text).settings().unwrap_err().to_string();
    assert!(!error.contains(SECRET), "{error}");
    let rest = names.iter().try_fold(error.as_str(), |rest, name| {
        rest.split_once(name).map(|(_, rest)| rest)
    });
    assert!(rest.is_some(), "{names:?} in {error}");
    error
}

#[test]
fn the_settings_load_without_a_mistake() {
    with_text(SETTINGS).settings().unwrap();
}

#[test]
fn a_secret_is_sent_to_the_store() {
    for (table, key, command) in [
        ("login", "secret", "set handoff"),
        ("login", "client_secret", "set oidc"),
        ("login", "clientSecret", "set oidc"),
        ("meeting", "app_key", "set meeting"),
        ("replay", "password", "set redis"),
        ("broker", "access_key", "set broker"),
        ("broker", "SK", "set broker"),
        ("alerts", "webhook_secret", "set alert"),
        ("apps.wiki", "bind_webhook_secret", "set webhook"),
        ("apps.wiki", "private_key", "import APP"),
        ("secrets", "handoff", "set handoff"),
        ("secrets", "meeting", "set meeting"),
        ("saml", "secret", "set NAME"),
    ] {
        assert_names(
            &with_line(table, &format!("{key} = \"{SECRET}\"")),
            &[
                &format!("`{table}.{key}`"),
                &format!("`fedbridge keys {command}`"),
            ],
        );
    }
    assert_names(
        &with_line("secrets", &format!("aws_secret_access_key = '{SECRET}'")),
        &["`secrets.aws_secret_access_key`", "variables"],
    );
}

#[test]
fn what_is_no_path_is_named() {
    assert_names(
        &changed(
            SETTINGS,
            "wiki.xml",
            &format!("https://wiki.example/?token={SECRET}"),
        ),
        &["`apps.wiki.metadata`", "URL"],
    );
    assert_names(
        &with_line("network", "ca_file = 'https://ca.example/ca.pem'"),
        &["`network.ca_file`", "URL"],
    );
    assert_names(
        &changed(SETTINGS, "wiki.xml", "<EntityDescriptor/>"),
        &["`apps.wiki.metadata`", "text"],
    );
    assert_names(
        &changed(
            SETTINGS,
            "metadata = \"",
            "metadata_url = \"https://wiki.example/",
        ),
        &["`apps.wiki.metadata`", "`metadata_url`"],
    );
}

#[test]
fn what_was_pasted_by_mistake_is_named_with_its_line() {
    assert_names(
        &format!("```toml\n{SETTINGS}```\n"),
        &["line 1:", "Markdown"],
    );
    for (pasted, name) in [
        ("```", "Markdown"),
        ("[login]\nkind = 'handoff'", "[login]"),
        ("[apps.wiki] # pasted", "[apps.wiki]"),
        ("key_bits = 3072", "`key_bits`"),
    ] {
        assert_names(&format!("{SETTINGS}{pasted}\n"), &["line 11:", name]);
    }
}

#[test]
fn an_unknown_key_comes_with_what_was_likely_meant() {
    for (table, key, value, meant) in [
        ("login", "public_key", "'x'", ""),
        ("login", "Logout-URL", "'x'", "`logout_url`"),
        ("network", "timeout", "5", "`timeout_seconds`"),
        ("login", "app_id", "'x'", "[meeting]"),
        ("cors", "port", "80", " origins"),
        ("login", "redirect_url", "'x'", " issuer"),
    ] {
        let error = assert_names(
            &with_line(table, &format!("{key} = {value}")),
            &[&format!("`{table}.{key}`"), meant],
        );
        assert!(!error.contains("fedbridge keys"), "{error}");
    }
}
