//! Lists, creates, changes and deletes permanent access keys.

use serde_json::json;

use super::body::{no_content, read_body};
use crate::clock::iam_time;
use crate::huawei::api::{ApiError, ApiResult, no_such_api};
use crate::huawei::context::Context;
use crate::huawei::iam::access_keys::{AccessKey, NewKey};
use crate::huawei::iam::auth::authenticate_in_account;
use crate::huawei::iam::codes::NOT_FOUND;
use crate::huawei::iam::principal::Principal;
use crate::huawei::iam::state::Iam;
use crate::huawei::iam::users::{Role, Users};
use crate::web::{self, Request};

pub(super) fn collection(iam: &mut Iam, context: &Context, request: &Request) -> ApiResult {
    let caller = authenticate_in_account(iam, context, request)?;
    match request.method.as_str() {
        "GET" => list(iam, request, &caller),
        "POST" => create(iam, context, request, &caller),
        _ => Err(no_such_api()),
    }
}

pub(super) fn item(iam: &mut Iam, context: &Context, request: &Request, access: &str) -> ApiResult {
    let caller = authenticate_in_account(iam, context, request)?;
    let Some(key) = iam.access_keys.get_mut(access) else {
        let reason = format!("Could not find credential: {access}.");
        return Err(ApiError::new(404, NOT_FOUND, reason));
    };
    authorise(&iam.users, &caller, &key.user)?;
    match request.method.as_str() {
        "GET" => {
            let mut described = key.describe();
            described.insert("last_use_time".into(), iam_time(key.last_used).into());
            Ok(web::json(200, &json!({ "credential": described })))
        }
        "PUT" => {
            update(key, request)?;
            iam.tokens.revoke_all_of(&key.user);
            Ok(web::json(200, &json!({ "credential": key.describe() })))
        }
        "DELETE" => {
            iam.tokens.revoke_all_of(&key.user);
            iam.access_keys.remove(access);
            Ok(no_content())
        }
        _ => Err(no_such_api()),
    }
}

fn list(iam: &Iam, request: &Request, caller: &Principal) -> ApiResult {
    let user = match request.query.get("user_id") {
        Some(id) => iam.users.name_of(id)?,
        None => caller.name().to_owned(),
    };
    authorise(&iam.users, caller, &user)?;
    let keys = iam.access_keys.describe_all_of(&user);
    Ok(web::json(200, &json!({ "credentials": keys })))
}

fn create(iam: &mut Iam, context: &Context, request: &Request, caller: &Principal) -> ApiResult {
    let body = read_body(request)?;
    let user = iam.users.name_of(body.text("credential.user_id")?)?;
    authorise(&iam.users, caller, &user)?;
    let description = body.optional_text("credential.description")?;
    let new = NewKey {
        user: user.clone(),
        access: None,
        secret: None,
        description: description.unwrap_or_default().to_owned(),
    };
    let mut key = AccessKey::new(new, context.now);
    key.delay(context);
    let described = iam.access_keys.add(context, key)?;
    iam.tokens.revoke_all_of(&user);
    Ok(web::json(201, &json!({ "credential": described })))
}

fn update(key: &mut AccessKey, request: &Request) -> Result<(), ApiError> {
    let body = read_body(request)?;
    let description = body.optional_text("credential.description")?;
    match body.optional_text("credential.status")? {
        None => {}
        Some("active") => key.active = true,
        Some("inactive") => key.active = false,
        Some(_) => return Err(body.invalid("credential.status", "must be active or inactive")),
    }
    if let Some(description) = description {
        key.description = description.to_owned();
    }
    Ok(())
}

/// Users manage their own keys, and an administrator manages anyone's.
fn authorise(users: &Users, caller: &Principal, owner: &str) -> Result<(), ApiError> {
    if caller.is_user(owner) {
        return Ok(());
    }
    users.require_role(caller, Role::SecurityAdministrator, "iam:credentials:*")
}
