//! Temporary keys, and the login tokens that turn them into a console session.

use serde::Deserialize;
use serde_json::{Value, json};

use super::tokens::{self, Scope, Token};
use super::users::{self, Role};
use super::{FORBIDDEN, NOT_AUTHENTICATED, PROJECT_ID, Principal, agencies, auth};
use crate::clock::{DAY, HOUR, iam_time};
use crate::crypto::{random_id, stable_id};
use crate::huawei::api::{Answer, Body, Refusal, ensure};
use crate::huawei::console::{self, SignIn};
use crate::huawei::switches::SessionName;
use crate::huawei::{ACCOUNT_NAME, Cloud, made_of};
use crate::web::{self, Call, Response, WithHeader};

#[derive(Clone)]
pub(super) struct TemporaryKey {
    pub(super) secret: String,
    pub(super) token: String,
    pub(super) expires: i64,
    pub(super) principal: Principal,
}

fn mint(cloud: &mut Cloud, principal: Principal, life: i64) -> Vec<(&'static str, String)> {
    let (access, secret, token) = (random_id(20).to_uppercase(), random_id(40), random_id(96));
    let expires = cloud.now + life;
    let key = TemporaryKey { secret: secret.clone(), token: token.clone(), expires, principal };
    // Kept a little longer, to tell an expired key from one that never was.
    cloud.iam.temporary_keys.insert(&access, expires + HOUR, key);
    vec![("access", access), ("secret", secret), ("securitytoken", token), ("expires_at", iam_time(expires))]
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::huawei) struct Policy {
    secrets: Option<Vec<String>>,
    #[serde(default)]
    read_only: bool,
}

/// What FunctionGraph hands to a function with each event.
pub(in crate::huawei) fn for_function(cloud: &mut Cloud, Policy { secrets, read_only }: Policy) -> Value {
    let principal = Principal::Function { secrets, read_only };
    let mut fields = mint(cloud, principal.clone(), DAY);
    let token = tokens::mint(cloud, Token { principal, scope: Scope::Project, expires: cloud.now + DAY });
    fields.extend([("token", token), ("project_id", PROJECT_ID.to_owned())]);
    Value::from_iter(fields)
}

/// `securitytokens`.
pub(in crate::huawei) fn create(cloud: &mut Cloud, call: &Call) -> Answer {
    let body = super::body(call)?;
    let (method, principal) = match super::method(&body) {
        Some("assume_role") => ("assume_role", assume(cloud, call, &body)?),
        Some("token") => match body.optional_text("auth.identity.token.id")? {
            Some(id) if call.header("x-auth-token").is_none() => ("token", tokens::find(cloud, id)?.principal.clone()),
            _ => ("token", auth::identify(cloud, call)?.0),
        },
        _ => return Err(body.bad("auth.identity.methods", r#"must be ["assume_role"] or ["token"]"#)),
    };
    let field = format!("auth.identity.{method}.duration_seconds");
    let life = Some(body.number(&field)?.unwrap_or(900)).filter(|life| (900..=DAY).contains(life));
    let life = life.ok_or_else(|| body.bad(&field, "must be 900 to 86400"))?;
    Ok(web::json(201, &json!({ "credential": Value::from_iter(mint(cloud, principal, life)) })))
}

fn assume(cloud: &mut Cloud, call: &Call, body: &Body) -> Result<Principal, Refusal> {
    let caller = auth::in_account(cloud, call)?;
    auth::permit(cloud, &caller, Role::AgentOperator, "iam:agencies:assume")?;
    let field = |name| format!("auth.identity.assume_role.{name}");
    let ours = match body.optional_text(&field("domain_id"))? {
        Some(id) => id == cloud.account_id,
        None => body.text(&field("domain_name"))? == ACCOUNT_NAME,
    };
    ensure(ours, 403, FORBIDDEN, "the agency's account is not this one")?;
    let (name, session) = (body.text(&field("agency_name"))?, body.optional_text(&field("session_user.name"))?);
    if session.is_some_and(|session| !is_session_name(session, cloud.switches.session_name)) {
        return Err(body.bad(&field("session_user.name"), "has an illegal length or character"));
    }
    agencies::check_assumable(cloud, name)?;
    let session = session.map(str::to_owned);
    Ok(Principal::Agency { name: name.to_owned(), assumed_by: caller.name().to_owned(), session })
}

fn is_session_name(name: &str, rule: SessionName) -> bool {
    let (page, sdk) = (made_of(name, 1..=32, " -_."), made_of(name, 5..=64, "-_"));
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && match rule {
            SessionName::Both => page && sdk,
            SessionName::Page => page,
            SessionName::Sdk => sdk,
        }
}

/// `logintokens`.
pub(in crate::huawei) fn login_token(cloud: &mut Cloud, call: &Call) -> Answer {
    // The call needs no credentials, but the gateway checks any that it carries.
    if call.header("authorization").or(call.header("x-auth-token")).is_some() {
        auth::identify(cloud, call)?;
    }
    let body = super::body(call)?;
    let text = |name| body.text(&format!("auth.securitytoken.{name}"));
    let (access, secret, token) = (text("access")?, text("secret")?, text("id")?);
    let key = cloud.iam.temporary_keys.get(access).filter(|key| key.secret == secret && key.token == token).cloned();
    let key = key.ok_or(Refusal::new(401, NOT_AUTHENTICATED, "the temporary key is not valid"))?;
    ensure(cloud.now < key.expires, 400, "IAM.1108", "The securitytoken has expired.")?;
    let asked = body.number("auth.securitytoken.duration_seconds")?.filter(|life| (600..=12 * HOUR).contains(life));
    let expires = cloud.now + asked.unwrap_or(600).min(key.expires - cloud.now).max(600);

    let name = key.principal.name();
    let mut fields = vec![
        ("domain_id", json!(cloud.account_id)),
        ("expires_at", json!(iam_time(expires))),
        ("user_id", json!(users::id(name))),
        ("session_id", json!(random_id(32))),
    ];
    if let Principal::Agency { assumed_by, session, .. } = &key.principal {
        let session = session.as_ref().ok_or_else(|| body.bad("the securitytoken", "has no session_user.name"))?;
        let (id, domain) = (users::id(assumed_by), tokens::account(cloud));
        let user = json!({ "id": id, "name": assumed_by, "password_expires_at": "", "domain": domain });
        fields.extend([
            ("method", json!("federation_proxy")),
            ("user_name", json!(format!("{ACCOUNT_NAME}/{name}"))),
            ("session_name", json!(session)),
            ("session_user_id", json!(stable_id("session", session))),
            ("assumed_by", json!({ "user": user })),
        ]);
    } else {
        fields.extend([("method", json!("token")), ("user_name", json!(name))]);
    }
    // These characters spoil a link whose values are not each encoded.
    let id = format!("{}+/{}==", random_id(48), random_id(48));
    cloud.iam.login_tokens.insert(&id, expires, key.principal);
    Ok(web::json(201, &json!({ "logintoken": Value::from_iter(fields) })).with("x-subject-logintoken", &id))
}

/// The FederationProxyUrl.
pub(in crate::huawei) fn enter_console(cloud: &mut Cloud, call: &Call) -> Result<Response, String> {
    let back = call.query.get("idp_login_url").filter(|url| web::is_web_url(url));
    let back = back.ok_or("idp_login_url is missing, or is not a web address")?;
    let service = console::service(cloud, Some(call.query.get("service").ok_or("service is missing")?))?;
    let id = call.query.get("logintoken").unwrap_or_default();
    let Some(principal) = cloud.iam.login_tokens.get(id).cloned() else {
        cloud.journal.refusal(call, "the login token is unknown, expired or used");
        return Ok(web::redirect(back));
    };
    if cloud.switches.login_token_single_use {
        cloud.iam.login_tokens.remove(id);
    }

    let mut sign_in = SignIn {
        flow: "agency",
        user: principal.name().to_owned(),
        account: ACCOUNT_NAME.to_owned(),
        verified: vec!["IAM issued the login token for a temporary key, and it has not expired".to_owned()],
        ..SignIn::default()
    };
    if let Principal::Agency { name, assumed_by, session: Some(session) } = principal {
        sign_in.verified.push(format!("The IAM user {assumed_by} proved itself and holds the Agent Operator role"));
        sign_in.verified.push(format!("The agency {name} trusts this account and has not expired"));
        let told = [("agency", &name), ("session_user", &session), ("assumed_by", &assumed_by)];
        sign_in.attributes = told.map(|(key, value)| (key.to_owned(), vec![value.clone()])).into();
        (sign_in.user, sign_in.agency) = (session, Some(name));
    }
    let response = web::redirect(&service);
    Ok(console::enter(cloud, sign_in, service, response))
}
