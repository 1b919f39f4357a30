//! What a pass has found, as a reviewer reads it.

use anyhow::Result;
use serde::Serialize;
use serde_json::json;

use crate::ui::{Colour, Ui};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(super) enum Sign {
    #[serde(rename = "+")]
    Add,
    #[serde(rename = "-")]
    Remove,
    #[serde(rename = "~")]
    Change,
}

/// What ends a difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Remedy {
    Apply,
    Prune,
    ByHand,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(super) struct Difference {
    pub(super) sign: Sign,
    /// `None` is the broker's own.
    pub(super) account: Option<String>,
    pub(super) text: String,
    pub(super) remedy: Remedy,
}

#[derive(Default)]
pub(super) struct Plan {
    pub(super) differences: Vec<Difference>,
    pub(super) notes: Vec<String>,
    /// What could not be compared, though nothing failed.
    pub(super) not_compared: Vec<String>,
    /// Each keeps the whole plan from being applied.
    pub(super) obstacles: Vec<String>,
    /// The accounts that could not be read or changed, each with the cause. The others go on without them.
    pub(super) failures: Vec<String>,
    /// The register of accounts is behind, which changes nobody's rights.
    pub(super) has_bookkeeping: bool,
}

impl Plan {
    pub(super) fn add(&mut self, other: Self) {
        self.differences.extend(other.differences);
        self.notes.extend(other.notes);
        self.not_compared.extend(other.not_compared);
        self.obstacles.extend(other.obstacles);
        self.failures.extend(other.failures);
    }

    pub(super) fn count(&self, remedy: Remedy) -> usize {
        self.differences
            .iter()
            .filter(|difference| difference.remedy == remedy)
            .count()
    }

    pub(super) fn print(&self, ui: &Ui) {
        for difference in &self.differences {
            let (colour, sign) = match difference.sign {
                Sign::Add => (Colour::Green, "+"),
                Sign::Remove => (Colour::Red, "-"),
                Sign::Change => (Colour::Yellow, "~"),
            };
            let remedy = match difference.remedy {
                Remedy::Apply => "",
                Remedy::Prune => " (with --prune)",
                Remedy::ByHand => " (only by hand, in IAM's console)",
            };
            ui.labelled(colour, sign, format!("{difference}{remedy}"));
        }
        for (colour, label, lines) in [
            (Colour::Grey, "note", &self.notes),
            (Colour::Yellow, "not compared", &self.not_compared),
            (Colour::Red, "FAILED", &self.failures),
            (Colour::Red, "STOP", &self.obstacles),
        ] {
            for line in lines {
                ui.labelled(colour, label, line.replace('\n', "\\n"));
            }
        }
        match (
            self.differences.len() + self.obstacles.len(),
            self.not_compared.len() + self.failures.len(),
        ) {
            (0, 0) => ui.say("There is nothing to change."),
            (0, _) => ui.say("No difference was found in what could be compared."),
            _ => {}
        }
    }

    pub(super) fn print_json(&self, ui: &Ui, agency_ids: Option<&Vec<String>>) -> Result<()> {
        ui.json(&json!({
            "differences": self.differences,
            "notes": self.notes,
            "not_compared": self.not_compared,
            "failures": self.failures,
            "stops": self.obstacles,
            "agency_ids": agency_ids,
        }))
    }
}

impl std::fmt::Display for Difference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if let Some(account) = &self.account {
            write!(f, "{account}: ")?;
        }
        // IAM's names are other people's text, and must not start a line of their own.
        f.write_str(&self.text.replace('\n', "\\n"))
    }
}
