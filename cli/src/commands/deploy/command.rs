//! Other programs: finding one, and building and showing its command line.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::{Path, PathBuf};
use std::process;

use anyhow::{Result, ensure};

/// One of the user's own programs.
pub(super) struct Tool {
    name: &'static str,
    path: Option<PathBuf>,
    how_to_get: &'static str,
}

impl Tool {
    /// The first of `names` that is on the PATH.
    pub(super) fn find(names: &[&'static str], how_to_get: &'static str) -> Self {
        let found = names
            .iter()
            .find_map(|name| Some((*name, which::which(name).ok()?)));
        let (name, path) = found.unzip();
        Self {
            name: name.or(names.first().copied()).unwrap_or_default(),
            path,
            how_to_get,
        }
    }

    pub(super) fn require(&self) -> Result<()> {
        ensure!(
            self.path.is_some(),
            "`{}` is not on the PATH; {}",
            self.name,
            self.how_to_get
        );
        Ok(())
    }

    /// What it prints is added to `log`.
    pub(super) fn command(&self, log: PathBuf) -> Command {
        let program = self.path.as_deref().unwrap_or(Path::new(self.name));
        Command {
            log: Some(log),
            ..Command::new(self.name, program)
        }
    }
}

/// No shell runs it. It is shown as a shell would need it, without its variables, which may be credentials.
#[derive(Clone)]
pub(super) struct Command {
    pub(super) name: &'static str,
    program: PathBuf,
    arguments: Vec<OsString>,
    variables: Vec<(String, Option<String>)>,
    pub(super) input: Option<PathBuf>,
    /// Without one, the program shares the terminal.
    pub(super) log: Option<PathBuf>,
}

impl Command {
    pub(super) fn new(name: &'static str, program: &Path) -> Self {
        Self {
            name,
            program: program.to_owned(),
            arguments: Vec::new(),
            variables: Vec::new(),
            input: None,
            log: None,
        }
    }

    pub(super) fn arg(mut self, argument: impl AsRef<OsStr>) -> Self {
        self.arguments.push(argument.as_ref().to_owned());
        self
    }

    pub(super) fn args(self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        arguments.into_iter().fold(self, Self::arg)
    }

    /// One argument, made of `prefix` and `path`.
    pub(super) fn path_arg(self, prefix: &str, path: &Path) -> Self {
        let mut argument = OsString::from(prefix);
        argument.push(path);
        self.arg(argument)
    }

    /// `None` takes the variable away.
    pub(super) fn variable(mut self, name: &str, value: Option<&str>) -> Self {
        self.variables
            .push((name.to_owned(), value.map(String::from)));
        self
    }

    pub(super) fn input(mut self, file: PathBuf) -> Self {
        self.input = Some(file);
        self
    }

    pub(super) fn to_process(&self) -> process::Command {
        let mut command = process::Command::new(&self.program);
        command.args(&self.arguments);
        for (name, value) in &self.variables {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        command
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        for argument in &self.arguments {
            write!(f, " {}", quoted(argument))?;
        }
        match &self.input {
            Some(path) => write!(f, " < {}", quoted(path.as_os_str())),
            None => Ok(()),
        }
    }
}

fn quoted(word: &OsStr) -> String {
    let word = word.to_string_lossy();
    // shlex would also quote `=`, which is special only before the program's name.
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_=/.:@".contains(c);
    match shlex::try_quote(&word) {
        Ok(quoted) if word.is_empty() || !word.chars().all(is_plain) => quoted.into_owned(),
        _ => word.to_string(),
    }
}
