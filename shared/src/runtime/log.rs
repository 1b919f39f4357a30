//! The log: one JSON object a line, so that no value can forge a line.

use std::io::Write;

pub trait Log: Send + Sync {
    /// `line` ends in a newline.
    fn write(&self, line: &[u8]);
}

/// Both clouds collect standard output.
pub struct Stdout;

impl Log for Stdout {
    fn write(&self, line: &[u8]) {
        // A closed log must not end the process, as `println!` would.
        let _ = std::io::stdout().write_all(line);
    }
}

pub(super) fn line<'a>(fields: impl Iterator<Item = (&'a str, &'a str)>) -> Vec<u8> {
    let mut line = Vec::with_capacity(512);
    for (name, value) in fields {
        line.extend(if line.is_empty() { b"{\"" } else { b",\"" });
        line.extend(name.as_bytes());
        line.extend(b"\":");
        // Writing text to a Vec cannot fail.
        let _ = serde_json::to_writer(&mut line, value);
    }
    line.extend(b"}\n");
    line
}
