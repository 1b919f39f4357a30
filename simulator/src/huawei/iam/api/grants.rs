//! Lists, grants and revokes the policies of a group or an agency.

use serde_json::{Value, json};

use super::body::{administrator, no_content, not_found};
use super::directory::listing;
use crate::huawei::api::{ApiResult, ensure, no_such_api};
use crate::huawei::context::Context;
use crate::huawei::iam::codes::BAD_PARAMETER;
use crate::huawei::iam::directory::Grant;
use crate::huawei::iam::state::Iam;
use crate::web::Request;

pub(super) fn route(
    iam: &mut Iam,
    context: &Context,
    request: &Request,
    path: &[&str],
) -> ApiResult {
    administrator(iam, context, request)?;
    let mut project = None;
    let (is_inherited, account, kind, holder, rest) = match path {
        [
            "v3",
            "OS-INHERIT",
            "domains",
            account,
            kind @ "groups",
            id,
            "roles",
            rest @ ..,
            "inherited_to_projects",
        ]
        | [
            "v3.0",
            "OS-INHERIT",
            "domains",
            account,
            kind @ "agencies",
            id,
            "roles",
            rest @ ..,
            "inherited_to_projects",
        ] => (true, *account, *kind, *id, rest),
        [
            "v3",
            "domains",
            account,
            kind @ "groups",
            id,
            "roles",
            rest @ ..,
        ]
        | [
            "v3.0",
            "OS-AGENCY",
            "domains",
            account,
            kind @ "agencies",
            id,
            "roles",
            rest @ ..,
        ] => (false, *account, *kind, *id, rest),
        [
            "v3",
            "projects",
            own,
            kind @ "groups",
            id,
            "roles",
            rest @ ..,
        ]
        | [
            "v3.0",
            "OS-AGENCY",
            "projects",
            own,
            kind @ "agencies",
            id,
            "roles",
            rest @ ..,
        ] => {
            project = Some((*own).to_owned());
            (false, context.account_id.as_str(), *kind, *id, rest)
        }
        _ => return Err(no_such_api()),
    };
    let is_known = match kind {
        "groups" => iam.directory.groups.contains_key(holder),
        _ => iam.agencies.find_by_id(context, holder).is_some(),
    };
    if account != context.account_id || !is_known {
        return Err(not_found("holder", holder));
    }
    let directory = &mut iam.directory;
    match (request.method.as_str(), rest) {
        ("GET", []) => {
            let own = directory.grants.iter().filter(|grant| {
                grant.holder == holder
                    && grant.is_inherited == is_inherited
                    && grant.project == project
            });
            let policies = own.filter_map(|grant| directory.policy(&grant.policy));
            if is_inherited && !directory.groups.contains_key(holder) {
                // This one list has no display names.
                let brief =
                    |policy: Value| json!({"id": policy.get("id"), "name": policy.get("name")});
                return Ok(listing("roles", policies.map(brief)));
            }
            Ok(listing("roles", policies))
        }
        (method @ ("PUT" | "DELETE"), [policy]) => {
            directory
                .policy(policy)
                .ok_or_else(|| not_found("role", policy))?;
            let grant = Grant {
                holder: holder.to_owned(),
                policy: (*policy).to_owned(),
                is_inherited,
                project,
            };
            if method == "PUT" {
                directory.grants.insert(grant);
            } else if !directory.grants.remove(&grant) {
                return Err(not_found("grant", policy));
            }
            Ok(no_content())
        }
        _ => Err(no_such_api()),
    }
}

/// Every group's or agency's grants in one scope.
pub(super) fn assignments(iam: &mut Iam, context: &Context, request: &Request) -> ApiResult {
    administrator(iam, context, request)?;
    let query = &request.query;
    let number = |name| {
        query
            .get(name)
            .and_then(|text| text.parse::<usize>().ok())
            .unwrap_or_default()
    };
    let (page, size) = (number("page"), number("per_page"));
    let is_sound =
        query.get("domain_id") == Some(&context.account_id) && page > 0 && (1..=50).contains(&size);
    ensure(
        is_sound,
        400,
        BAD_PARAMETER,
        "domain_id, page (from 1) and per_page (1 to 50) are needed",
    )?;
    let describe = |grant: &Grant| {
        let subject = if iam.directory.groups.contains_key(&grant.holder) {
            "group"
        } else {
            "agency"
        };
        let (scope, place) = grant
            .project
            .as_ref()
            .map_or(("domain", &context.account_id), |project| {
                ("project", project)
            });
        let is_wanted = query.get("subject") == Some(subject)
            && query.get("scope") == Some(scope)
            && (query.get("is_inherited") == Some("true")) == grant.is_inherited;
        is_wanted.then(|| {
            json!({
                subject: {"id": grant.holder},
                "role": {"id": grant.policy},
                "scope": {scope: {"id": place}},
                "is_inherited": grant.is_inherited,
            })
        })
    };
    let all = iam.directory.grants.iter().filter_map(describe);
    Ok(listing(
        "role_assignments",
        all.skip((page - 1).saturating_mul(size)).take(size),
    ))
}
