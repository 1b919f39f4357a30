//! Ctrl-C, SIGTERM and a closed terminal, during work that must not be cut: an answer from a cloud may be the only copy
//! of a key, or the only word of a purchase.

use std::process;
use std::sync::{Mutex, OnceLock};

use anyhow::Result;
use fedbridge_clouds::lock;

use crate::ui::Ui;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signal {
    /// Ctrl-C.
    Interrupt,
    Terminate,
}

/// The error of a command that stopped, at a safe point, because of a signal.
#[derive(Debug)]
pub(crate) struct Interrupted(pub(crate) Signal);

struct State {
    shields: usize,
    received: Option<Signal>,
}

static STATE: Mutex<State> = Mutex::new(State {
    shields: 0,
    received: None,
});

/// While one is up, a signal is only noted. Only a second Ctrl-C gets past it.
///
/// From the first one on, a closed terminal stops nothing: the command goes on until it needs an answer.
pub(crate) struct Shield(());

impl Signal {
    /// A shell's status for a program that it ended.
    pub(crate) fn status(self) -> u8 {
        match self {
            Self::Interrupt => 130,
            Self::Terminate => 143,
        }
    }
}

impl std::fmt::Display for Interrupted {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(
            "interrupted, after the step that was under way; run the command again if more is left",
        )
    }
}

impl std::error::Error for Interrupted {}

impl Shield {
    pub(crate) fn raise(ui: &Ui) -> Result<Self> {
        static LISTENING: OnceLock<()> = OnceLock::new();
        lock(&STATE).shields += 1;
        let shield = Self(());
        if LISTENING.set(()).is_ok() {
            listen(ui.clone())?;
        }
        Ok(shield)
    }

    /// Fails if a signal came meanwhile.
    pub(crate) fn lower(self) -> Result<()> {
        drop(self);
        require_none()
    }
}

impl Drop for Shield {
    fn drop(&mut self) {
        lock(&STATE).shields -= 1;
    }
}

/// Runs `work` to its end behind a [`Shield`]. So it must ask nothing, and must itself show what the operator has to see.
pub(crate) async fn shielded<T>(ui: &Ui, work: impl Future<Output = Result<T>>) -> Result<T> {
    let shield = Shield::raise(ui)?;
    let value = work.await?;
    shield.lower().map(|()| value)
}

/// Fails if a signal has come.
pub(crate) fn require_none() -> Result<()> {
    received().map_or(Ok(()), |signal| Err(Interrupted(signal).into()))
}

/// The signal that came during shielded work, if one did.
pub(crate) fn received() -> Option<Signal> {
    lock(&STATE).received
}

fn receive(ui: &Ui, signal: Signal) {
    let mut state = lock(&STATE);
    let is_repeated = state.received.replace(signal).is_some();
    // Programs such as `timeout` send SIGTERM twice, so only a person can insist.
    if state.shields == 0 || (is_repeated && signal == Signal::Interrupt) {
        process::exit(signal.status().into());
    }
    if !is_repeated {
        ui.note(
            "finishing the step that is under way; another Ctrl-C stops at once, and may lose its \
             result",
        );
    }
}

#[cfg(unix)]
fn listen(ui: Ui) -> std::io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    // The handler stays for the life of the process, and nothing reads it.
    drop(signal(SignalKind::hangup())?);
    tokio::spawn(async move {
        loop {
            tokio::select! {
                _ = interrupt.recv() => receive(&ui, Signal::Interrupt),
                _ = terminate.recv() => receive(&ui, Signal::Terminate),
            }
        }
    });
    Ok(())
}

#[cfg(not(unix))]
fn listen(ui: Ui) -> std::io::Result<()> {
    tokio::spawn(async move {
        while tokio::signal::ctrl_c().await.is_ok() {
            receive(&ui, Signal::Interrupt);
        }
    });
    Ok(())
}
