//! Feishu.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::digest::{SHA256, digest};
use serde_json::{Value, json};

use super::company::{APP_SECRET, Company, Grant, Holder, Person, Standing, TOKEN_SECONDS};
use super::sign_in::SignInPage;
use crate::web::{self, Request, Response};

const PRODUCT: &str = "Feishu";
const TENANT_KEY: &str = "2ed0simulated";
const APP_ID: &str = "cli_0simulated";
/// Small, so that a user with a few groups has several pages.
const PAGE: usize = 2;

/// The status, and the code.
type Failure = (u16, i64);

/// The paths under `/suite/passport` are the older ones, which Logto uses.
pub(super) fn route(company: &mut Company, request: &Request) -> Option<Response> {
    let answer = match request.path.as_str() {
        "/open-apis/authen/v1/authorize" | "/suite/passport/oauth/authorize" => {
            let fixed = [("client_id", APP_ID), ("response_type", "code")];
            let page = SignInPage {
                product: PRODUCT,
                fixed: &fixed,
                code_names: &["code"],
                error: Some("access_denied"),
            };
            return Some(page.answer(company, request));
        }
        "/open-apis/authen/v2/oauth/token" if company.switches.only_v3 => return None,
        "/open-apis/authen/v2/oauth/token" | "/oauth/v3/token" => {
            user_token(company, &request.json())
        }
        "/suite/passport/oauth/token" => {
            user_token(company, &request.form().0.into_iter().collect())
        }
        "/open-apis/authen/v1/user_info" => user_info(company, request).map(success),
        "/suite/passport/oauth/userinfo" => user_info(company, request),
        // The SDK sends this JSON without saying what it is.
        "/open-apis/auth/v3/tenant_access_token/internal" => {
            app_token(company, &request.any_json())
        }
        path => directory(company, request, path.strip_prefix("/open-apis/")?).map(success),
    };
    Some(match answer {
        Ok(answer) => web::json(200, &answer),
        Err((status, code)) => {
            let message = format!("refused: {} {}", bearer(request), request.json());
            web::json(status, &json!({"code": code, "msg": message}))
        }
    })
}

fn success(data: Value) -> Value {
    json!({"code": 0, "msg": "success", "data": data})
}

fn bearer(request: &Request) -> &str {
    request
        .header("authorization")
        .and_then(|header| header.strip_prefix("Bearer "))
        .unwrap_or_default()
}

fn app_token(company: &mut Company, body: &Value) -> Result<Value, Failure> {
    if *body != json!({"app_id": APP_ID, "app_secret": APP_SECRET}) {
        return Err((200, 10014));
    }
    Ok(json!({
        "code": 0,
        "msg": "ok",
        "tenant_access_token": company.new_token(PRODUCT, Holder::App),
        "expire": TOKEN_SECONDS,
    }))
}

fn user_token(company: &mut Company, body: &Value) -> Result<Value, Failure> {
    let field = |name| body.get(name).and_then(Value::as_str).unwrap_or_default();
    if field("client_id") != APP_ID || field("client_secret") != APP_SECRET {
        return Err((400, 20002));
    }
    if field("grant_type") != "authorization_code" {
        return Err((400, 20036));
    }
    let challenge = URL_SAFE_NO_PAD.encode(digest(&SHA256, field("code_verifier").as_bytes()));
    let fits = |grant: &Grant| {
        grant.redirect_uri == field("redirect_uri")
            && grant.challenge.as_ref().is_none_or(|own| *own == challenge)
    };
    let person = company
        .redeem(PRODUCT, field("code"), fits)
        .ok_or((400, 20003))?;
    if company.switches.strict_token_call && person.standing != Standing::Member {
        return Err((400, 20010));
    }
    let token = company.new_token(PRODUCT, Holder::User(person.user));
    Ok(json!({
        "code": 0,
        "access_token": token,
        "token_type": "Bearer",
        "expires_in": TOKEN_SECONDS,
    }))
}

fn user_info(company: &Company, request: &Request) -> Result<Value, Failure> {
    let person = company
        .user_of(PRODUCT, bearer(request))
        .ok_or((200, 20005))?;
    let picture = "https://feishu.example/picture";
    Ok(json!({
        "sub": format!("ou_{}", person.user),
        "open_id": format!("ou_{}", person.user),
        "union_id": union_id(person),
        "tenant_key": if person.standing.is_staff() { TENANT_KEY } else { "7ab0other" },
        "name": person.name,
        "en_name": person.user,
        "picture": picture,
        "avatar_url": picture,
        "avatar_thumb": picture,
        "avatar_middle": picture,
        "avatar_big": picture,
    }))
}

fn directory(company: &Company, request: &Request, name: &str) -> Result<Value, Failure> {
    if !company.is_app(PRODUCT, bearer(request)) {
        return Err((400, 99_991_663));
    }
    if company.withholds(name) {
        return Err((400, 99_991_672));
    }
    let field = |name| request.query.get(name).unwrap_or_default();
    // An external contact is found too, so that only the tenant key keeps them out.
    let find = |id: &str, kind| {
        let person = company
            .people
            .values()
            .find(|person| union_id(person) == id && field(kind) == "union_id");
        person
            .filter(|person| !matches!(person.standing, Standing::Hidden | Standing::Outsider))
            .ok_or((400, 41050))
    };
    match name {
        "tenant/v2/tenant/query" => {
            Ok(json!({"tenant": {"name": "Example Corp", "tenant_key": TENANT_KEY}}))
        }
        "contact/v3/group/member_belong" => {
            let groups = &find(field("member_id"), "member_id_type")?.groups;
            let start = field("page_token")
                .trim_start_matches("+/")
                .parse()
                .unwrap_or(0);
            let page: Vec<_> = groups
                .iter()
                .skip(start)
                .take(PAGE)
                .map(|id| format!("g{id}"))
                .collect();
            Ok(json!({
                "group_list": page,
                "has_more": start + PAGE < groups.len(),
                "page_token": format!("+/{}", start + PAGE),
            }))
        }
        _ => {
            let id = name
                .strip_prefix("contact/v3/users/")
                .ok_or((404, 99_991_201))?;
            let person = find(id, "user_id_type")?;
            let departments: Vec<_> = person
                .departments
                .iter()
                .map(|id| format!("od-{id}"))
                .collect();
            let mut user = json!({
                "union_id": id,
                "name": person.name,
                "enterprise_email": person.email,
                "department_ids": departments,
                "status": {
                    "is_frozen": person.standing == Standing::Disabled,
                    "is_resigned": person.standing == Standing::Left,
                    "is_activated": person.standing != Standing::NotActivated,
                    "is_exited": false,
                    "is_unjoin": false,
                },
            });
            if let Some(fields) = user.as_object_mut() {
                fields.retain(|name, _| !company.withholds(name));
            }
            Ok(json!({"user": user}))
        }
    }
}

fn union_id(person: &Person) -> String {
    format!("on_{}", person.user)
}
