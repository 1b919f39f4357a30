//! Who is calling an API, and whether they may.

use super::signing::Signed;
use super::tokens::{self, Scope};
use super::users::Role;
use super::{FORBIDDEN, NOT_AUTHENTICATED, Principal};
use crate::huawei::api::{Refusal, ensure};
use crate::huawei::{Cloud, require};
use crate::web::Call;

/// The caller, and the scope of their token. A signed request has no scope.
pub(super) fn identify(cloud: &mut Cloud, call: &Call) -> Result<(Principal, Option<Scope>), Refusal> {
    if let Some(header) = call.header("authorization") {
        let refuse = |why| Refusal::new(401, "APIGW.0301", format!("Incorrect IAM authentication information: {why}"));
        return Ok((signer(cloud, call, header).map_err(refuse)?, None));
    }
    let id = call.header("x-auth-token");
    let id = id.ok_or(Refusal::new(401, NOT_AUTHENTICATED, "the request has neither a signature nor X-Auth-Token"))?;
    let token = tokens::find(cloud, id)?;
    Ok((token.principal.clone(), Some(token.scope)))
}

fn signer(cloud: &mut Cloud, call: &Call, header: &str) -> Result<Principal, String> {
    let signed = Signed::parse(header).ok_or("the Authorization header is malformed")?;
    let unknown = format!("Get secretKey failed,ak:{},err:ak not exist", signed.access);
    require(call.header("x-domain-id").is_none_or(|id| id == cloud.account_id), "X-Domain-Id is another account")?;

    // Without its security token a temporary key is simply not found.
    if let Some(token) = call.header("x-security-token") {
        let key = cloud.iam.temporary_keys.get(signed.access).filter(|key| key.token == token).ok_or(unknown)?;
        require(cloud.now < key.expires, "the security token has expired")?;
        signed.verify(call, &key.secret, cloud.now)?;
        return Ok(key.principal.clone());
    }
    let key = cloud.iam.keys.iter_mut().find(|key| key.access == signed.access).ok_or(&unknown)?;
    require(key.is_known_yet(cloud.now), unknown)?;
    require(key.active, format!("Get secretKey failed,ak:{},err:ak is inactive", signed.access))?;
    signed.verify(call, &key.secret, cloud.now)?;
    key.last_used = cloud.now;
    Ok(Principal::User { name: key.user.clone() })
}

/// The caller of one of IAM's own APIs.
pub(in crate::huawei) fn in_account(cloud: &mut Cloud, call: &Call) -> Result<Principal, Refusal> {
    let (principal, scope) = identify(cloud, call)?;
    ensure(scope != Some(Scope::Unscoped), 401, NOT_AUTHENTICATED, "an unscoped token cannot call this API")?;
    ensure(scope != Some(Scope::Project), 403, FORBIDDEN, "this API needs a token scoped to the account")?;
    Ok(principal)
}

/// The caller of a regional service.
pub(in crate::huawei) fn in_project(cloud: &mut Cloud, call: &Call, project: &str) -> Result<Principal, Refusal> {
    let (principal, scope) = identify(cloud, call)?;
    let scoped = matches!(scope, None | Some(Scope::Project));
    ensure(scoped, 401, "APIGW.0301", "Incorrect IAM authentication information: the token has no project")?;
    let agrees = !project.is_empty() && call.header("x-project-id").is_none_or(|id| id == project);
    ensure(agrees, 401, "APIGW.0301", "Incorrect IAM authentication information: X-Project-Id is another project")?;
    Ok(principal)
}

pub(super) fn permit(cloud: &Cloud, caller: &Principal, role: Role, action: &str) -> Result<(), Refusal> {
    let holds = cloud.iam.users.iter().any(|(name, user)| caller.is_user(name) && user.roles.contains(&role));
    ensure(holds, 403, FORBIDDEN, &format!("Policy doesn't allow {action} to be performed."))
}
