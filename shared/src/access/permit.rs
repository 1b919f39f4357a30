//! Leave to take one agency.

use fedbridge_protocol::identity::{Member, session_name_showing};
use fedbridge_protocol::{Code, Refusal};

use crate::settings::{Account, Broker};

/// No link or key is made without one, and only a rule that is met whole gives one.
pub struct Permit<'a> {
    pub(super) broker: &'a Broker,
    pub(super) member: &'a Member,
    pub(super) account: Option<&'a Account>,
    pub(super) agency: String,
    pub(super) rule: String,
    pub(super) limit: Option<i64>,
    /// What a terminal's login may still get.
    pub(super) login_limit: Option<i64>,
}

impl Permit<'_> {
    pub fn user(&self) -> &str {
        self.member.id()
    }

    /// `None` is the broker's own.
    pub fn account(&self) -> Option<&Account> {
        self.account
    }

    pub fn account_id(&self) -> &str {
        self.account
            .map_or(&self.broker.account_id, |account| &account.account_id)
    }

    pub fn agency(&self) -> &str {
        &self.agency
    }

    pub fn rule(&self) -> &str {
        &self.rule
    }

    /// `None` leaves the length to Huawei's limits.
    pub fn limit(&self) -> Option<i64> {
        self.limit
    }

    /// What Huawei's audit trail shows.
    pub fn session_name(&self) -> String {
        let claim = self.broker.session_name_claim.as_ref();
        let readable = claim.and_then(|claim| self.member.kept_claim(claim));
        session_name_showing(self.member.id(), readable.unwrap_or(self.member.id()))
    }

    /// A length that was asked for is given or refused. The usual one is lowered to the limit.
    pub fn seconds(&self, asked: Option<i64>, usual: i64) -> Result<i64, Refusal> {
        let limit = self.limit.into_iter().chain(self.login_limit).min();
        match (asked, limit) {
            (Some(asked), Some(limit)) if asked > limit => {
                let why = match self.limit == Some(limit) {
                    true => format!("under the rule {}", self.rule),
                    false => "which is an hour beyond the login's end".into(),
                };
                Err(Code::BadDuration
                    .public(format!("duration_seconds can be {limit} at most, {why}")))
            }
            (Some(asked), _) => Ok(asked),
            (None, limit) => Ok(limit.map_or(usual, |limit| limit.min(usual))),
        }
    }
}
