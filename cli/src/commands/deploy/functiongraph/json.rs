//! Terraform's JSON.

use anyhow::{Context, Result};
use fedbridge_protocol::text;
use serde::de::DeserializeOwned;
use serde_json::{Deserializer, Value};

const UNREADABLE: &str = "it is not JSON as Terraform writes it";

/// An empty file is what Terraform leaves where there is no state.
pub(super) fn in_file<T: Default + DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    match text::decode(bytes)?.trim() {
        "" => Ok(T::default()),
        json => serde_json::from_str(json).context(UNREADABLE),
    }
}

/// A version manager or a wrapper may print lines of its own around it, and those may be JSON too. So this takes the
/// longest object that starts a line. `None` if no line starts one.
pub(super) fn in_output<T: DeserializeOwned>(bytes: &[u8]) -> Result<Option<T>> {
    let output = String::from_utf8_lossy(bytes);
    let starts = output.match_indices('{').filter_map(|(at, _)| {
        let (before, rest) = output.split_at(at);
        (before.is_empty() || before.ends_with('\n')).then_some(rest)
    });
    let objects = starts.map(|rest| {
        let mut values = Deserializer::from_str(rest).into_iter::<Value>();
        let value = values.next()?.ok()?;
        Some((values.byte_offset(), value))
    });
    let longest = objects.max_by_key(|object| object.as_ref().map(|(length, _)| *length));
    let read = |object: Option<(usize, Value)>| serde_json::from_value(object?.1).ok();
    longest
        .map(|object| read(object).context(UNREADABLE))
        .transpose()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn other_programs_lines_are_passed_over() {
        let wanted = json!({"outputs": {"a": 1}, "resources": [{}]});
        for (before, after) in [
            ("", ""),
            ("Resolved version from {home}/.version : 1.9\n", ""),
            (
                "{\"level\":\"info\"}\r\n{ not JSON\n",
                "\n::debug::done {}\n{}",
            ),
        ] {
            for text in [wanted.to_string(), format!("{wanted:#}")] {
                let output = format!("{before}{text}{after}");
                assert_eq!(
                    in_output(output.as_bytes()).unwrap(),
                    Some(wanted.clone()),
                    "{output}"
                );
            }
        }
    }

    #[test]
    fn half_an_object_is_not_taken_for_none() {
        assert_eq!(in_output::<Value>(b"a line\n").unwrap(), None);
        assert!(in_output::<Value>(b"a line\n{\"outputs\":").is_err());
    }
}
