//! IAM's routes.

mod access_keys;
mod agencies;
mod body;
mod directory;
mod federation;
mod grants;
mod login_tokens;
mod metadata;
mod organization;
mod quotas;
mod security_tokens;
mod tokens;

use super::auth::other_account_of;
use super::state::Iam;
use crate::huawei::api::{ApiResult, ensure, no_such_api};
use crate::huawei::context::Context;
use crate::huawei::federation::Federation;
use crate::huawei::saml::ServiceProvider;
use crate::web::Request;

/// A call that is signed with another account's key is served with that account in the place of ours.
pub(crate) fn route(
    iam: &mut Iam,
    federation: &mut Federation,
    service_provider: &mut ServiceProvider,
    context: &mut Context,
    request: &Request,
    path: &[&str],
) -> ApiResult {
    let other = other_account_of(iam, request);
    let (second, calls) = iam
        .rates
        .entry(other.clone().unwrap_or_default())
        .or_default();
    *calls = if std::mem::replace(second, context.now) == context.now {
        *calls + 1
    } else {
        1
    };
    let limit = context.switches.iam_calls_per_second;
    ensure(
        limit == 0 || *calls <= limit,
        429,
        "IAM.0012",
        "too many requests",
    )?;
    let Some(id) = other else {
        return in_one_account(iam, federation, service_provider, context, request, path);
    };
    let swap_directories = |iam: &mut Iam| {
        if let Some(account) = iam.other_accounts.0.get_mut(&id) {
            std::mem::swap(&mut account.directory, &mut iam.directory);
        }
    };
    let own_id = std::mem::replace(&mut context.account_id, id.clone());
    swap_directories(iam);
    let answer = match path {
        ["v3", "users", ..] | [_, "OS-USER", ..] | ["v1", ..] => Err(no_such_api()),
        _ => in_one_account(
            iam,
            &mut Federation::default(),
            service_provider,
            context,
            request,
            path,
        ),
    };
    swap_directories(iam);
    context.account_id = own_id;
    answer
}

fn in_one_account(
    iam: &mut Iam,
    federation: &mut Federation,
    service_provider: &mut ServiceProvider,
    context: &mut Context,
    request: &Request,
    path: &[&str],
) -> ApiResult {
    match (request.method.as_str(), path) {
        ("POST", ["v3", "auth", "tokens"]) => tokens::create(iam, context, request),
        (
            "GET",
            [
                "v3",
                "auth" | "OS-FEDERATION",
                kind @ ("domains" | "projects"),
            ],
        ) => tokens::list_scopes(iam, context, request, kind),
        ("POST", ["v3.0", "OS-FEDERATION", "tokens"]) => {
            tokens::create_federated(iam, federation, service_provider, context, request)
        }
        ("POST", ["v3.0", "OS-CREDENTIAL", "securitytokens"]) => {
            security_tokens::create(iam, context, request)
        }
        ("POST", ["v3.0", "OS-AUTH", "securitytoken", "logintokens"]) => {
            login_tokens::create(iam, context, request)
        }
        ("GET", ["v3.0", "OS-AGENCY", "agencies"]) => agencies::list(iam, context, request),
        (_, ["v3.0", "OS-CREDENTIAL", "credentials"]) => {
            access_keys::collection(iam, context, request)
        }
        (_, ["v3.0", "OS-CREDENTIAL", "credentials", access]) => {
            access_keys::item(iam, context, request, access)
        }
        (
            _,
            [
                "v3-ext",
                "OS-FEDERATION",
                "identity_providers",
                id,
                "protocols",
                "saml",
                "metadata",
            ],
        ) => metadata::handle(iam, federation, context, request, id),
        ("POST", ["v3.0", "OS-AGENCY", "agencies"]) => agencies::create(iam, context, request),
        ("PUT", ["v3.0", "OS-AGENCY", "agencies", id]) => {
            agencies::update(iam, context, request, id)
        }
        ("DELETE", ["v3.0", "OS-AGENCY", "agencies", id]) => {
            agencies::delete(iam, context, request, id)
        }
        ("GET", ["v3.0", "OS-QUOTA", "domains", id]) if *id == context.account_id => {
            quotas::show(iam, federation, context, request)
        }
        ("GET", ["v3.0", "OS-PERMISSION", "role-assignments"]) => {
            grants::assignments(iam, context, request)
        }
        ("GET", ["v1", "organizations", "accounts"]) => {
            organization::accounts(iam, context, request)
        }
        (_, ["v3", "projects", _, ..] | ["v3.0", "OS-AGENCY", "projects", ..]) => {
            grants::route(iam, context, request, path)
        }
        (_, ["v3", "OS-FEDERATION", rest @ ..]) => {
            federation::route(iam, federation, context, request, rest)
        }
        (_, ["v3", "domains", ..] | [_, "OS-INHERIT" | "OS-AGENCY", "domains", ..]) => {
            grants::route(iam, context, request, path)
        }
        (
            _,
            ["v3", "groups" | "users" | "roles" | "projects", ..]
            | ["v3.0", "OS-USER" | "OS-ROLE", ..],
        ) => directory::route(iam, context, request, path),
        _ => Err(no_such_api()),
    }
}
