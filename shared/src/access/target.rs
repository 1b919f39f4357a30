//! An agency in an account, as people write it: `[ACCOUNT/]AGENCY`.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::settings::OWN_ACCOUNT;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Target {
    pub agency: String,
    /// `None` is the broker's own.
    pub account: Option<String>,
}

impl FromStr for Target {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (account, agency) = text
            .trim()
            .split_once('/')
            .unwrap_or((OWN_ACCOUNT, text.trim()));
        if account.is_empty() || agency.is_empty() {
            return Err("it must be AGENCY or ACCOUNT/AGENCY");
        }
        Ok(Self {
            agency: agency.to_owned(),
            account: (account != OWN_ACCOUNT).then(|| account.to_owned()),
        })
    }
}

impl fmt::Display for Target {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.account {
            None if !self.agency.contains('/') => formatter.write_str(&self.agency),
            account => write!(
                formatter,
                "{}/{}",
                account.as_deref().unwrap_or(OWN_ACCOUNT),
                self.agency
            ),
        }
    }
}
