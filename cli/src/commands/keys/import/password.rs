//! The password of an encrypted key. It is never an argument, which other users and the shell's history could read.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use fedbridge_protocol::{limits, text};
use fedbridge_shared::files;

use crate::ui::{Stream, Ui};

const ATTEMPTS: usize = 3;

pub(super) struct Password {
    ui: Ui,
    /// From the file, or the last one typed that was right.
    known: Option<String>,
    is_from_file: bool,
}

impl Password {
    pub(super) fn new(ui: &Ui, file: Option<&Path>) -> Result<Self> {
        let known = match file {
            Some(path) => Some(
                first_line(ui, path)
                    .with_context(|| format!("--password-file {}", path.display()))?,
            ),
            None => None,
        };
        Ok(Self {
            ui: ui.clone(),
            known,
            is_from_file: file.is_some(),
        })
    }

    /// Tries passwords until `open` gives a value. It gives `None` for a wrong one.
    pub(super) fn unlock<T>(&mut self, open: impl Fn(&str) -> Result<Option<T>>) -> Result<T> {
        let ui = &self.ui;
        // Spaces may be part of a password, but Windows' `echo` adds one. An empty password needs no question.
        let known = self.known.iter().flat_map(|line| [line, line.trim()]);
        for password in known.chain([""]) {
            if let Some(opened) = open(password)? {
                return Ok(opened);
            }
        }
        ensure!(
            !self.is_from_file,
            "the password in --password-file is wrong"
        );
        // The question goes to the terminal itself, so the key may come through a pipe.
        ensure!(
            ui.is_terminal(Stream::Input) || ui.is_terminal(Stream::Error),
            "it is encrypted; run this in a terminal to type its password, or pass \
             --password-file FILE"
        );
        for attempt in 1..=ATTEMPTS {
            let typed = ui.ask_hidden("The file's password")?;
            if let Some(opened) = open(&typed)? {
                self.known = Some(typed);
                return Ok(opened);
            }
            if attempt < ATTEMPTS {
                ui.tell("That password is wrong.");
            }
        }
        bail!("the password is wrong")
    }
}

fn first_line(ui: &Ui, path: &Path) -> Result<String> {
    let bytes = if path == Path::new("-") {
        ensure!(
            !ui.is_terminal(Stream::Input),
            "the terminal would show the password; leave this flag out, and you are asked"
        );
        ui.input()?
    } else {
        files::read(path, limits::SMALL_FILE_BYTES)?
    };
    let decoded = text::decode(&bytes)?;
    let line = decoded.lines().find(|line| !line.is_empty());
    Ok(line.unwrap_or_default().to_owned())
}
