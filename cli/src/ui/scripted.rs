//! A console for tests: it has its answers beforehand, and keeps what it is shown.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex};

use fedbridge_clouds::lock;

use super::console::{Console, Fits, Stream};

#[derive(Default)]
pub(crate) struct Scripted {
    is_terminal: bool,
    input: Mutex<VecDeque<String>>,
    shown: Mutex<Vec<(Stream, String)>>,
}

impl Scripted {
    /// A person types these lines.
    pub(crate) fn typing(lines: &[&str]) -> Arc<Self> {
        Arc::new(Self {
            is_terminal: true,
            input: Mutex::new(lines.iter().map(|line| format!("{line}\n")).collect()),
            ..Self::default()
        })
    }

    /// There is no terminal, and this is the standard input.
    pub(crate) fn piping(input: &str) -> Arc<Self> {
        Arc::new(Self {
            input: Mutex::new([input.to_owned()].into()),
            ..Self::default()
        })
    }

    pub(crate) fn shown(&self, stream: Stream) -> String {
        let all = lock(&self.shown);
        let own = all.iter().filter(|(own, _)| *own == stream);
        own.map(|(_, text)| text.as_str()).collect()
    }

    pub(crate) fn has_input_left(&self) -> bool {
        !lock(&self.input).is_empty()
    }
}

impl Console for Scripted {
    fn is_terminal(&self, stream: Stream) -> bool {
        self.is_terminal && stream == Stream::Input
    }

    fn write(&self, stream: Stream, text: &str) -> io::Result<()> {
        lock(&self.shown).push((stream, text.to_owned()));
        Ok(())
    }

    fn read_line(&self) -> io::Result<String> {
        Ok(lock(&self.input).pop_front().unwrap_or_default())
    }

    fn read_all(&self, _: usize) -> io::Result<Vec<u8>> {
        Ok(lock(&self.input).drain(..).collect::<String>().into_bytes())
    }

    fn read_hidden(&self, _: &str) -> io::Result<String> {
        Ok(self.read_line()?.trim_end_matches('\n').to_owned())
    }

    fn menu(&self, _: &str, _: &[String], _: Fits) -> io::Result<Option<usize>> {
        Ok(None)
    }
}
