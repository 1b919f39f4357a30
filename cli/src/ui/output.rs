//! What the terminal shows. Results go to standard output; notes and progress go to standard error.

use std::fmt::Display;
use std::io;
use std::sync::{Arc, OnceLock};

use fedbridge_clouds::Tracer;

use super::console::{Console, Stream};

#[derive(Clone)]
pub(crate) struct Ui {
    pub(super) console: Arc<dyn Console>,
    /// `--yes` was passed, so nothing is asked.
    pub(super) assumes_yes: bool,
    is_verbose: bool,
    /// The first failure to write a result.
    unwritten: Arc<OnceLock<String>>,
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
            unwritten: Arc::default(),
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

    /// A result that a program or a file may take, just as it is.
    pub(crate) fn data(&self, text: &str) -> anyhow::Result<()> {
        self.write(
            Stream::Output,
            &format!("{}\n", text.trim_end_matches('\n')),
        );
        self.require_written()
    }

    /// A result that cannot be had again. Here a reader that has left is a failure too.
    pub(crate) fn only_copy(&self, text: &str) -> anyhow::Result<()> {
        let written = self.console.write(Stream::Output, &format!("{text}\n"));
        written.map_err(|error| anyhow::anyhow!("standard output could not be written: {error}"))
    }

    /// What another program has printed, with its colours.
    pub(crate) fn relay(&self, text: &str) {
        self.write(Stream::Output, text);
    }

    /// Fails if a result could not be written, as on a full disk.
    pub(crate) fn require_written(&self) -> anyhow::Result<()> {
        match self.unwritten.get() {
            Some(error) => anyhow::bail!("standard output could not be written: {error}"),
            None => Ok(()),
        }
    }

    pub(crate) fn json(&self, value: &impl serde::Serialize) -> anyhow::Result<()> {
        // JSON leaves most of what steers a terminal as it is, and only its strings can hold that.
        let mut text = String::new();
        for c in serde_json::to_string_pretty(value)?.chars() {
            if is_steering(c) {
                text += &format!("\\u{:04x}", u32::from(c));
            } else {
                text.push(c);
            }
        }
        self.data(&text)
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
        self.write(stream, &format!("{start}{}\n", harmless(&text.to_string())));
    }

    /// A reader that has left, as `head` does, is no failure.
    fn write(&self, stream: Stream, text: &str) {
        if let Err(error) = self.console.write(stream, text)
            && stream == Stream::Output
            && error.kind() != io::ErrorKind::BrokenPipe
        {
            let _ = self.unwritten.set(error.to_string());
        }
    }
}

/// Outside text must not steer the terminal.
pub(super) fn harmless(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        if is_steering(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

fn is_steering(c: char) -> bool {
    let turns_direction = matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    turns_direction || (c.is_control() && c != '\n')
}
