//! Lists, creates, changes and deletes the account's agencies.

use serde_json::{Value, json};

use super::body::{
    administers_another_account, administrator, already_exists, description, no_content, not_found,
    read_body,
};
use super::quotas::require_room;
use crate::crypto::random_id;
use crate::huawei::api::{ApiError, ApiResult, ensure};
use crate::huawei::context::Context;
use crate::huawei::iam::agencies::Agency;
use crate::huawei::iam::auth::authenticate_in_account;
use crate::huawei::iam::codes::BAD_PARAMETER;
use crate::huawei::iam::state::Iam;
use crate::huawei::iam::users::Role;
use crate::web::{self, Request};

/// The size of an unpaged answer is not documented. A small one exposes clients that do not page.
const UNPAGED_SIZE: usize = 10;

pub(super) fn list(iam: &mut Iam, context: &Context, request: &Request) -> ApiResult {
    let caller = authenticate_in_account(iam, context, request)?;
    const ACTION: &str = "iam:agencies:listAgencies";
    if !iam.directory.allows(&caller, &[ACTION], None)
        && !administers_another_account(iam, context, &caller)
    {
        iam.users
            .require_role(&caller, Role::SecurityAdministrator, ACTION)?;
    }
    let query = &request.query;
    ensure(
        query.get("domain_id") == Some(&context.account_id),
        400,
        BAD_PARAMETER,
        "domain_id must be this account",
    )?;
    let page = query.get("page").map(str::parse::<usize>);
    let per_page = query.get("per_page").map(str::parse::<usize>);
    let (skipped, size) = match (page, per_page) {
        (None, None) => (0, UNPAGED_SIZE),
        (Some(Ok(page @ 1..)), Some(Ok(size @ 1..=500))) => ((page - 1).saturating_mul(size), size),
        _ => {
            return Err(ApiError::new(
                400,
                BAD_PARAMETER,
                "page (from 1) and per_page (1 to 500) go together",
            ));
        }
    };

    let wanted_name = query.get("name");
    let wanted_account = query.get("trust_domain_id");
    let agencies: Value = iam
        .agencies
        .own(context)
        .filter(|agency| wanted_name.is_none_or(|name| name == agency.name))
        .filter(|agency| wanted_account.is_none_or(|id| id == agency.trusted_account(context)))
        .skip(skipped)
        .take(size)
        .map(|agency| agency.describe(context))
        .collect();
    Ok(web::json(200, &json!({ "agencies": agencies })))
}

pub(super) fn create(iam: &mut Iam, context: &Context, request: &Request) -> ApiResult {
    administrator(iam, context, request)?;
    let body = read_body(request)?;
    let name = body.text("agency.name")?;
    ensure(
        body.text("agency.domain_id")? == context.account_id,
        400,
        BAD_PARAMETER,
        "domain_id must be this account",
    )?;
    if iam.agencies.own(context).any(|agency| agency.name == name) {
        return Err(already_exists(name));
    }
    require_room("agency", iam.agencies.own(context).count() + 1)?;
    let agency = Agency {
        id: random_id(32),
        name: name.to_owned(),
        description: description(&body, "agency.description")?
            .unwrap_or_default()
            .to_owned(),
        trust_domain_id: Some(body.text("agency.trust_domain_id")?.to_owned()),
        unknown_for_calls: context.switches.new_agency_fails_calls,
        ..Agency::default()
    };
    let id = iam.agencies.insert(context, agency);
    Ok(web::json(201, &json!({"agency": {"id": id, "name": name}})))
}

pub(super) fn update(iam: &mut Iam, context: &Context, request: &Request, id: &str) -> ApiResult {
    administrator(iam, context, request)?;
    let agency = iam
        .agencies
        .find_by_id(context, id)
        .ok_or_else(|| not_found("agency", id))?;
    let body = read_body(request)?;
    if let Some(text) = description(&body, "agency.description")? {
        agency.description = text.to_owned();
    }
    if let Some(account) = body.optional_text("agency.trust_domain_id")? {
        agency.trust_domain_id = Some(account.to_owned());
    }
    let shown = json!({"id": id, "description": agency.description});
    Ok(web::json(200, &json!({"agency": shown})))
}

pub(super) fn delete(iam: &mut Iam, context: &Context, request: &Request, id: &str) -> ApiResult {
    administrator(iam, context, request)?;
    iam.agencies
        .find_by_id(context, id)
        .ok_or_else(|| not_found("agency", id))?;
    iam.agencies.remove(|agency| agency.id == id);
    iam.directory.grants.retain(|grant| grant.holder != id);
    Ok(no_content())
}
