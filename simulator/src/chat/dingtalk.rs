//! DingTalk. Its newer calls fail with a 4xx, and its older ones with status 200.

use serde_json::{Value, json};

use super::company::{APP_SECRET, Company, Holder, Person, Standing, TOKEN_SECONDS};
use super::sign_in::SignInPage;
use crate::web::{self, Request, Response};

const PRODUCT: &str = "DingTalk";
const CORP_ID: &str = "ding0simulated";
const CLIENT_ID: &str = "dingapp0simulated";

pub(super) fn route(company: &mut Company, request: &Request) -> Option<Response> {
    if request.path == "/oauth2/auth" {
        let fixed = [
            ("client_id", CLIENT_ID),
            ("response_type", "code"),
            ("prompt", "consent"),
            ("scope", "openid"),
        ];
        let page = SignInPage {
            product: PRODUCT,
            fixed: &fixed,
            code_names: &["authCode", "code"],
            error: Some("access_denied"),
        };
        return Some(page.answer(company, request));
    }
    if let Some(name) = request.path.strip_prefix("/topapi/") {
        return Some(web::json(
            200,
            &match directory(company, request, name) {
                Ok(result) => json!({"errcode": 0, "errmsg": "ok", "result": result}),
                Err((errcode, errmsg)) => json!({"errcode": errcode, "errmsg": errmsg}),
            },
        ));
    }
    Some(
        match call(company, request, request.path.strip_prefix("/v1.0/")?) {
            Ok(answer) => web::json(200, &answer),
            Err(code) => web::json(
                400,
                &json!({
                    "code": code,
                    "message": format!("refused: {}", request.json()),
                    "requestid": "0",
                }),
            ),
        },
    )
}

fn call(company: &mut Company, request: &Request, name: &str) -> Result<Value, &'static str> {
    let body = request.json();
    let field = |name| body.get(name).and_then(Value::as_str).unwrap_or_default();
    let is_app = |id, secret| field(id) == CLIENT_ID && field(secret) == APP_SECRET;
    match (request.method.as_str(), name) {
        ("POST", "oauth2/userAccessToken") if !is_app("clientId", "clientSecret") => {
            Err("invalidClientIdOrSecret")
        }
        ("POST", "oauth2/userAccessToken") if field("grantType") == "authorization_code" => {
            let person = company
                .redeem(PRODUCT, field("code"), |_| true)
                .ok_or("invalidAuthCode")?;
            let mut answer = json!({
                "accessToken": company.new_token(PRODUCT, Holder::User(person.user)),
                "refreshToken": "r",
                "expireIn": TOKEN_SECONDS,
            });
            if let (true, Some(fields)) =
                (company.switches.strict_token_call, answer.as_object_mut())
            {
                let corp = if person.standing == Standing::OtherCompany {
                    "ding0other"
                } else {
                    CORP_ID
                };
                fields.insert("corpId".into(), corp.into());
            }
            Ok(answer)
        }
        ("GET", "contact/users/me") => {
            let token = request
                .header("x-acs-dingtalk-access-token")
                .unwrap_or_default();
            let person = company
                .user_of(PRODUCT, token)
                .ok_or("InvalidAuthentication")?;
            // Its owner chooses these two.
            Ok(json!({
                "unionId": union_id(person),
                "openId": "o1",
                "nick": "The boss",
                "email": "boss@corp.example",
            }))
        }
        ("POST", _)
            if name == format!("oauth2/{CORP_ID}/token")
                && field("grant_type") == "client_credentials" =>
        {
            if !is_app("client_id", "client_secret") {
                return Err("invalid.client");
            }
            Ok(json!({
                "access_token": company.new_token(PRODUCT, Holder::App),
                "expires_in": TOKEN_SECONDS,
            }))
        }
        _ => Err("unauthorized.client"),
    }
}

fn directory(company: &Company, request: &Request, name: &str) -> Result<Value, (i64, String)> {
    if !company.is_app(
        PRODUCT,
        request.query.get("access_token").unwrap_or_default(),
    ) {
        return Err((40014, format!("不合法的access_token {}", request.target)));
    }
    if company.withholds(name) {
        return Err((60011, format!("没有调用该接口的权限 {}", request.target)));
    }
    let body = request.json();
    let is_asked = |person: &&Person| match name {
        "user/getbyunionid" => body
            .get("unionid")
            .is_some_and(|id| *id == union_id(person)),
        "v2/user/get" => body.get("userid").is_some_and(|id| *id == person.user),
        _ => false,
    };
    let unknown = || (60121, "找不到该用户".to_owned());
    let person = company.people.values().find(is_asked).ok_or_else(unknown)?;
    let roles: Vec<_> = person
        .groups
        .iter()
        .map(|id| json!({"id": id, "name": "role", "group_name": "roles"}))
        .collect();
    match (name, person.standing) {
        (_, Standing::Outsider | Standing::OtherCompany | Standing::Left) => Err(unknown()),
        ("user/getbyunionid", standing) => Ok(json!({
            "userid": person.user,
            "contact_type": u8::from(standing == Standing::External),
        })),
        (_, Standing::Hidden) => Err((50002, "请求的员工userid不在授权范围内".into())),
        (_, standing) => Ok(json!({
            "userid": person.user,
            "unionid": union_id(person),
            "name": person.name,
            "org_email": person.email,
            "active": standing != Standing::NotActivated,
            "disable_status": standing == Standing::Disabled,
            "dept_id_list": person.departments,
            "role_list": roles,
        })),
    }
}

fn union_id(person: &Person) -> String {
    format!("un{}", person.user)
}
