//! Reads, creates, changes and deletes identity providers, their protocol and mappings.

use serde_json::{Value, json};

use super::body::{administrator, already_exists, no_content, not_found, read_body};
use super::directory::listing;
use super::quotas::{require_room, rules_in};
use crate::huawei::api::{ApiError, ApiResult, no_such_api};
use crate::huawei::context::Context;
use crate::huawei::federation::{Federation, IdentityProvider, SsoType};
use crate::huawei::iam::state::Iam;
use crate::web::{self, Request};

/// `path` is what follows `OS-FEDERATION`.
pub(super) fn route(
    iam: &mut Iam,
    federation: &mut Federation,
    context: &Context,
    request: &Request,
    path: &[&str],
) -> ApiResult {
    administrator(iam, context, request)?;
    match path {
        _ if request.method == "DELETE" => delete(federation, path),
        ["identity_providers"] if request.method == "GET" => Ok(listing(
            "identity_providers",
            federation
                .providers
                .iter()
                .map(|(id, provider)| describe(id, provider)),
        )),
        ["identity_providers", id] => provider(federation, request, id),
        ["identity_providers", id, "protocols", "saml"] => protocol(federation, request, id),
        ["mappings", id] => mapping(federation, context, request, id),
        _ => Err(no_such_api()),
    }
}

/// PUT only creates, and every other method needs the object. Returns the status of success.
fn status(request: &Request, exists: bool, id: &str) -> Result<u16, ApiError> {
    match (request.method.as_str(), exists) {
        ("PUT", false) => Ok(201),
        ("PUT", true) => Err(already_exists(id)),
        ("GET" | "PATCH", true) => Ok(200),
        ("GET" | "PATCH", false) => Err(not_found("object", id)),
        _ => Err(no_such_api()),
    }
}

fn provider(federation: &mut Federation, request: &Request, id: &str) -> ApiResult {
    let status = status(request, federation.providers.contains_key(id), id)?;
    let mut provider: IdentityProvider = federation.providers.get(id).cloned().unwrap_or_default();
    if request.method != "GET" {
        let body = read_body(request)?;
        match (body.optional_text("identity_provider.sso_type")?, status) {
            (None, _) | (Some("virtual_user_sso"), 201) => {}
            (Some("iam_user_sso"), 201) => provider.sso_type = SsoType::IamUser,
            _ => return Err(body.invalid("sso_type", "is unknown, or cannot be changed")),
        }
        provider.is_enabled = body
            .get("identity_provider.enabled")
            .map_or(provider.is_enabled, |enabled| enabled == true);
        if let Some(text) = body.optional_text("identity_provider.description")? {
            provider.description = text.to_owned();
        }
    }
    require_room(
        "idp",
        federation.providers.len() + usize::from(status == 201),
    )?;
    let described = describe(id, &provider);
    federation.providers.insert(id.to_owned(), provider);
    Ok(web::json(status, &json!({"identity_provider": described})))
}

fn describe(id: &str, provider: &IdentityProvider) -> Value {
    let sso_type = match provider.sso_type {
        SsoType::VirtualUser => "virtual_user_sso",
        SsoType::IamUser => "iam_user_sso",
    };
    json!({
        "id": id,
        "sso_type": sso_type,
        "enabled": provider.is_enabled,
        "description": provider.description,
    })
}

fn delete(federation: &mut Federation, path: &[&str]) -> ApiResult {
    let was_there = match path {
        ["identity_providers", id] => federation.providers.remove(*id).is_some(),
        ["identity_providers", id, "protocols", "saml"] => federation
            .providers
            .get_mut(*id)
            .is_some_and(|provider| provider.protocol.take().is_some()),
        ["mappings", id] => federation.mappings.remove(*id).is_some(),
        _ => return Err(no_such_api()),
    };
    was_there
        .then(no_content)
        .ok_or_else(|| not_found("object", &path.join("/")))
}

fn protocol(federation: &mut Federation, request: &Request, id: &str) -> ApiResult {
    let provider = federation
        .providers
        .get_mut(id)
        .ok_or_else(|| not_found("identity provider", id))?;
    let status = status(request, provider.protocol.is_some(), "saml")?;
    if request.method != "GET" {
        let body = read_body(request)?;
        let mapping_id = body.optional_text("protocol.mapping_id")?;
        if mapping_id.is_some_and(|id| !federation.mappings.contains_key(id)) {
            return Err(body.invalid("mapping_id", "is unknown"));
        }
        provider.protocol = Some(mapping_id.unwrap_or_default().to_owned());
    }
    Ok(web::json(
        status,
        &json!({"protocol": {"id": "saml", "mapping_id": provider.protocol}}),
    ))
}

fn mapping(
    federation: &mut Federation,
    context: &Context,
    request: &Request,
    id: &str,
) -> ApiResult {
    let status = status(request, federation.mappings.contains_key(id), id)?;
    if request.method != "GET" {
        let body = read_body(request)?;
        match body.get("mapping.rules") {
            Some(Value::Array(rules)) if !rules.is_empty() => {
                let others = federation.mappings.iter().filter(|(other, _)| *other != id);
                require_room(
                    "mapping",
                    rules_in(others.map(|(_, rules)| rules)) + rules.len(),
                )?;
                federation.mappings.insert(id.to_owned(), json!(rules))
            }
            _ => return Err(body.invalid("mapping.rules", "must be a list, and not empty")),
        };
    }
    let mut rules = federation.mappings.get(id).cloned().unwrap_or_default();
    for rule in rules
        .as_array_mut()
        .into_iter()
        .flatten()
        .filter(|_| context.switches.groups_rule_has_name)
    {
        if let Some(groups) = rule.pointer_mut("/local/0/groups") {
            *groups = json!({"name": groups});
        }
    }
    Ok(web::json(
        status,
        &json!({"mapping": {"id": id, "rules": rules}}),
    ))
}
