//! Finds out who is calling an API.

use super::codes::{FORBIDDEN, NOT_AUTHENTICATED};
use super::principal::Principal;
use super::signing::Authorization;
use super::state::Iam;
use super::tokens::Scope;
use crate::huawei::api::ApiError;
use crate::huawei::checks::require;
use crate::huawei::context::Context;
use crate::web::Request;

pub(super) struct Caller {
    pub(super) principal: Principal,
    /// The scope of the token. A signed request has none.
    scope: Option<Scope>,
}

/// The caller of an API that belongs to the whole account, as IAM's own do.
pub(crate) fn authenticate_in_account(
    iam: &mut Iam,
    context: &Context,
    request: &Request,
) -> Result<Principal, ApiError> {
    let caller = authenticate(iam, context, request)?;
    match caller.scope {
        None | Some(Scope::Account) => Ok(caller.principal),
        Some(Scope::Unscoped) => Err(ApiError::new(
            401,
            NOT_AUTHENTICATED,
            "an unscoped token cannot call this API",
        )),
        Some(Scope::Project) => Err(ApiError::new(
            403,
            FORBIDDEN,
            "this API needs a token scoped to the account",
        )),
    }
}

/// The caller of a regional service.
pub(crate) fn authenticate_in_project(
    iam: &mut Iam,
    context: &Context,
    request: &Request,
    project: &str,
) -> Result<Principal, ApiError> {
    let caller = authenticate(iam, context, request)?;
    if !matches!(caller.scope, None | Some(Scope::Project)) {
        return Err(gateway_refusal("the token has no project"));
    }
    let named_project = request.header("x-project-id");
    if project.is_empty() || named_project.is_some_and(|id| id != project) {
        return Err(gateway_refusal("X-Project-Id is another project"));
    }
    Ok(caller.principal)
}

/// The secret of a working key, for a service that has a signature of its own.
pub(crate) fn secret_of(
    iam: &mut Iam,
    access: &str,
    security_token: Option<&str>,
    now: i64,
) -> Option<String> {
    match security_token {
        Some(token) => iam
            .temporary_keys
            .find(access, token)
            .filter(|key| now < key.expires)
            .map(|key| key.secret.clone()),
        None => iam
            .access_keys
            .get_mut(access)
            .filter(|key| key.active)
            .map(|key| key.secret.clone()),
    }
}

/// Accepts any working key or token.
pub(super) fn authenticate(
    iam: &mut Iam,
    context: &Context,
    request: &Request,
) -> Result<Caller, ApiError> {
    if let Some(header) = request.header("authorization") {
        return match verify_signature(iam, context, request, header) {
            Ok(principal) => Ok(Caller {
                principal,
                scope: None,
            }),
            Err(reason) => Err(gateway_refusal(&reason)),
        };
    }
    let Some(id) = request.header("x-auth-token") else {
        return Err(ApiError::new(
            401,
            NOT_AUTHENTICATED,
            "the request has neither a signature nor X-Auth-Token",
        ));
    };
    let token = iam.tokens.find(id, context.now)?;
    Ok(Caller {
        principal: token.principal.clone(),
        scope: Some(token.scope),
    })
}

fn verify_signature(
    iam: &mut Iam,
    context: &Context,
    request: &Request,
    header: &str,
) -> Result<Principal, String> {
    let now = context.now;
    let authorization =
        Authorization::parse(header).ok_or("the Authorization header is malformed")?;
    if let Some(id) = request.header("x-domain-id") {
        require(id == context.account_id, "X-Domain-Id is another account")?;
    }
    let access = authorization.access;
    let unknown = format!("Get secretKey failed,ak:{access},err:ak not exist");

    if let Some(security_token) = request.header("x-security-token") {
        let key = iam.temporary_keys.find(access, security_token);
        let key = key.ok_or(unknown)?;
        require(now < key.expires, "the security token has expired")?;
        authorization.verify(request, &key.secret, now)?;
        return Ok(key.principal.clone());
    }
    let key = iam.access_keys.get_mut(access).ok_or(&unknown)?;
    require(key.is_known_yet(now), unknown)?;
    require(
        key.active,
        format!("Get secretKey failed,ak:{access},err:ak is inactive"),
    )?;
    authorization.verify(request, &key.secret, now)?;
    key.last_used = now;
    Ok(Principal::User {
        name: key.user.clone(),
    })
}

fn gateway_refusal(reason: &str) -> ApiError {
    let message = format!("Incorrect IAM authentication information: {reason}");
    ApiError::new(401, "APIGW.0301", message)
}

/// The account whose key the request names, if that is one of the others. The signature is checked later.
pub(super) fn other_account_of(iam: &mut Iam, request: &Request) -> Option<String> {
    let access = Authorization::parse(request.header("authorization")?)?.access;
    let id = match request.header("x-security-token") {
        Some(token) => match &iam.temporary_keys.find(access, token)?.principal {
            Principal::Agency { owner, .. } => owner.clone(),
            _ => return None,
        },
        None => iam
            .access_keys
            .get_mut(access)?
            .user
            .strip_prefix("administrator@")?
            .to_owned(),
    };
    iam.other_accounts.0.contains_key(&id).then_some(id)
}
