//! Running another program, so that no interruption leaves it unwatched or cuts it twice.
//!
//! Terraform saves its state after one signal, and loses it after a second, or when its terminal closes. So a tool runs
//! in a process group of its own and prints to a file. We show that file, and pass a signal on once.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::process::{Child, ExitStatus, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};

use super::command::Command;
use crate::disk::{self, Access};
use crate::interrupt::{self, Shield, Signal};
use crate::ui::Ui;

const POLL: Duration = Duration::from_millis(20);

pub(super) struct Running {
    ui: Ui,
    name: &'static str,
    child: Child,
    /// At the first byte that has not been read.
    log: Option<File>,
    printed: Vec<u8>,
    shown: usize,
    shield: Option<Shield>,
}

impl Command {
    pub(super) async fn run(&self, ui: &Ui) -> Result<()> {
        Running::start(ui, self, None, None)?.succeed().await
    }

    pub(super) async fn status(&self, ui: &Ui) -> Result<ExitStatus> {
        Running::start(ui, self, None, None)?.finish().await
    }

    /// Its standard output, which is not shown.
    pub(super) async fn read(&self, ui: &Ui) -> Result<Vec<u8>> {
        let mut running = Running::start(ui, self, None, Some(Stdio::piped()))?;
        let mut pipe = running.child.stdout.take().context("it has no output")?;
        let reader = std::thread::spawn(move || {
            let mut output = Vec::new();
            pipe.read_to_end(&mut output).map(|_| output)
        });
        running.succeed().await?;
        Ok(reader
            .join()
            .map_err(|_| anyhow!("its output was lost"))??)
    }

    /// For a tool that will ask something.
    pub(super) fn converse(&self, ui: &Ui) -> Result<Running> {
        Running::start(ui, self, Some(Stdio::piped()), None)
    }
}

impl Running {
    fn start(
        ui: &Ui,
        command: &Command,
        stdin: Option<Stdio>,
        stdout: Option<Stdio>,
    ) -> Result<Self> {
        ui.say(format!("\n$ {command}"));
        let mut process = command.to_process();
        let mut log = None;
        if let Some(path) = &command.log {
            let (writer, reader) = open_log(path).with_context(|| path.display().to_string())?;
            process.stdout(writer.try_clone()?).stderr(writer);
            #[cfg(unix)]
            std::os::unix::process::CommandExt::process_group(&mut process, 0);
            log = Some(reader);
        }
        if let Some(stdout) = stdout {
            process.stdout(stdout);
        }
        process.stdin(match (stdin, &command.input) {
            (Some(stdin), _) => stdin,
            (None, Some(path)) => File::open(path)
                .with_context(|| path.display().to_string())?
                .into(),
            (None, None) if log.is_none() && ui.can_ask() => Stdio::inherit(),
            (None, None) => Stdio::null(),
        });
        // From before it starts, so that no signal finds it unwatched.
        let shield = Some(Shield::raise(ui)?);
        let child = process
            .spawn()
            .with_context(|| format!("`{}` could not be run", command.name))?;
        Ok(Self {
            ui: ui.clone(),
            name: command.name,
            child,
            log,
            printed: Vec::new(),
            shown: 0,
            shield,
        })
    }

    /// All that it has printed, once that holds `prompt`. `None` if it ended without asking.
    pub(super) async fn until(&mut self, prompt: &str) -> Result<Option<String>> {
        let status = self.watch(Some(prompt)).await?;
        Ok(status
            .is_none()
            .then(|| String::from_utf8_lossy(&self.printed).into_owned()))
    }

    pub(super) fn answer(&mut self, line: &str) -> Result<()> {
        self.shield = Some(Shield::raise(&self.ui)?);
        let mut stdin = self.child.stdin.take().context("it takes no answer")?;
        self.ui.say(line);
        Ok(writeln!(stdin, "{line}")?)
    }

    pub(super) async fn succeed(self) -> Result<()> {
        let name = self.name;
        let status = self.finish().await?;
        ensure!(status.success(), "`{name}` failed ({status})");
        Ok(())
    }

    async fn finish(mut self) -> Result<ExitStatus> {
        self.watch(None).await?.context("it did not end")
    }

    /// While it waits at its prompt a signal ends us at once. It then reads no answer, and gives up.
    async fn watch(&mut self, prompt: Option<&str>) -> Result<Option<ExitStatus>> {
        let mut is_told = false;
        let status = loop {
            let status = self.child.try_wait()?;
            self.show()?;
            let signal = interrupt::received();
            let asks = |prompt| String::from_utf8_lossy(&self.printed).contains(prompt);
            if status.is_some() || (signal.is_none() && prompt.is_some_and(asks)) {
                break status;
            }
            if let Some(signal) = signal.filter(|_| !is_told) {
                self.pass_on(signal);
                is_told = true;
            }
            tokio::time::sleep(POLL).await;
        };
        self.shield.take().map_or(Ok(()), Shield::lower)?;
        Ok(status)
    }

    fn show(&mut self) -> Result<()> {
        if let Some(log) = &mut self.log {
            log.read_to_end(&mut self.printed)?;
        }
        let new = self.printed.get(self.shown..).unwrap_or_default();
        // A character may be cut in two.
        let whole = match std::str::from_utf8(new) {
            Err(error) if error.error_len().is_none() => new.split_at(error.valid_up_to()).0,
            _ => new,
        };
        if !whole.is_empty() {
            self.ui.relay(&String::from_utf8_lossy(whole));
        }
        self.shown += whole.len();
        Ok(())
    }

    #[cfg(unix)]
    fn pass_on(&self, signal: Signal) {
        use rustix::process::{self, Pid};

        let id = Pid::from_child(&self.child);
        // It fails only if the program has just ended.
        let _ = match (&self.log, signal) {
            // As a terminal would, which also reaches a tool behind a version manager.
            (Some(_), _) => process::kill_process_group(id, process::Signal::INT),
            (None, Signal::Terminate) => process::kill_process(id, process::Signal::TERM),
            // The terminal has told it.
            (None, Signal::Interrupt) => Ok(()),
        };
    }

    /// The console has told it.
    #[cfg(not(unix))]
    fn pass_on(&self, _: Signal) {}
}

fn open_log(path: &Path) -> Result<(File, File)> {
    if let Some(folder) = path.parent().filter(|folder| !folder.exists()) {
        disk::make_ignored_folder(folder, Access::Usual, "*\n")?;
    }
    let writer = File::options().create(true).append(true).open(path)?;
    let mut reader = File::open(path)?;
    reader.seek(SeekFrom::End(0))?;
    Ok((writer, reader))
}
