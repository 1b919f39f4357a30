//! Questions to the person at the terminal, and the standard input.

use anyhow::{Context, Result, ensure};
use fedbridge_protocol::limits;

use super::console::{Fits, Stream};
use super::output::{Ui, harmless};

/// A line of a menu.
pub(crate) struct Choice<T> {
    pub(crate) value: T,
    /// As a flag would have it.
    pub(crate) name: String,
    pub(crate) meaning: String,
}

impl Ui {
    /// With `yes`, it asks nothing.
    pub(crate) fn assuming(&self, yes: bool) -> Self {
        let mut ui = self.clone();
        ui.assumes_yes = yes;
        ui
    }

    pub(crate) fn can_ask(&self) -> bool {
        !self.assumes_yes && self.is_terminal(Stream::Input)
    }

    /// Asks until `parse` takes the answer. An empty answer gives `None`, as does having nobody to ask.
    pub(crate) fn ask<T>(
        &self,
        question: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>> {
        if !self.can_ask() {
            return Ok(None);
        }
        loop {
            self.console
                .write(Stream::Error, &format!("{}: ", harmless(question)))?;
            let line = self.console.read_line()?;
            ensure!(!line.is_empty(), "the input ended");
            if line.trim().is_empty() {
                return Ok(None);
            }
            match parse(line.trim()) {
                Ok(value) => return Ok(Some(value)),
                Err(problem) => self.tell(problem),
            }
        }
    }

    /// The first choice is what Enter means, and the result when nobody is asked.
    pub(crate) fn choose<T>(&self, question: &str, choices: Vec<Choice<T>>) -> Result<T> {
        let usual = choices.first().map_or("", |choice| &choice.name);
        let index = match self.can_ask() {
            true => self.pick(question, &format!(" [{usual}]"), &choices, |typed, line| {
                line.starts_with(typed)
            })?,
            false => None,
        };
        let choice = choices.into_iter().nth(index.unwrap_or(0));
        Ok(choice.context("there is nothing to choose from")?.value)
    }

    /// For a long list, which each typed word narrows. Nothing is chosen unasked.
    pub(crate) fn search<T>(&self, question: &str, choices: Vec<Choice<T>>) -> Result<T> {
        ensure!(!choices.is_empty(), "there is nothing to choose from");
        let fits: Fits = |typed, line| typed.split_whitespace().all(|word| line.contains(word));
        let index = self.pick(question, "", &choices, fits)?;
        let choice = index.and_then(|index| choices.into_iter().nth(index));
        Ok(choice.context("nothing was chosen")?.value)
    }

    /// `hint` follows the question where no menu can be drawn.
    fn pick<T>(
        &self,
        question: &str,
        hint: &str,
        choices: &[Choice<T>],
        fits: Fits,
    ) -> Result<Option<usize>> {
        let names: Vec<_> = choices.iter().map(|choice| choice.name.as_str()).collect();
        let width = names
            .iter()
            .map(|name| name.len())
            .max()
            .unwrap_or_default();
        let line = |Choice { name, meaning, .. }: &Choice<T>| {
            harmless(&format!("{name:width$}  {meaning}"))
        };
        let lines: Vec<_> = choices.iter().map(line).collect();
        self.tell("");
        if let Some(index) = self.console.menu(question, &lines, fits)? {
            return Ok(Some(index));
        }
        self.tell(lines.join("\n"));
        self.ask(&format!("{question}{hint}"), |text| {
            let found = names
                .iter()
                .position(|name| name.eq_ignore_ascii_case(text));
            found.ok_or_else(|| "that is not one of them".into())
        })
    }

    pub(crate) fn can_poll(&self) -> bool {
        self.console.has_line().is_some()
    }

    /// A line that has been typed already. It never waits, so it takes no input that is meant for a later command.
    pub(crate) fn poll_line(&self) -> Option<String> {
        self.console
            .has_line()?
            .then(|| self.console.read_line().ok())?
    }

    /// Yes or no. `usual` is what Enter means, and the result when nobody is asked.
    pub(crate) fn confirm(&self, question: &str, usual: bool) -> Result<bool> {
        let choices = if usual { "[Y/n]" } else { "[y/N]" };
        let answer = self.yes_or_no(&format!("{question} {choices}"))?;
        Ok(answer.unwrap_or(usual))
    }

    pub(crate) fn yes_or_no(&self, question: &str) -> Result<Option<bool>> {
        self.ask(question, |text| match text.to_lowercase().as_str() {
            "y" | "yes" => Ok(true),
            "n" | "no" => Ok(false),
            _ => Err("answer y or n".into()),
        })
    }

    /// Fails unless `--yes` was passed, or the person agrees.
    pub(crate) fn require_consent(&self, question: &str) -> Result<()> {
        if self.assumes_yes {
            return Ok(());
        }
        ensure!(
            self.can_ask(),
            "nothing was changed, since there is no terminal to ask in; to go on, pass --yes"
        );
        ensure!(self.confirm(question, false)?, "nothing was changed");
        Ok(())
    }

    /// What is typed is not shown.
    pub(crate) fn ask_hidden(&self, name: &str) -> Result<String> {
        Ok(self.console.read_hidden(&format!("{name} (not shown): "))?)
    }

    /// All of the standard input.
    pub(crate) fn input(&self) -> Result<Vec<u8>> {
        self.console
            .read_all(limits::SMALL_FILE_BYTES)
            .context("standard input")
    }
}
