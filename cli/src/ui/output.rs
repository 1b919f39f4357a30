//! What the terminal shows. Results go to standard output; notes and progress go to standard error.

use std::fmt::Display;
use std::io;
use std::sync::Arc;

use fedbridge_clouds::Tracer;

use super::console::{Console, Stream};

#[derive(Clone)]
pub(crate) struct Ui {
    pub(super) console: Arc<dyn Console>,
    /// `--yes` was passed, so nothing is asked.
    pub(super) assumes_yes: bool,
    is_verbose: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Colour {
    Red = 31,
    Green = 32,
    Yellow = 33,
    Grey = 90,
}

impl Ui {
    pub(crate) fn new(console: Arc<dyn Console>, is_verbose: bool) -> Self {
        Self {
            console,
            assumes_yes: false,
            is_verbose,
        }
    }

    pub(crate) fn is_terminal(&self, stream: Stream) -> bool {
        self.console.is_terminal(stream)
    }

    pub(crate) fn is_verbose(&self) -> bool {
        self.is_verbose
    }

    /// It shows each outside call, after `--verbose`.
    pub(crate) fn tracer(&self) -> Tracer {
        if !self.is_verbose {
            return Tracer::default();
        }
        let ui = self.clone();
        Tracer::new(move |line| ui.tell(format_args!("call: {line}")))
    }

    /// A result that a program or a file may take, so a failed write is an error. A reader that has left is none.
    pub(crate) fn data(&self, text: &str) -> anyhow::Result<()> {
        let line = format!("{}\n", text.trim_end_matches('\n'));
        match self.console.write(Stream::Output, &line) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }

    pub(crate) fn json(&self, value: &impl serde::Serialize) -> anyhow::Result<()> {
        self.data(&serde_json::to_string_pretty(value)?)
    }

    /// A result for a person.
    pub(crate) fn say(&self, text: impl Display) {
        self.line(Stream::Output, "", text);
    }

    /// A heading, names with their values in a column, and an empty line.
    pub(crate) fn table(&self, heading: &str, rows: &[(String, String)]) {
        let widths = rows.iter().map(|(name, _)| name.chars().count());
        let width = widths.max().unwrap_or_default().min(40);
        self.say(heading);
        for (name, value) in rows {
            self.say(format!("  {name:width$}  {value}").replace('\n', "\\n"));
        }
        self.say("");
    }

    /// A result that begins with a coloured word.
    pub(crate) fn labelled(&self, colour: Colour, label: &str, text: impl Display) {
        let is_coloured = self.is_terminal(Stream::Output)
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        let start = if is_coloured {
            format!("\x1b[{}m{label}\x1b[0m ", colour as u8)
        } else {
            format!("{label} ")
        };
        self.line(Stream::Output, &start, text);
    }

    /// What is no result, such as an instruction.
    pub(crate) fn tell(&self, text: impl Display) {
        self.line(Stream::Error, "", text);
    }

    pub(crate) fn note(&self, text: impl Display) {
        self.line(Stream::Error, "note: ", text);
    }

    pub(crate) fn warn(&self, text: impl Display) {
        self.line(Stream::Error, "warning: ", text);
    }

    pub(crate) fn error(&self, text: impl Display) {
        self.line(Stream::Error, "error: ", text);
    }

    /// Said before something slow, and only to a person.
    pub(crate) fn progress(&self, text: impl Display) {
        if self.is_terminal(Stream::Error) {
            self.tell(format_args!("{text}…"));
        }
    }

    fn line(&self, stream: Stream, start: &str, text: impl Display) {
        let _ = self
            .console
            .write(stream, &format!("{start}{}\n", harmless(&text.to_string())));
    }
}

/// Outside text must not steer the terminal.
pub(super) fn harmless(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        let turns_direction = matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
        if turns_direction || (c.is_control() && c != '\n') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}
