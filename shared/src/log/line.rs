//! One JSON object on one line, so that no value can forge another.

pub(super) struct Line(Vec<u8>);

impl Line {
    pub(super) fn new() -> Self {
        Self(Vec::with_capacity(512))
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        self.0.extend(b"}\n");
        self.0
    }

    pub(super) fn add(&mut self, name: &str, value: &str) {
        self.0.push(if self.0.is_empty() { b'{' } else { b',' });
        // Writing text to a Vec cannot fail.
        let _ = serde_json::to_writer(&mut self.0, name);
        self.0.push(b':');
        // JSON lets these stand as they are, and a terminal or a reader of lines would act on them.
        let is_active = |c: char| matches!(c, '\u{7f}'..='\u{9f}' | '\u{2028}' | '\u{2029}');
        if !value.contains(is_active) {
            let _ = serde_json::to_writer(&mut self.0, value);
            return;
        }
        for c in serde_json::Value::from(value).to_string().chars() {
            match is_active(c) {
                true => self.0.extend(format!("\\u{:04x}", u32::from(c)).bytes()),
                false => self.0.extend(c.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
    }
}
