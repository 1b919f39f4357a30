//! Who may say yes: `--yes` to an ordinary deployment, and only a person or `--force` to a risk.

use std::cell::Cell;

use anyhow::{Result, ensure};

use crate::ui::Ui;

pub(super) struct Consent {
    ui: Ui,
    yes: bool,
    force: bool,
    took_a_risk: Cell<bool>,
}

/// The error when a plan was refused. Nothing is half done then.
#[derive(Debug)]
pub(super) struct Declined(&'static str);

impl Consent {
    pub(super) fn new(ui: &Ui, yes: bool, force: bool) -> Self {
        Self {
            ui: ui.clone(),
            yes,
            force,
            took_a_risk: Cell::new(false),
        }
    }

    pub(super) fn to_start(&self, question: &str, risks: &[String]) -> Result<()> {
        ensure!(
            self.may_take(risks),
            "nothing was changed, because of the warning above; if you are sure, add --force"
        );
        self.ui.require_consent(question)
    }

    pub(super) fn to_apply(&self, risks: &[String]) -> Result<()> {
        ensure!(
            self.may_take(risks),
            Declined(", because of the warning above; if you are sure, add --force")
        );
        ensure!(
            self.yes || self.ui.confirm("Apply this plan?", false)?,
            Declined("")
        );
        Ok(())
    }

    /// Then nothing shows that the keys are this deployment's.
    pub(super) fn took_a_risk(&self) -> bool {
        self.took_a_risk.get()
    }

    fn may_take(&self, risks: &[String]) -> bool {
        for risk in risks {
            self.ui.warn(risk);
            self.took_a_risk.set(true);
        }
        risks.is_empty() || !self.yes || self.force
    }
}

impl std::fmt::Display for Declined {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the plan was not applied{}", self.0)
    }
}

impl std::error::Error for Declined {}
