//! The three standard streams.

use std::io::{self, IsTerminal, Write};

use fedbridge_shared::files;
use inquire::{InquireError, Select};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stream {
    Input,
    Output,
    Error,
}

pub(crate) trait Console: Send + Sync {
    fn is_terminal(&self, stream: Stream) -> bool;

    fn write(&self, stream: Stream, text: &str) -> io::Result<()>;

    /// Empty at the end of the input.
    fn read_line(&self) -> io::Result<String>;

    /// Whether a line has been typed, without waiting for one. `None` where that cannot be told.
    fn has_line(&self) -> Option<bool> {
        None
    }

    fn read_all(&self, limit: usize) -> io::Result<Vec<u8>>;

    /// Asks at the terminal itself, without echo, so that the input may be a pipe.
    fn read_hidden(&self, prompt: &str) -> io::Result<String>;

    /// The index of the chosen line, or `None` where no menu can be drawn.
    fn menu(&self, question: &str, lines: &[String], fits: Fits) -> io::Result<Option<usize>>;
}

/// Whether a menu keeps a line, for what has been typed. Both are in lower case.
pub(crate) type Fits = fn(typed: &str, line: &str) -> bool;

pub(crate) struct Stdio;

impl Console for Stdio {
    fn is_terminal(&self, stream: Stream) -> bool {
        match stream {
            Stream::Input => io::stdin().is_terminal(),
            Stream::Output => io::stdout().is_terminal(),
            Stream::Error => io::stderr().is_terminal(),
        }
    }

    fn write(&self, stream: Stream, text: &str) -> io::Result<()> {
        match stream {
            Stream::Output => io::stdout().write_all(text.as_bytes()),
            _ => io::stderr().write_all(text.as_bytes()),
        }
    }

    fn read_line(&self) -> io::Result<String> {
        let mut line = String::new();
        io::stdin().read_line(&mut line)?;
        Ok(line)
    }

    #[cfg(unix)]
    fn has_line(&self) -> Option<bool> {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};

        // A job in the background would be stopped for reading.
        let input = io::stdin();
        rustix::termios::tcgetpgrp(&input)
            .ok()
            .filter(|group| *group == rustix::process::getpgrp())?;
        Some(
            poll(
                &mut [PollFd::new(&input, PollFlags::IN)],
                Some(&Timespec::default()),
            )
            .ok()?
                > 0,
        )
    }

    fn read_all(&self, limit: usize) -> io::Result<Vec<u8>> {
        files::read_from(io::stdin(), limit)
    }

    fn read_hidden(&self, prompt: &str) -> io::Result<String> {
        rpassword::prompt_password(prompt)
    }

    fn menu(&self, question: &str, lines: &[String], fits: Fits) -> io::Result<Option<usize>> {
        let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        if is_dumb || !self.is_terminal(Stream::Error) {
            return Ok(None);
        }
        // A name that is typed in full comes first, so that Enter picks it and never one that holds it.
        let by_name = |typed: &str, _: &&String, line: &str, index: usize| {
            let (typed, line) = (typed.trim().to_lowercase(), line.to_lowercase());
            let is_named = line.starts_with(&format!("{typed} "));
            fits(&typed, &line).then_some(if is_named { 1 } else { -(index as i64) })
        };
        let menu = Select::new(question, lines.iter().collect())
            .with_scorer(&by_name)
            .with_formatter(&|line| line.value.split(' ').next().unwrap_or_default().into());
        match menu.raw_prompt() {
            Ok(line) => Ok(Some(line.index)),
            Err(InquireError::NotTTY) => Ok(None),
            Err(InquireError::IO(error)) => Err(error),
            Err(_) => Err(io::Error::other("the question was cancelled")),
        }
    }
}
