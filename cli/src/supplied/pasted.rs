//! Notices what was copied along with a secret. Nothing is cut off, since any character may be part of a secret.

use anyhow::{Result, bail};

const QUOTES: [(char, char); 5] = [('"', '"'), ('\'', '\''), ('`', '`'), ('“', '”'), ('‘', '’')];
/// What may stand before a name.
const KEYWORDS: [&str; 6] = ["export", "set", "const", "let", "var", "env"];
const WORDS_IN_NAMES: [&str; 5] = ["secret", "key", "pass", "token", "handoff"];

/// Returns a warning, if one is due. No message repeats a part of the value.
pub(super) fn check(value: &str, is_typed: bool) -> Result<Option<String>> {
    const IF_MEANT: &str =
        "If the other system has exactly this text as its secret, pass --literal";
    if is_assignment(value) {
        bail!(
            "it looks like NAME=value; give only the value, with no name and no quotes. {IF_MEANT}"
        );
    }
    if is_quoted(value) {
        if is_typed {
            bail!("it is in quotes; give only what is between them. {IF_MEANT}");
        }
        // Scripts may rely on this, since a site that reads Docker's `--env-file` has the quotes too.
        return Ok(Some(format!(
            "the value is in quotes, and they are stored as part of it. Most likely they are not: \
             then run this again with only what is between them. {IF_MEANT}."
        )));
    } else if split(value).is_some_and(|(_, rest)| !is_padding(rest)) {
        return Ok(Some(format!(
            "the value is stored whole. If it begins with NAME=, run this again without that. \
             {IF_MEANT}."
        )));
    }
    Ok(None)
}

fn is_quoted(value: &str) -> bool {
    let value = value.trim_end_matches([',', ';']);
    QUOTES
        .iter()
        .any(|&(open, close)| value.starts_with(open) && value.ends_with(close))
}

/// A random password may hold `=` too, so what is around it must look like a person's work.
fn is_assignment(value: &str) -> bool {
    let Some((left, rest)) = split(value) else {
        return false;
    };
    let has_word = WORDS_IN_NAMES
        .iter()
        .any(|word| left.to_lowercase().contains(word));
    let is_upper_case = left.len() >= 4 && !left.contains(char::is_lowercase);
    if is_padding(rest) {
        // An empty variable, unless it is base64 or base32.
        return has_word && is_upper_case && left.contains('_');
    }
    has_word || is_upper_case || left.contains(' ') || is_quoted(rest.trim())
}

/// The two sides of a line from a shell, PowerShell, `.env`, TOML, YAML or JSON.
fn split(value: &str) -> Option<(&str, &str)> {
    let (left, rest) = [
        value.split_once('='),
        value.split_once(": "),
        value.split_once("\":"),
    ]
    .into_iter()
    .flatten()
    .min_by_key(|(left, _)| left.len())?;
    let mut words = left.split_whitespace();
    let name = words.next_back()?.trim_start_matches("$env:");
    let name = name.trim_matches(['"', '\'', '$']);
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
    (is_name && words.all(|word| KEYWORDS.contains(&word.to_lowercase().as_str())))
        .then_some((left, rest))
}

fn is_padding(rest: &str) -> bool {
    rest.chars().all(|c| c == '=')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_from_a_script_or_from_settings_is_refused() {
        for line in [
            "HANDOFF_SECRET=c2VjcmV0==",
            "NAME=abc",
            "HANDOFF_SECRET=",
            "export shop=abc",
            "export SSO='abc'",
            "set \"SSO=abc\"",
            "$env:sso = 'abc'",
            "sso=\"abc\"",
            "const sso = 'abc';",
            "client_secret=abc",
            "sso.app-key: abc==",
            "\"appKey\":\"abc\",",
        ] {
            assert!(check(line, false).is_err(), "{line}");
        }
    }

    #[test]
    fn a_secret_with_an_equals_sign_or_a_quote_is_taken() {
        for secret in [
            "c2VjcmV0c2VjcmV0cw==",
            "a_keyW-cmV0c2VjcmV0cw=",
            "MFRGGKEYMZTWQ2LK======",
            "x7Q=pL9:z",
            "Ab8Q~x=KEY",
            "\"abc",
            "correct horse battery staple",
            "a secret: with a colon",
        ] {
            assert!(check(secret, true).is_ok(), "{secret}");
        }
    }

    #[test]
    fn quotes_are_refused_only_when_a_person_pasted_them() {
        for value in ["\"abc\"", "'abc=='", "“abc”", "`abc`", "\"abc\","] {
            assert!(check(value, true).is_err(), "{value}");
            assert!(check(value, false).is_ok(), "{value}");
        }
    }
}
