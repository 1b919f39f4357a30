//! Signs the bearer of a token in to Huawei Cloud Meeting, as that user and nobody else.
//!
//! **This crate is internal:** its Rust interface may change in any release.

use std::sync::Arc;

use async_trait::async_trait;
use fedbridge_clouds::Clock;
use fedbridge_clouds::http::HttpClient;
use fedbridge_clouds::huawei::meeting::{AccessToken, Contact, MeetingClient};
use fedbridge_protocol::identity::User;
use fedbridge_protocol::meeting::Subject;
use fedbridge_protocol::phone::PhoneNumber;
use fedbridge_protocol::{Code, Quoted, Refusal, Timestamp};
use fedbridge_shared::cache::Refresh;
use fedbridge_shared::log::{Event, Field, Granted};
use fedbridge_shared::login::BearerAuth;
use fedbridge_shared::secrets::SecretReader;
use fedbridge_shared::settings::{Meeting, Scope, Settings};
use fedbridge_shared::web::{JsonBody, Request, Response};
use fedbridge_shared::{Context, Handler, Parts, Route, functions};
use serde_json::{Value, json};

pub struct MeetingSignature {
    settings: Arc<Settings>,
    clock: Arc<dyn Clock>,
    http: HttpClient,
    bearer: BearerAuth,
    app_key: SecretReader,
}

#[derive(serde::Serialize)]
#[serde(rename_all = "camelCase")]
struct SignatureResponse<'a> {
    app_id: &'a str,
    user_id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    corp_id: Option<&'a str>,
    signature: &'a str,
    expire_time: i64,
    nonce: &'a str,
}

#[async_trait]
impl Handler for MeetingSignature {
    async fn handle(
        &self,
        context: &Context,
        route: Route,
        _: &str,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let Some(meeting) = &self.settings.meeting else {
            return Err(Code::NotFound.because("[meeting] is not set"));
        };
        let user = self
            .bearer
            .user(
                context,
                request,
                Scope::Meeting,
                self.app_key.prefetch(context),
            )
            .await?;
        meeting.admit(user.member())?;

        let body = JsonBody::parse(&request.body, &["role", "userId"])?;
        if body.value("userId").is_some_and(|id| !is_own_id(&user, id)) {
            return Err(Code::NotPermitted.public("userId must be the token's own user"));
        }
        let role = body.text("role")?.unwrap_or("user");
        let corp_id = user.text("corp_id").unwrap_or_default();
        let subject = subject(meeting, &user, role, &corp_id)?;
        context.audit.set(Field::Role, role);
        if let Some(corp_id) = subject.corp_id() {
            context.audit.set(Field::CorpId, corp_id);
        }

        if route != Route::MeetingToken {
            return self.signature(context, meeting, &subject).await;
        }
        // An administrator's role is a shared account, whose entry must not take this user's details.
        let contact = if role == "user" {
            contact(&user)
        } else {
            Contact::default()
        };
        // Boxed, so that a signature does not carry this large future.
        let token = Box::pin(self.access_token(context, meeting, &subject, &contact)).await?;
        context
            .audit
            .set(Field::ExpiresAt, Timestamp(token.expires).to_string());
        context.audit.log(Event::Grant(Granted::MeetingToken));
        Ok(Response::json(
            200,
            &json!({"accessToken": token.token, "expireTime": token.expires}),
        ))
    }
}

impl MeetingSignature {
    pub fn new(parts: &Parts<functions::MeetingSignature>) -> Self {
        Self {
            settings: parts.settings(),
            clock: parts.clock(),
            http: parts.http(),
            bearer: parts.bearer_auth(),
            app_key: parts.meeting_key(),
        }
    }

    async fn signature(
        &self,
        context: &Context,
        meeting: &Meeting,
        subject: &Subject<'_>,
    ) -> Result<Response, Refusal> {
        let app_key = self.app_key.get(context).await?;
        let expires = self.clock.now() + meeting.app.signature_seconds;
        let signature = subject.sign(&meeting.app.id, app_key.text()?, expires);
        context.audit.set(Field::ExpiresAt, expires.to_string());
        context.audit.log(Event::Grant(Granted::MeetingSignature));
        let response = SignatureResponse {
            app_id: &meeting.app.id,
            user_id: subject.user_id(),
            corp_id: subject.corp_id(),
            signature: &signature.hex,
            expire_time: signature.expires.0,
            nonce: &signature.nonce,
        };
        Ok(Response::json(200, &response))
    }

    async fn access_token(
        &self,
        context: &Context,
        meeting: &Meeting,
        subject: &Subject<'_>,
        contact: &Contact,
    ) -> Result<AccessToken, Refusal> {
        let client = MeetingClient::new(self.http.clone(), meeting.app.clone());
        let app_key = self.app_key.get(context).await?;
        let outcome = client
            .sign_in(context.deadline, app_key.text()?, subject, contact)
            .await;
        // That the old appKey outlives a reset by API is unconfirmed, so after a refusal the stored key is read again.
        if outcome
            .as_ref()
            .is_err_and(|error| error.status() == Some(401))
            && let Ok(newer) = self.app_key.get_with(context, Refresh::Now).await
            && newer.text()? != app_key.text()?
        {
            return Ok(client
                .sign_in(context.deadline, newer.text()?, subject, contact)
                .await?);
        }
        Ok(outcome?)
    }
}

fn is_own_id(user: &User, id: &Value) -> bool {
    match id {
        Value::String(id) => id == user.id(),
        Value::Number(id) => user
            .id()
            .parse()
            .is_ok_and(|own: serde_json::Number| own == *id),
        _ => false,
    }
}

fn subject<'a>(
    meeting: &Meeting,
    user: &'a User,
    role: &str,
    corp_id: &'a str,
) -> Result<Subject<'a>, Refusal> {
    match role {
        "user" => Subject::user(meeting.is_provider.then_some(corp_id), user.id()),
        "corp_admin" => {
            meeting
                .corp_admins
                .admit(user.member(), "meeting.corp_admin_groups")?;
            if meeting.is_provider {
                Subject::corp_admin(corp_id)
            } else {
                Ok(Subject::OWNER)
            }
        }
        "provider_admin" if meeting.is_provider => {
            meeting
                .provider_admins
                .admit(user.member(), "meeting.provider_admin_groups")?;
            Ok(Subject::PROVIDER_ADMIN)
        }
        "provider_admin" => {
            Err(Code::NotPermitted.public("the role provider_admin exists only in provider mode"))
        }
        other => Err(Code::BadRequest.public(format!(
            "role is {}, not user, corp_admin or provider_admin",
            Quoted(other)
        ))),
    }
}

fn contact(user: &User) -> Contact {
    let phone = user
        .text("mobile")
        .and_then(|text| PhoneNumber::parse(text.trim()));
    Contact {
        name: user.text("name").map(String::from),
        email: user.text("email").map(String::from),
        phone: phone.map(|number| format!("+{}{}", number.country, number.national)),
    }
}
