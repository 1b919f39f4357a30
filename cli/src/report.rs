//! A list of checks with their results, as `check`, `try` and `inspect` show it.

use std::fmt::Display;
use std::process::ExitCode;

use serde::Serialize;

use crate::ui::{Colour, Ui};

#[derive(Default)]
pub(crate) struct Report {
    pub(crate) checks: Vec<Finding>,
}

#[derive(Serialize)]
pub(crate) struct Finding {
    pub(crate) name: String,
    pub(crate) status: Status,
    pub(crate) detail: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cure: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    Pass,
    /// Worth knowing, and no risk. `--strict` ignores it.
    Note,
    Warn,
    Fail,
    Skip,
}

impl Status {
    pub(crate) fn label(self) -> (Colour, &'static str) {
        match self {
            Self::Pass => (Colour::Green, "passed"),
            Self::Note => (Colour::Grey, "note"),
            Self::Warn => (Colour::Yellow, "warning"),
            Self::Fail => (Colour::Red, "FAILED"),
            Self::Skip => (Colour::Grey, "not tried"),
        }
    }
}

impl Report {
    pub(crate) fn pass(&mut self, name: &str, detail: impl Display) {
        self.add(name, Status::Pass, detail, "");
    }

    pub(crate) fn not_tried(&mut self, name: &str, why: impl Display) {
        self.add(name, Status::Skip, why, "");
    }

    pub(crate) fn note(&mut self, name: &str, detail: impl Display) {
        self.add(name, Status::Note, detail, "");
    }

    pub(crate) fn warn(&mut self, name: &str, detail: impl Display, cure: &str) {
        self.add(name, Status::Warn, detail, cure);
    }

    pub(crate) fn fail(&mut self, name: &str, detail: impl Display, cure: &str) {
        self.add(name, Status::Fail, detail, cure);
    }

    pub(crate) fn judge(
        &mut self,
        name: &str,
        outcome: Result<impl Display, impl Display>,
        cure: &str,
    ) {
        match outcome {
            Ok(detail) => self.pass(name, detail),
            Err(problem) => self.fail(name, problem, cure),
        }
    }

    /// Turns every warning into a failure.
    pub(crate) fn harden(&mut self) {
        self.checks
            .iter_mut()
            .filter(|finding| finding.status == Status::Warn)
            .for_each(|finding| finding.status = Status::Fail);
    }

    pub(crate) fn mentions(&self, detail: &str) -> bool {
        self.checks.iter().any(|finding| finding.detail == detail)
    }

    pub(crate) fn is_ok(&self) -> bool {
        self.checks
            .iter()
            .all(|finding| finding.status != Status::Fail)
    }

    pub(crate) fn exit_code(&self) -> ExitCode {
        if self.is_ok() {
            ExitCode::SUCCESS
        } else {
            ExitCode::FAILURE
        }
    }

    pub(crate) fn print(&self, ui: &Ui) {
        for Finding {
            name,
            status,
            detail,
            cure,
        } in &self.checks
        {
            let (colour, label) = status.label();
            ui.labelled(
                colour,
                &format!("{label:7}"),
                if detail.is_empty() {
                    name.clone()
                } else {
                    format!("{name}: {}", detail.replace('\n', "\\n"))
                },
            );
            if let Some(cure) = cure {
                ui.say(format!("        to fix: {cure}"));
            }
        }
    }

    fn add(&mut self, name: &str, status: Status, detail: impl Display, cure: &str) {
        let cure = Some(cure.to_owned()).filter(|cure| !cure.is_empty());
        self.checks.push(Finding {
            name: name.to_owned(),
            status,
            detail: detail.to_string(),
            cure,
        });
    }
}
