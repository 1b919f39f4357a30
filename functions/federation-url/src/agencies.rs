//! Which agencies a user may take.

use std::collections::BTreeSet;

use fedbridge_shared::error::Quoted;
use fedbridge_shared::identity::Member;
use fedbridge_shared::keys::Secret;
use fedbridge_shared::runtime::Freshness;
use fedbridge_shared::runtime::net::Retry;
use fedbridge_shared::{Code, Refusal, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Context;

/// IAM's largest page.
const PAGE: usize = 500;
/// The default quota is 50 agencies. This ends the paging if IAM never sends a short page.
const MOST_PAGES: usize = 20;

pub(crate) struct Agency {
    name: String,
    expires: Option<Timestamp>,
}

/// One user's agencies.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Allowed(BTreeSet<String>);

/// Proof that a user may take an agency. No link is made without one.
pub(crate) struct Permit<'a> {
    agency: &'a str,
    member: &'a Member,
}

impl Allowed {
    pub(crate) fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }

    pub(crate) fn permit<'a>(&self, agency: &'a str, member: &'a Member) -> Result<Permit<'a>, Refusal> {
        if self.0.contains(agency) {
            return Ok(Permit { agency, member });
        }
        let detail = format!(
            "the agency {} is not the user's, is unknown or has expired; {}",
            Quoted(agency),
            member.describe_groups()
        );
        Err(Code::AgencyNotPermitted.because(detail))
    }
}

impl Permit<'_> {
    pub(crate) fn agency(&self) -> &str {
        self.agency
    }

    pub(crate) fn user_id(&self) -> &str {
        self.member.id()
    }
}

impl Context<'_> {
    pub(crate) async fn agencies_of(&self, member: &Member) -> Result<Allowed, Refusal> {
        if let Some(table) = &self.broker.agencies {
            return Ok(Allowed(
                table.iter().filter(|(_, groups)| groups.includes(member)).map(|(name, _)| name.clone()).collect(),
            ));
        }
        let freshness = Freshness {
            fresh_for: |call, _| call.settings.broker.as_ref().map_or(0, |broker| broker.agency_cache_seconds),
            stale_limit: 0,
            force: false,
        };
        let agencies =
            self.function.agencies.get(self.call, freshness, Code::HuaweiTimeout, || self.fetch_agencies()).await?;
        let (now, groups) = (self.call.now(), member.groups().iter().collect::<BTreeSet<_>>());
        let usable = agencies
            .iter()
            .filter(|agency| agency.expires.is_none_or(|end| now < end) && groups.contains(&agency.name));
        Ok(Allowed(usable.map(|agency| agency.name.clone()).collect()))
    }

    async fn fetch_agencies(&self) -> Result<Vec<Agency>, Refusal> {
        let loaded = self.call.ring(&Secret::Broker).await?;
        let mut agencies = Vec::new();
        for page in 1..=MOST_PAGES {
            let path =
                format!("/v3.0/OS-AGENCY/agencies?domain_id={}&page={page}&per_page={PAGE}", self.broker.account_id);
            let answer = self
                .function
                .user
                .send(self.call, loaded.current()?, "agency list", Retry::Safe, ("GET", &path, None))
                .await?;
            let entries = answer.list("/agencies")?;
            agencies.extend(entries.iter().filter_map(read_agency));
            if entries.len() < PAGE {
                return Ok(agencies);
            }
        }
        Err(Code::HuaweiUnavailable.because(format!("the agency list has not ended after {MOST_PAGES} pages")))
    }
}

/// An agency whose end cannot be read is left out.
fn read_agency(entry: &Value) -> Option<Agency> {
    let expires = match entry.get("expire_time") {
        None | Some(Value::Null) => None,
        Some(time) if time == "" => None,
        Some(time) => Some(Timestamp::parse(time.as_str()?)?),
    };
    Some(Agency { name: entry.get("name")?.as_str()?.to_owned(), expires })
}
