//! Lists of groups, which decide who may enter.

use std::collections::BTreeSet;

use super::member::Member;
use super::trust::Trust;
use crate::error::{Code, Refusal};

#[derive(Debug)]
pub struct Groups {
    /// `"*"`. As a list of who may enter it means the users of the first source, so that adding a source opens nothing.
    pub has_all: bool,
    pub listed: BTreeSet<String>,
}

impl Groups {
    pub const NOBODY: Self = Self::of(BTreeSet::new());
    pub const ALL: Self = Self {
        has_all: true,
        listed: BTreeSet::new(),
    };

    pub const fn of(listed: BTreeSet<String>) -> Self {
        Self {
            has_all: false,
            listed,
        }
    }

    pub fn contains(&self, group: &str) -> bool {
        self.has_all || self.listed.contains(group)
    }

    pub fn includes(&self, member: &Member) -> bool {
        (self.has_all && member.is_from_first_source())
            || member
                .groups()
                .iter()
                .any(|group| self.listed.contains(group))
    }

    /// Whether it could include any user of this source.
    pub fn could_include(&self, source: &Trust) -> bool {
        (self.has_all && source.is_first()) || self.listed.iter().any(|group| source.gives(group))
    }

    /// `list` names these groups in the log.
    pub fn admit(&self, member: &Member, list: &str) -> Result<(), Refusal> {
        if self.includes(member) {
            return Ok(());
        }
        let hint = if self.has_all {
            ", where \"*\" means the users of [login] alone"
        } else {
            ""
        };
        Err(Code::NotPermitted.because(format!(
            "the user is in none of {list}{hint}; {}",
            member.describe_groups()
        )))
    }
}
