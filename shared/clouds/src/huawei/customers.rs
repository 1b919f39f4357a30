//! A partner's customers, in Huawei's partner API (BSS).

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::client::{Operation, Success};
use super::error::HuaweiError;
use super::iam::Caller;

const PATH: &str = "/v2/partners/sub-customers";

/// The largest page is unconfirmed, so Huawei may send fewer.
const PAGE_SIZE: usize = 100;
const MOST_STEPS_BACK: u32 = 50;

pub const NAME_TAKEN: &str = "CBC.99000038";
pub const USER_HAS_AN_ACCOUNT: &str = "CBC.99000039";
/// The account is made, and not yet linked to the partner.
pub const LINK_PENDING: &str = "CBC.99000050";

#[derive(Clone, Copy)]
pub struct PartnerApi<'a> {
    pub caller: Caller<'a>,
    pub url: &'a str,
    /// The second-tier reseller whose customers are meant.
    pub reseller: Option<&'a str>,
}

/// The fields have Huawei's own names.
#[derive(Clone, Debug, Deserialize)]
pub struct Customer {
    pub customer_id: String,
    pub account_name: String,
    pub xaccount_id: Option<String>,
    pub xaccount_type: Option<String>,
    /// What is only shown. A surprise in its form must not hide the customer.
    #[serde(flatten)]
    details: Map<String, Value>,
}

#[derive(Serialize)]
pub struct NewCustomer<'a> {
    pub xaccount_id: &'a str,
    pub xaccount_type: &'a str,
    pub domain_name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub domain_area: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub is_close_market_ms: Option<&'a str>,
}

#[derive(Clone, Copy)]
pub enum Filter<'a> {
    All,
    AccountId(&'a str),
    /// It also finds longer names.
    Name(&'a str),
}

const UNORDERED: HuaweiError = HuaweiError::Incomplete {
    operation: "customer list",
    part: "order that lasts from page to page",
};

struct CustomerPage {
    customers: Vec<Customer>,
    total: usize,
}

/// Pages are asked for by position, so a customer who leaves meanwhile moves a later one to a page that has been read.
/// Each page therefore begins with the last customer of the one before, and where it does not, the walk steps back.
pub struct Pages<'a> {
    api: PartnerApi<'a>,
    filter: Filter<'a>,
    seen: HashSet<String>,
    /// Absent after the last page.
    offset: Option<usize>,
    overlaps: bool,
    total: usize,
    least_total: usize,
    steps_back: u32,
}

impl Customer {
    pub fn name(&self) -> Option<String> {
        self.detail("customer")
    }

    pub fn linked_at(&self) -> Option<String> {
        self.detail("associated_on")
    }

    pub fn is_verified(&self) -> Option<bool> {
        self.detail("verified_status").map(|status| status == "2")
    }

    pub fn is_frozen(&self) -> Option<bool> {
        self.detail("is_frozen").map(|flag| flag != "0")
    }

    fn detail(&self, name: &str) -> Option<String> {
        match self.details.get(name)? {
            Value::String(text) => Some(text.clone()),
            Value::Number(number) => Some(number.to_string()),
            _ => None,
        }
    }
}

impl Pages<'_> {
    /// The customers of the next page that no earlier one had.
    pub async fn next(&mut self) -> Result<Option<Vec<Customer>>, HuaweiError> {
        while let Some(offset) = self.offset {
            let CustomerPage {
                mut customers,
                total,
            } = self.api.page(self.filter, offset).await?;
            let is_joined = match self.overlaps {
                true => customers
                    .first()
                    .is_some_and(|first| self.seen.contains(&first.customer_id)),
                false => total >= self.total,
            };
            (self.total, self.least_total) = (total, total.min(self.least_total));
            if offset > 0 && !is_joined {
                self.steps_back += 1;
                if self.steps_back > MOST_STEPS_BACK {
                    return Err(UNORDERED);
                }
                (self.offset, self.overlaps) = (Some(offset.saturating_sub(PAGE_SIZE / 2)), true);
                continue;
            }
            // With pages of one there is no room for that, and only the total shows a change.
            self.overlaps = customers.len() > 1;
            let end = offset + customers.len();
            self.offset = (end < total).then(|| end - usize::from(self.overlaps));
            customers.retain(|customer| self.seen.insert(customer.customer_id.clone()));
            return Ok(Some(customers));
        }
        match self.seen.len() < self.least_total {
            true => Err(UNORDERED),
            false => Ok(None),
        }
    }

    pub fn total(&self) -> usize {
        self.total
    }
}

impl<'a> PartnerApi<'a> {
    /// Huawei cannot undo this, so it is never sent twice.
    pub async fn create(self, new: &NewCustomer<'_>) -> Result<Customer, HuaweiError> {
        let response = self
            .post(
                Operation::once("customer creation"),
                "",
                self.for_reseller(json!(new)),
            )
            .await?;
        // Only the international site may repeat these.
        let echo = |pointer, sent: &str| Some(response.text(pointer).unwrap_or(sent).to_owned());
        Ok(Customer {
            customer_id: response.text("/domain_id")?.to_owned(),
            account_name: response.text("/domain_name")?.to_owned(),
            xaccount_id: echo("/xaccount_id", new.xaccount_id),
            xaccount_type: echo("/xaccount_type", new.xaccount_type),
            details: Map::new(),
        })
    }

    pub fn pages(self, filter: Filter<'a>) -> Pages<'a> {
        Pages {
            api: self,
            filter,
            seen: HashSet::new(),
            offset: Some(0),
            overlaps: false,
            total: 0,
            least_total: usize::MAX,
            steps_back: 0,
        }
    }

    async fn page(self, filter: Filter<'_>, offset: usize) -> Result<CustomerPage, HuaweiError> {
        let body = match filter {
            Filter::All => json!({"offset": offset, "limit": PAGE_SIZE}),
            Filter::AccountId(id) => {
                json!({"offset": offset, "limit": PAGE_SIZE, "customer_id": id})
            }
            Filter::Name(name) => {
                json!({"offset": offset, "limit": PAGE_SIZE, "account_name": name})
            }
        };
        let response = self
            .post(
                Operation::repeatable("customer list"),
                "/query",
                self.for_reseller(body),
            )
            .await?;
        let total = response
            .json
            .get("count")
            .and_then(Value::as_u64)
            // What an empty list looks like is unconfirmed.
            .or(
                (offset == 0 && response.json.get("customer_infos") == Some(&json!([])))
                    .then_some(0),
            )
            .ok_or_else(|| response.lacks("/count"))? as usize;
        if offset >= total {
            return Ok(CustomerPage {
                customers: Vec::new(),
                total,
            });
        }
        let listed = response
            .list("/customer_infos")?
            .iter()
            .map(Customer::deserialize)
            .collect::<Result<Vec<_>, _>>();
        match listed {
            Ok(customers) if !customers.is_empty() => Ok(CustomerPage { customers, total }),
            _ => Err(response.lacks("/customer_infos")),
        }
    }

    fn for_reseller(self, mut body: Value) -> Value {
        if let (Some(reseller), Some(fields)) = (self.reseller, body.as_object_mut()) {
            fields.insert("indirect_partner_id".into(), reseller.into());
        }
        body
    }

    async fn post(
        self,
        operation: Operation,
        path: &str,
        body: Value,
    ) -> Result<Success, HuaweiError> {
        self.caller
            .call_at(
                operation,
                "POST",
                &format!("{}{PATH}{path}", self.url),
                Some(&body),
            )
            .await
    }
}
