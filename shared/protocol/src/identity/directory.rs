//! From what a company's directory says of someone to a user, if they are a member today.

use serde_json::{Map, json};

use super::trust::Trust;
use super::user::User;
use crate::error::{Code, Quoted, Refusal};
use crate::timestamp::Timestamp;

/// The answers of a product that sends no token, but is asked at each sign-in.
#[derive(Clone, Debug)]
pub struct DirectoryEntry {
    /// Whose directory it is.
    pub organization: String,
    pub id: String,
    pub standing: Standing,
    pub name: Option<String>,
    pub email: Option<String>,
    /// Each with its kind, as in `department:7`.
    pub groups: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Current,
    /// With what they are in its place, to follow "the user".
    Not(&'static str),
}

impl DirectoryEntry {
    /// Someone of whom nothing more is asked.
    pub fn outsider(organization: &str, why: &'static str) -> Self {
        Self {
            organization: organization.to_owned(),
            id: String::new(),
            standing: Standing::Not(why),
            name: None,
            email: None,
            groups: Vec::new(),
        }
    }

    pub fn verify(
        self,
        organization: &str,
        trust: &Trust,
        now: Timestamp,
    ) -> Result<User, Refusal> {
        if self.organization != organization {
            return Err(Code::NotPermitted.because(format!(
                "the user belongs to the organization {}, and not to {organization:?}",
                Quoted(&self.organization)
            )));
        }
        if let Standing::Not(why) = self.standing {
            return Err(Code::NotPermitted.because(format!("the user {why}")));
        }
        let claims = [
            ("sub", json!(self.id)),
            ("name", json!(self.name)),
            ("email", json!(self.email)),
            ("groups", json!(self.groups)),
        ];
        let claims: Map<_, _> = claims
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .collect();
        User::new(claims, trust, now)
    }
}
