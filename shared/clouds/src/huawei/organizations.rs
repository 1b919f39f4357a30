//! Organizations: the accounts that belong together.

use fedbridge_protocol::text::percent;
use serde::Deserialize;
use serde_json::Value;

use super::client::Operation;
use super::error::HuaweiError;
use super::iam::Caller;

const LIST: Operation = Operation::repeatable("list of the organisation's accounts");
const MOST_PAGES: usize = 1000;

#[derive(Deserialize)]
pub struct Member {
    pub id: String,
    pub name: String,
    /// `active`, `suspended` or `pending_closure`.
    pub status: String,
}

/// Only the management account, or an administrator that it has named, may ask. The service's host is beside IAM's.
pub async fn accounts(caller: Caller<'_>, iam_url: &str) -> Result<Vec<Member>, HuaweiError> {
    let start = format!(
        "{}/v1/organizations/accounts?limit=200",
        iam_url.replacen("://iam.", "://organizations.", 1)
    );
    let (mut url, mut accounts) = (start.clone(), Vec::new());
    for _ in 0..MOST_PAGES {
        let response = caller.call_at(LIST, "GET", &url, None).await?;
        for entry in response.list("/accounts")? {
            accounts.push(Member::deserialize(entry).map_err(|_| response.lacks("/accounts/id"))?);
        }
        match response
            .json
            .pointer("/page_info/next_marker")
            .and_then(Value::as_str)
        {
            None | Some("") => return Ok(accounts),
            Some(marker) => url = format!("{start}&marker={}", percent(marker)),
        }
    }
    Err(HuaweiError::Incomplete {
        operation: LIST.name,
        part: "last page",
    })
}
