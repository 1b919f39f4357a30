//! Lists of groups, which decide who may enter.

use std::collections::BTreeSet;

use super::user::Member;
use crate::error::{Code, Refusal};

#[derive(Debug)]
pub enum Groups {
    Everyone,
    Listed(BTreeSet<String>),
}

impl Groups {
    pub const NOBODY: Self = Self::Listed(BTreeSet::new());

    pub fn contains(&self, group: &str) -> bool {
        match self {
            Self::Everyone => true,
            Self::Listed(groups) => groups.contains(group),
        }
    }

    /// Whether it names the group itself.
    pub fn lists(&self, group: &str) -> bool {
        matches!(self, Self::Listed(groups) if groups.contains(group))
    }

    pub fn includes(&self, member: &Member) -> bool {
        match self {
            Self::Everyone => true,
            Self::Listed(groups) => member.groups().iter().any(|group| groups.contains(group)),
        }
    }

    /// `list` names these groups in the log.
    pub fn admit(&self, member: &Member, list: &str) -> Result<(), Refusal> {
        if self.includes(member) {
            return Ok(());
        }
        Err(Code::NotPermitted.because(format!(
            "the user is in none of {list}; {}",
            member.describe_groups()
        )))
    }
}
