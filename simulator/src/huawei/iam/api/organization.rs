//! Organizations' list of accounts.

use serde_json::json;

use super::body::administrator;
use crate::huawei::api::ApiResult;
use crate::huawei::context::{ACCOUNT_NAME, Context};
use crate::huawei::iam::state::Iam;
use crate::web::{self, Request};

/// Smaller than any `limit`, to expose clients that do not page.
const PAGE_SIZE: usize = 25;

pub(super) fn accounts(iam: &mut Iam, context: &Context, request: &Request) -> ApiResult {
    administrator(iam, context, request)?;
    let own = json!({"id": context.account_id, "name": ACCOUNT_NAME, "status": "active"});
    let all = [own].into_iter().chain(
        iam.other_accounts
            .0
            .values()
            .map(|account| account.describe()),
    );
    let start: usize = request
        .query
        .get("marker")
        .and_then(|marker| marker.parse().ok())
        .unwrap_or_default();
    let page: Vec<_> = all.skip(start).take(PAGE_SIZE).collect();
    let next = (page.len() == PAGE_SIZE).then(|| (start + PAGE_SIZE).to_string());
    Ok(web::json(
        200,
        &json!({"accounts": page, "page_info": {"next_marker": next}}),
    ))
}
