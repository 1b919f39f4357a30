//! Other programs: finding one, showing its command line, and running it.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{self, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};

use crate::ui::Ui;

/// A shell's status for a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

static IS_WAITING: AtomicBool = AtomicBool::new(false);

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

    pub(super) fn command(&self) -> Command {
        Command::new(
            self.name,
            self.path.as_deref().unwrap_or(Path::new(self.name)),
        )
    }
}

/// No shell runs it. It is shown as a shell would need it, without its variables, which may be credentials.
#[derive(Clone)]
pub(super) struct Command {
    name: &'static str,
    program: PathBuf,
    arguments: Vec<OsString>,
    variables: Vec<(&'static str, Option<String>)>,
    input: Option<PathBuf>,
}

impl Command {
    pub(super) fn new(name: &'static str, program: &Path) -> Self {
        Self {
            name,
            program: program.to_owned(),
            arguments: Vec::new(),
            variables: Vec::new(),
            input: None,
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
    pub(super) fn variable(mut self, name: &'static str, value: Option<&str>) -> Self {
        self.variables.push((name, value.map(String::from)));
        self
    }

    pub(super) fn input(mut self, file: PathBuf) -> Self {
        self.input = Some(file);
        self
    }

    pub(super) fn run(&self, ui: &Ui) -> Result<()> {
        self.require_success(self.status(ui)?)
    }

    /// The program has the terminal, so its progress and its questions reach the user.
    pub(super) fn status(&self, ui: &Ui) -> Result<ExitStatus> {
        Ok(self.wait(ui, Stdio::inherit())?.status)
    }

    /// Its standard output.
    pub(super) fn read(&self, ui: &Ui) -> Result<Vec<u8>> {
        let finished = self.wait(ui, Stdio::piped())?;
        self.require_success(finished.status)?;
        Ok(finished.stdout)
    }

    fn require_success(&self, status: ExitStatus) -> Result<()> {
        ensure!(status.success(), "`{}` failed ({status})", self.name);
        Ok(())
    }

    fn wait(&self, ui: &Ui, stdout: Stdio) -> Result<process::Output> {
        ui.say(format!("\n$ {self}"));
        let mut command = process::Command::new(&self.program);
        command.args(&self.arguments).stdout(stdout);
        for (name, value) in &self.variables {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        if let Some(path) = &self.input {
            command.stdin(File::open(path).with_context(|| path.display().to_string())?);
        }
        IS_WAITING.store(true, Ordering::SeqCst);
        let finished = command.spawn().and_then(process::Child::wait_with_output);
        IS_WAITING.store(false, Ordering::SeqCst);
        finished.with_context(|| format!("{} could not be run", self.program.display()))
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

/// Ctrl-C reaches the running program too. Terraform then needs time to save its state, so we wait for it.
pub(super) fn outlive_interrupted_commands() {
    tokio::spawn(async {
        while tokio::signal::ctrl_c().await.is_ok() {
            if !IS_WAITING.load(Ordering::SeqCst) {
                process::exit(INTERRUPTED);
            }
        }
    });
}
