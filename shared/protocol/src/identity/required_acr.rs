//! How a user must have signed in.

use super::member::Member;
use crate::error::{Code, Quoted, Refusal};

/// The values of the claim `acr` that are good enough. With none, every sign-in is.
#[derive(Debug, Default)]
pub struct RequiredAcr(pub Vec<String>);

impl RequiredAcr {
    pub fn is_met_by(&self, member: &Member) -> bool {
        self.0.is_empty() || member.acr().iter().any(|acr| self.0.contains(acr))
    }

    pub fn admit(&self, member: &Member) -> Result<(), Refusal> {
        if self.is_met_by(member) {
            return Ok(());
        }
        Err(Code::NotPermitted.public(format!(
            "the token's acr is {}, and require_acr lists {}",
            Quoted(&member.acr().join(" ")),
            Quoted(&self.0.join(" "))
        )))
    }

    /// What the site is asked for. `wanted` would meet a service provider's own request.
    pub fn acr_values(&self, wanted: Vec<&str>) -> Option<String> {
        let required: Vec<_> = self.0.iter().map(String::as_str).collect();
        let both: Vec<_> = required
            .iter()
            .copied()
            .filter(|acr| wanted.contains(acr))
            .collect();
        let values = [both, required, wanted]
            .into_iter()
            .find(|values| !values.is_empty())?;
        Some(values.join(" "))
    }
}
