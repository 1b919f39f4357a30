//! What IAM's requests have in common.

use crate::huawei::api::{ApiError, JsonBody, ensure};
use crate::huawei::context::{ACCOUNT_NAME, Context};
use crate::huawei::iam::auth::authenticate_in_account;
use crate::huawei::iam::codes::{BAD_BODY, NOT_FOUND};
use crate::huawei::iam::principal::Principal;
use crate::huawei::iam::state::Iam;
use crate::huawei::iam::users::Role;
use crate::web::{self, Request, Response};

pub(super) fn read_body(request: &Request) -> Result<JsonBody, ApiError> {
    let fits = (1..=32 * 1024).contains(&request.body.len());
    ensure(fits, 400, "IAM.1101", "the body is empty or over 32 KB")?;
    JsonBody::read(request, BAD_BODY)
}

/// The one entry of `auth.identity.methods`.
pub(super) fn auth_method(body: &JsonBody) -> Option<&str> {
    match body.get("auth.identity.methods")?.as_array()?.as_slice() {
        [method] => method.as_str(),
        _ => None,
    }
}

/// Whether the body names this account, in the field `{prefix}id` or else in `{prefix}name`.
pub(super) fn names_account(
    context: &Context,
    body: &JsonBody,
    prefix: &str,
) -> Result<bool, ApiError> {
    Ok(match body.optional_text(&format!("{prefix}id"))? {
        Some(id) => id == context.account_id,
        None => body.text(&format!("{prefix}name"))? == ACCOUNT_NAME,
    })
}

pub(super) fn administrator(
    iam: &mut Iam,
    context: &Context,
    request: &Request,
) -> Result<(), ApiError> {
    let caller = authenticate_in_account(iam, context, request)?;
    if administers_another_account(iam, context, &caller) {
        return Ok(());
    }
    iam.users
        .require_role(&caller, Role::SecurityAdministrator, "iam:*:*")
}

pub(super) fn administers_another_account(
    iam: &Iam,
    context: &Context,
    caller: &Principal,
) -> bool {
    iam.other_accounts
        .0
        .get(&context.account_id)
        .is_some_and(|account| match caller {
            Principal::Agency { name, .. } => account.setup_agency.as_ref() == Some(name),
            caller => caller.is_user(&account.administrator()),
        })
}

/// IAM counts its bytes.
pub(super) fn description<'a>(
    body: &'a JsonBody,
    field: &str,
) -> Result<Option<&'a str>, ApiError> {
    match body.optional_text(field)? {
        Some(text) if text.len() > 255 => Err(body.invalid(field, "is over 255 bytes")),
        text => Ok(text),
    }
}

pub(super) fn no_content() -> Response {
    web::reply(204, "application/json", "")
}

pub(super) fn not_found(what: &str, id: &str) -> ApiError {
    ApiError::new(404, NOT_FOUND, format!("Could not find {what}: {id}."))
}

pub(super) fn already_exists(name: &str) -> ApiError {
    ApiError::new(409, "IAM.0005", format!("{name} exists already"))
}
