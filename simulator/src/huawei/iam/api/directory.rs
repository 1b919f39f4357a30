//! Lists, creates, changes and deletes groups, users and policies.

use serde_json::{Value, json};

use super::body::{administrator, already_exists, description, no_content, not_found, read_body};
use super::quotas::require_room;
use crate::crypto::{random_id, stable_id};
use crate::huawei::api::{ApiError, ApiResult, JsonBody, ensure, no_such_api};
use crate::huawei::context::Context;
use crate::huawei::iam::account::PROJECTS;
use crate::huawei::iam::codes::BAD_PARAMETER;
use crate::huawei::iam::directory::system_policies;
use crate::huawei::iam::state::Iam;
use crate::huawei::iam::users::user_id;
use crate::web::{self, Request};

const POLICY_CHARS: usize = 6144;
const AGENCIES_IN_A_POLICY: usize = 20;

pub(super) fn route(
    iam: &mut Iam,
    context: &Context,
    request: &Request,
    path: &[&str],
) -> ApiResult {
    administrator(iam, context, request)?;
    let is_wanted = |object: &Value| {
        request
            .query
            .get("name")
            .is_none_or(|name| object.get("name") == Some(&json!(name)))
    };
    match (request.method.as_str(), path) {
        ("GET", ["v3", "groups"]) => Ok(listing(
            "groups",
            iam.directory
                .groups
                .values()
                .filter(|group| is_wanted(group))
                .cloned(),
        )),
        ("POST", ["v3", "groups"]) => create_group(iam, &read_body(request)?),
        ("PATCH", ["v3", "groups", id]) => describe_group(iam, id, &read_body(request)?),
        ("PUT", ["v3", "groups", group, "users", user]) => add_member(iam, group, user),
        ("GET", ["v3", "groups", group, "users"]) => {
            let is_member = |user: &Value| {
                let id = user.get("id").and_then(Value::as_str).unwrap_or_default();
                iam.directory
                    .members
                    .contains(&((*group).to_owned(), id.to_owned()))
            };
            Ok(listing("users", iam.users.describe_all().filter(is_member)))
        }
        ("GET", ["v3", "users"]) => {
            Ok(listing("users", iam.users.describe_all().filter(is_wanted)))
        }
        ("GET", ["v3", "users", id, "groups"]) => {
            let own = iam.directory.members.iter().filter(|(_, user)| user == id);
            Ok(listing(
                "groups",
                own.filter_map(|(group, _)| iam.directory.groups.get(group).cloned()),
            ))
        }
        ("POST", ["v3.0", "OS-USER", "users"]) => create_user(iam, context, &read_body(request)?),
        ("PUT", ["v3.0", "OS-USER", "users", id]) => {
            let name = iam.users.name_of(id)?;
            iam.users
                .set_description(&name, read_body(request)?.text("user.description")?);
            Ok(web::json(200, &json!({"user": {"id": id, "name": name}})))
        }
        ("GET", ["v3", "roles"]) => {
            let part = request.query.get("display_name").unwrap_or_default();
            let matches = |policy: &Value| {
                policy
                    .get("display_name")
                    .and_then(Value::as_str)
                    .is_some_and(|name| name.contains(part))
            };
            page_of_policies(request, system_policies().filter(matches))
        }
        ("GET", ["v3.0", "OS-ROLE", "roles"]) => {
            page_of_policies(request, iam.directory.custom_policies.values().cloned())
        }
        // IAM is not known to refuse a second policy of one name.
        ("POST", ["v3.0", "OS-ROLE", "roles"]) => {
            require_room("policy", iam.directory.custom_policies.len() + 1)?;
            write_policy(iam, context, &read_body(request)?, &random_id(32), 201)
        }
        ("PATCH", ["v3.0", "OS-ROLE", "roles", id])
            if iam.directory.custom_policies.contains_key(*id) =>
        {
            write_policy(iam, context, &read_body(request)?, id, 200)
        }
        ("GET", ["v3", "roles", id]) => {
            let policy = iam
                .directory
                .policy(id)
                .ok_or_else(|| not_found("role", id))?;
            Ok(web::json(200, &json!({"role": policy})))
        }
        ("GET", ["v3", "projects"]) => Ok(listing(
            "projects",
            PROJECTS
                .iter()
                .map(|project| json!({"id": project.id, "name": project.name})),
        )),
        ("DELETE", ["v3", "groups", id]) => delete_group(iam, id),
        ("DELETE", ["v3", "users", id]) => delete_user(iam, id),
        ("DELETE", ["v3.0", "OS-ROLE", "roles", id]) => delete_policy(iam, id),
        _ => Err(no_such_api()),
    }
}

fn delete_group(iam: &mut Iam, id: &str) -> ApiResult {
    let directory = &mut iam.directory;
    directory
        .groups
        .remove(id)
        .ok_or_else(|| not_found("group", id))?;
    directory.members.retain(|(group, _)| group != id);
    directory.grants.retain(|grant| grant.holder != id);
    Ok(no_content())
}

fn delete_user(iam: &mut Iam, id: &str) -> ApiResult {
    let name = iam.users.name_of(id)?;
    iam.users.remove(&name);
    iam.access_keys.remove_all_of(&name);
    iam.tokens.revoke_all_of(&name);
    iam.directory.members.retain(|(_, user)| user != id);
    Ok(no_content())
}

fn delete_policy(iam: &mut Iam, id: &str) -> ApiResult {
    let is_free = iam.directory.grants.iter().all(|grant| grant.policy != id);
    ensure(is_free, 400, BAD_PARAMETER, "the policy is still granted")?;
    iam.directory
        .custom_policies
        .remove(id)
        .ok_or_else(|| not_found("role", id))?;
    // This one deletion is documented with a status of 200.
    Ok(web::reply(200, "application/json", ""))
}

pub(super) fn listing(key: &str, objects: impl Iterator<Item = Value>) -> web::Response {
    web::json(200, &json!({key: objects.collect::<Value>()}))
}

fn create_group(iam: &mut Iam, body: &JsonBody) -> ApiResult {
    let name = body.text("group.name")?;
    let id = stable_id("group", name);
    if iam.directory.groups.contains_key(&id) {
        return Err(already_exists(name));
    }
    require_room("group", iam.directory.groups.len() + 1)?;
    let group =
        json!({"id": id, "name": name, "description": description(body, "group.description")?});
    iam.directory.groups.insert(id, group.clone());
    Ok(web::json(201, &json!({"group": group})))
}

fn describe_group(iam: &mut Iam, id: &str, body: &JsonBody) -> ApiResult {
    let group = iam
        .directory
        .groups
        .get_mut(id)
        .and_then(Value::as_object_mut)
        .ok_or_else(|| not_found("group", id))?;
    group.insert(
        "description".into(),
        description(body, "group.description")?.into(),
    );
    Ok(web::json(200, &json!({"group": group})))
}

fn add_member(iam: &mut Iam, group: &str, user: &str) -> ApiResult {
    iam.users.name_of(user)?;
    if !iam.directory.groups.contains_key(group) {
        return Err(not_found("group", group));
    }
    iam.directory
        .members
        .insert((group.to_owned(), user.to_owned()));
    Ok(no_content())
}

fn create_user(iam: &mut Iam, context: &Context, body: &JsonBody) -> ApiResult {
    let name = body.text("user.name")?;
    ensure(
        body.text("user.domain_id")? == context.account_id,
        400,
        BAD_PARAMETER,
        "domain_id must be this account",
    )?;
    if iam.users.contains(name) {
        return Err(already_exists(name));
    }
    require_room("user", iam.users.describe_all().count() + 1)?;
    iam.users.insert(name, None, Vec::new());
    iam.users.set_description(
        name,
        body.optional_text("user.description")?.unwrap_or_default(),
    );
    Ok(web::json(
        201,
        &json!({"user": {"id": user_id(name), "name": name}}),
    ))
}

fn page_of_policies(request: &Request, policies: impl Iterator<Item = Value>) -> ApiResult {
    let number = |name| {
        request
            .query
            .get(name)
            .and_then(|text| text.parse::<usize>().ok())
    };
    let (Some(page @ 1..), Some(size @ 1..=300)) = (number("page"), number("per_page")) else {
        return Err(ApiError::new(
            400,
            BAD_PARAMETER,
            "page (from 1) and per_page (1 to 300) are needed",
        ));
    };
    Ok(listing(
        "roles",
        policies.skip((page - 1).saturating_mul(size)).take(size),
    ))
}

fn write_policy(
    iam: &mut Iam,
    context: &Context,
    body: &JsonBody,
    id: &str,
    status: u16,
) -> ApiResult {
    let document = body
        .get("role.policy")
        .ok_or_else(|| body.invalid("role.policy", "is required"))?;
    let (text, refused) = (document.to_string(), &context.switches.refused_action);
    ensure(
        text.len() <= POLICY_CHARS,
        400,
        BAD_PARAMETER,
        "the policy is too long",
    )?;
    ensure(
        refused.is_empty() || !text.contains(refused),
        400,
        BAD_PARAMETER,
        "the policy has an unknown action",
    )?;
    let agencies = document
        .pointer("/Statement/0/Resource/uri")
        .and_then(Value::as_array)
        .map_or(0, Vec::len);
    let fits = agencies <= AGENCIES_IN_A_POLICY || context.switches.policy_takes_many_agencies;
    ensure(fits, 400, "IAM.1037", "the policy has too many resources")?;
    let policy = json!({
        "id": id,
        "name": format!("custom_{id}"),
        "display_name": body.text("role.display_name")?,
        "type": body.text("role.type")?,
        "description": body.text("role.description")?,
        "policy": document,
    });
    iam.directory
        .custom_policies
        .insert(id.to_owned(), policy.clone());
    Ok(web::json(status, &json!({"role": policy})))
}
