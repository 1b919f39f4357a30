//! Says why a file is not TOML, in terms of what its writer did. No message repeats a value, which may be a secret.

pub(super) fn explain(text: &str, error: &toml::de::Error) -> String {
    let message = error.message();
    let span = error.span().unwrap_or_default();
    let line = text.lines().nth(line_number(text, span.start) - 1);
    let line = line.unwrap_or_default().trim();
    if line.starts_with("```") || line.starts_with("~~~") {
        return "this line is a Markdown fence, copied with the settings; delete it, and its \
                partner"
            .into();
    }
    if message == "duplicate key" {
        let name = text.get(span).unwrap_or_default();
        return match line.split_once(']') {
            Some((header, _)) if line.starts_with('[') => format!(
                "the table {header}] is defined twice; move these keys to the first one, and \
                 delete this line"
            ),
            _ => format!("`{name}` is set twice in this table; keep one"),
        };
    }
    let hint = if text.trim_start().starts_with(['<', '{']) {
        "; this looks like XML, HTML or JSON, and settings are TOML"
    } else if !backslash_hint(line).is_empty() {
        backslash_hint(line)
    } else if text.contains(['“', '”', '＝', '，', '\u{A0}', '\u{3000}']) {
        "; look for curly quotes, full-width punctuation or a non-breaking space"
    } else {
        ""
    };
    format!("{message}{hint}")
}

/// The end of a message about `written`, a part of the file. It is empty unless a backslash may be the cause.
pub(super) fn backslash_hint(written: &str) -> &'static str {
    match written.split_once('"') {
        Some((_, quoted)) if quoted.replace("\\\\", "").contains('\\') => {
            "; in double quotes a backslash starts an escape, so use single quotes, or write a \
             path with /"
        }
        _ => "",
    }
}

pub(super) fn line_number(text: &str, offset: usize) -> usize {
    let before = text.bytes().take(offset);
    1 + before.filter(|&byte| byte == b'\n').count()
}
