//! The account's agencies.

use serde::Deserialize;
use serde_json::{Value, json};

use super::users::Role;
use super::{BAD_PARAMETER, FORBIDDEN, NOT_FOUND, auth};
use crate::clock::zoneless_time;
use crate::crypto::stable_id;
use crate::huawei::api::{Answer, Refusal, ensure};
use crate::huawei::{ACCOUNT_NAME, Cloud};
use crate::web::{self, Call};

/// The size of an unpaged answer is not documented. A small one exposes a client that does not page.
const UNPAGED: usize = 10;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::huawei) struct Agency {
    name: String,
    expires_at: Option<i64>,
    /// The account that may assume it, if not this one.
    trust_domain_id: Option<String>,
    #[serde(skip)]
    created: i64,
}

impl Agency {
    fn trusts<'a>(&'a self, cloud: &'a Cloud) -> &'a str {
        self.trust_domain_id.as_deref().unwrap_or(&cloud.account_id)
    }

    fn describe(&self, cloud: &Cloud) -> Value {
        json!({
            "id": stable_id("agency", &self.name), "name": self.name, "description": "", "domain_id": cloud.account_id,
            "trust_domain_id": self.trusts(cloud),
            "trust_domain_name": if self.trusts(cloud) == cloud.account_id { ACCOUNT_NAME } else { "another-account" },
            "duration": if self.expires_at.is_some() { "ONEDAY" } else { "FOREVER" },
            "expire_time": self.expires_at.map(zoneless_time), "create_time": zoneless_time(self.created),
        })
    }
}

pub(in crate::huawei) fn create(cloud: &mut Cloud, agency: Agency) -> Value {
    cloud.iam.agencies.insert(agency.name.clone(), Agency { created: cloud.now, ..agency });
    json!({})
}

pub(super) fn check_assumable(cloud: &Cloud, name: &str) -> Result<(), Refusal> {
    let agency = cloud.iam.agencies.get(name);
    let agency = agency.ok_or_else(|| Refusal::new(404, NOT_FOUND, format!("Could not find agency: {name}.")))?;
    ensure(agency.trusts(cloud) == cloud.account_id, 403, FORBIDDEN, "the agency trusts another account")?;
    ensure(agency.expires_at.is_none_or(|end| cloud.now < end), 403, FORBIDDEN, "the agency has expired")
}

pub(in crate::huawei) fn list(cloud: &mut Cloud, call: &Call) -> Answer {
    let caller = auth::in_account(cloud, call)?;
    auth::permit(cloud, &caller, Role::SecurityAdministrator, "iam:agencies:listAgencies")?;
    let query = |name| call.query.get(name);
    ensure(query("domain_id") == Some(&cloud.account_id), 400, BAD_PARAMETER, "domain_id must be this account")?;
    let (skip, take) = match (query("page").map(str::parse::<usize>), query("per_page").map(str::parse)) {
        (None, None) => (0, UNPAGED),
        (Some(Ok(page @ 1..)), Some(Ok(size @ 1..=500))) => ((page - 1).saturating_mul(size), size),
        _ => return Err(Refusal::new(400, BAD_PARAMETER, "page (from 1) and per_page (1 to 500) go together")),
    };
    let wanted = |agency: &&Agency| {
        query("name").is_none_or(|name| name == agency.name)
            && query("trust_domain_id").is_none_or(|id| id == agency.trusts(cloud))
    };
    let page = cloud.iam.agencies.values().filter(wanted).skip(skip).take(take);
    Ok(web::json(200, &json!({ "agencies": page.map(|agency| agency.describe(cloud)).collect::<Value>() })))
}
