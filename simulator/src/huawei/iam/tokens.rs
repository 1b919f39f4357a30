//! IAM tokens: from a password, from a SAML response, or from another token.

use serde_json::{Value, json};

use super::{NOT_AUTHENTICATED, PROJECTS, Principal, auth, users};
use crate::clock::{DAY, HOUR, iam_time};
use crate::crypto::{random_id, stable_id};
use crate::huawei::api::{Answer, Body, Refusal, ensure};
use crate::huawei::assertion::{self, Expected};
use crate::huawei::sp::ServiceProvider;
use crate::huawei::{ACCOUNT_NAME, Cloud, federation};
use crate::web::{self, Call, Response, WithHeader};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    Unscoped,
    Account,
    Project,
}

#[derive(Clone)]
pub(super) struct Token {
    pub(super) principal: Principal,
    pub(super) scope: Scope,
    pub(super) expires: i64,
}

pub(super) fn mint(cloud: &mut Cloud, token: Token) -> String {
    let id = format!("MII{}", random_id(96));
    // Kept a little longer, to tell an expired token from one that never was.
    cloud.iam.tokens.insert(&id, token.expires + HOUR, token);
    id
}

pub(super) fn find<'a>(cloud: &'a Cloud, id: &str) -> Result<&'a Token, Refusal> {
    let token = cloud.iam.tokens.get(id).ok_or(Refusal::new(401, "IAM.0067", "The token is not valid."))?;
    ensure(cloud.now < token.expires, 401, "IAM.0066", "The token has expired.")?;
    Ok(token)
}

pub(in crate::huawei) fn revoke_all(cloud: &mut Cloud) -> Value {
    cloud.iam.tokens = Default::default();
    json!({})
}

pub(super) fn account(cloud: &Cloud) -> Value {
    json!({ "id": cloud.account_id, "name": ACCOUNT_NAME })
}

fn project(cloud: &Cloud, (name, id): (&str, &str)) -> Value {
    json!({ "id": id, "name": name, "domain": account(cloud), "domain_id": cloud.account_id, "enabled": true })
}

/// Issues `token`. `target` describes what it is scoped to.
fn grant(cloud: &mut Cloud, method: &str, token: Token, target: Value) -> Response {
    let name = token.principal.name();
    let mut user = vec![("id", json!(users::id(name))), ("name", json!(name)), ("domain", account(cloud))];
    if let Principal::Federated { provider, groups, .. } = &token.principal {
        let groups: Value = groups.iter().map(|name| json!({ "id": stable_id("group", name), "name": name })).collect();
        let origin = json!({ "identity_provider": { "id": provider }, "protocol": { "id": "saml" }, "groups": groups });
        user.push(("OS-FEDERATION", origin));
    }
    let mut fields = vec![
        ("methods", json!([method])),
        ("issued_at", json!(iam_time(cloud.now))),
        ("expires_at", json!(iam_time(token.expires))),
        ("user", Value::from_iter(user)),
    ];
    if token.scope != Scope::Unscoped {
        let kind = if token.scope == Scope::Account { "domain" } else { "project" };
        fields.extend([(kind, target), ("catalog", json!([])), ("roles", json!([]))]);
    }
    web::json(201, &json!({ "token": Value::from_iter(fields) })).with("x-subject-token", &mint(cloud, token))
}

/// Whether the object at `path` names this account, by ID or by name.
fn is_account(cloud: &Cloud, body: &Body, path: &str) -> Result<bool, Refusal> {
    Ok(match body.optional_text(&format!("{path}.id"))? {
        Some(id) => id == cloud.account_id,
        None => body.text(&format!("{path}.name"))? == ACCOUNT_NAME,
    })
}

fn scope(cloud: &Cloud, body: &Body, needs_domain: bool) -> Result<(Scope, Value), Refusal> {
    let foreign = || Refusal::new(401, NOT_AUTHENTICATED, "the user has no access to this scope");
    if body.get("auth.scope.project").is_none() {
        body.get("auth.scope.domain").ok_or_else(|| body.bad("auth.scope", "needs a domain or a project"))?;
        let ours = is_account(cloud, body, "auth.scope.domain")?;
        return ours.then(|| (Scope::Account, account(cloud))).ok_or_else(foreign);
    }
    let found = match body.optional_text("auth.scope.project.id")? {
        Some(wanted) => PROJECTS.into_iter().find(|(_, id)| *id == wanted),
        None if needs_domain && !is_account(cloud, body, "auth.scope.project.domain")? => None,
        None => {
            let wanted = body.text("auth.scope.project.name")?;
            PROJECTS.into_iter().find(|(name, _)| *name == wanted)
        }
    };
    Ok((Scope::Project, project(cloud, found.ok_or_else(foreign)?)))
}

pub(in crate::huawei) fn create(cloud: &mut Cloud, call: &Call) -> Answer {
    const USER: &str = "auth.identity.password.user";
    let body = super::body(call)?;
    let (method, principal, expires) = match super::method(&body) {
        Some("token") => {
            let token = find(cloud, body.text("auth.identity.token.id")?)?;
            ("token", token.principal.clone(), token.expires)
        }
        Some("password") => {
            if cloud.switches.password_needs_account_name {
                body.text(&format!("{USER}.domain.name"))?;
            }
            ensure(is_account(cloud, &body, &format!("{USER}.domain"))?, 401, NOT_AUTHENTICATED, "no such account")?;
            let (name, password) = (body.text(&format!("{USER}.name"))?, body.text(&format!("{USER}.password"))?);
            ("password", users::check_password(cloud, name, password)?, cloud.now + DAY)
        }
        _ => return Err(body.bad("auth.identity.methods", r#"must be ["password"] or ["token"]"#)),
    };
    let (scope, target) = scope(cloud, &body, method == "token")?;
    Ok(grant(cloud, method, Token { principal, scope, expires }, target))
}

/// Exchanges an unsolicited SAML response for an unscoped token.
pub(in crate::huawei) fn federate(cloud: &mut Cloud, call: &Call) -> Answer {
    let provider = call.header("x-idp-id").ok_or(Refusal::new(400, super::BAD_PARAMETER, "X-Idp-Id is required"))?;
    let response = assertion::posted(call).map_err(|reason| Refusal::new(400, "IAM.0011", reason))?;
    let verified = federation::idp(cloud, provider).and_then(|idp| {
        let sp = ServiceProvider::token(&cloud.base);
        assertion::verify(cloud, &response, &Expected { sp: &sp, idp: &idp, request: None, partner: false })
    });
    let sign_in = verified.and_then(|verified| federation::identify(cloud, provider, verified));
    let mut sign_in = sign_in.map_err(|reason| Refusal::new(401, NOT_AUTHENTICATED, reason))?;
    sign_in.flow = "token";
    cloud.journal.sign_ins.push(json!(sign_in));

    let groups = sign_in.attributes.remove("Groups").unwrap_or_default();
    let principal = Principal::Federated { name: sign_in.user, provider: provider.to_owned(), groups };
    let token = Token { principal, scope: Scope::Unscoped, expires: cloud.now + DAY };
    Ok(grant(cloud, "mapped", token, Value::Null))
}

/// Lists the `domains` or `projects` within reach. Any working key or token may ask.
pub(in crate::huawei) fn scopes(cloud: &mut Cloud, call: &Call, kind: &str) -> Answer {
    auth::identify(cloud, call)?;
    let found = if kind == "domains" { json!([account(cloud)]) } else { json!(PROJECTS.map(|it| project(cloud, it))) };
    Ok(web::json(200, &json!({ kind: found, "links": { "self": format!("{}{}", cloud.base, call.path) } })))
}
