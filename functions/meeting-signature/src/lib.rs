//! Signs the bearer of a token in to Huawei Cloud Meeting, as that user and nobody else.
//!
//! **This crate is internal:** its Rust interface may change in any release.

use async_trait::async_trait;
use fedbridge_shared::error::Quoted;
use fedbridge_shared::identity::User;
use fedbridge_shared::keys::Secret;
use fedbridge_shared::meeting::Subject;
use fedbridge_shared::runtime::huawei::meeting::{AccessToken, app_auth};
use fedbridge_shared::runtime::{Call, Handler};
use fedbridge_shared::settings::{Meeting, Scope};
use fedbridge_shared::web::{Function, JsonBody, Request, Response, Route};
use fedbridge_shared::{Code, Refusal, saml};
use serde_json::{Value, json};

pub struct MeetingSignature;

#[async_trait]
impl Handler for MeetingSignature {
    fn function(&self) -> Function {
        Function::MeetingSignature
    }

    async fn handle(&self, call: &Call<'_>, route: Route, _: &str, request: &Request) -> Result<Response, Refusal> {
        let meeting = call.settings.meeting.as_ref().ok_or_else(|| Code::NotFound.because("[meeting] is not set"))?;
        let user = call.bearer(request, Scope::Meeting, &[Secret::Meeting]).await?;
        meeting.groups.admit(user.member(), "meeting.groups")?;
        let body = JsonBody::parse(&request.body, &["role", "userId"])?;
        let is_caller = |id: &Value| {
            id.as_str().map_or_else(
                || id.is_number() && user.id().parse().is_ok_and(|own: Value| own == *id),
                |id| id == user.id(),
            )
        };
        if !body.value("userId").is_none_or(is_caller) {
            return Err(Code::NotPermitted.telling("userId must be the token's own user"));
        }
        let (role, corp_id) = (body.text("role")?.unwrap_or("user"), user.text(&call.settings.claims, "corp_id"));
        let subject = subject(meeting, &user, role, corp_id.as_deref().unwrap_or_default())?;
        call.note("role", role);
        subject.corp_id().into_iter().for_each(|id| call.note("corp_id", id));

        let secret = call.ring(&Secret::Meeting).await?;
        if route == Route::MeetingToken {
            // An administrator's role is a shared account, whose entry must not take this user's details.
            let contact = if role == "user" { contact(call, &user) } else { Vec::new() };
            let token = Box::pin(access_token(call, meeting, secret.text()?, &subject, &contact)).await?;
            call.audit_grant("meeting_token");
            return Ok(Response::json(200, &json!({"accessToken": token.token.expose(), "expireTime": token.expires})));
        }
        let signature = subject.sign(&meeting.app_id, secret.text()?, call.now() + meeting.signature_seconds);
        call.audit_grant("meeting_signature");
        let answer = Signed {
            app_id: &meeting.app_id,
            user_id: subject.user_id(),
            corp_id: subject.corp_id(),
            signature: &signature.hex,
            expire_time: signature.expires.0,
            nonce: &signature.nonce,
        };
        Ok(Response::json(200, &answer))
    }
}

#[derive(serde::Serialize)]
#[serde(rename_all = "camelCase")]
struct Signed<'a> {
    app_id: &'a str,
    user_id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    corp_id: Option<&'a str>,
    signature: &'a str,
    expire_time: i64,
    nonce: &'a str,
}

fn subject<'a>(meeting: &Meeting, user: &'a User, role: &str, corp_id: &'a str) -> Result<Subject<'a>, Refusal> {
    match role {
        "user" => Subject::user(meeting.is_provider.then_some(corp_id), user.id()),
        "corp_admin" => {
            meeting.corp_admins.admit(user.member(), "meeting.corp_admin_groups")?;
            if meeting.is_provider { Subject::corp_admin(corp_id) } else { Ok(Subject::OWNER) }
        }
        "provider_admin" if meeting.is_provider => meeting
            .provider_admins
            .admit(user.member(), "meeting.provider_admin_groups")
            .map(|()| Subject::PROVIDER_ADMIN),
        "provider_admin" => Err(Code::NotPermitted.telling("the role provider_admin exists only in provider mode")),
        other => {
            Err(Code::BadRequest.telling(format!("role is {}, not user, corp_admin or provider_admin", Quoted(other))))
        }
    }
}

/// That the old appKey outlives a reset by API is unconfirmed, so after a refusal the stored key is read again.
async fn access_token(
    call: &Call<'_>,
    meeting: &Meeting,
    app_key: &str,
    subject: &Subject<'_>,
    contact: &[(&str, String)],
) -> Result<AccessToken, Refusal> {
    let outcome = app_auth(call, meeting, app_key, subject, contact).await;
    if outcome.as_ref().is_err_and(|error| error.status() == Some(401))
        && let Ok(newer) = call.fetch_ring(&Secret::Meeting, true).await
        && newer.text()? != app_key
    {
        return Ok(app_auth(call, meeting, newer.text()?, subject, contact).await?);
    }
    Ok(outcome?)
}

fn contact(call: &Call<'_>, user: &User) -> Vec<(&'static str, String)> {
    let claim = |name| user.text(&call.settings.claims, name).map(String::from);
    let phone = claim("mobile")
        .and_then(|text| saml::mobile(text.trim(), false))
        .map(|number| format!("+{}", number.replace('-', "")));
    let fields = [("userName", claim("name")), ("userEmail", claim("email")), ("userPhone", phone)];
    fields.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}
