//! WeCom. Every answer has status 200.

use serde_json::{Value, json};

use super::company::{APP_SECRET, Company, Holder, Standing, TOKEN_SECONDS};
use super::sign_in::SignInPage;
use crate::web::{self, Request, Response};

const PRODUCT: &str = "WeCom";
const CORP_ID: &str = "ww0simulated";
const AGENT_ID: &str = "1000002";

pub(super) fn route(company: &mut Company, request: &Request) -> Option<Response> {
    let own = match request.path.as_str() {
        "/wwlogin/sso/login" => Some(("login_type", "CorpApp")),
        "/connect/oauth2/authorize" => Some(("response_type", "code")),
        // The older page, which Logto uses.
        "/wwopen/sso/qrConnect" => None,
        path => {
            let answer = call(company, request, path.strip_prefix("/cgi-bin/")?);
            return Some(web::json(
                200,
                &answer.unwrap_or_else(
                    |(errcode, errmsg)| json!({"errcode": errcode, "errmsg": errmsg}),
                ),
            ));
        }
    };
    let state = request.query.get("state").unwrap_or_default();
    if state.len() > 128 || !state.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return Some(web::reply(
            400,
            "text/plain",
            "state must be at most 128 letters and digits",
        ));
    }
    let fixed: Vec<_> = [("appid", CORP_ID), ("agentid", AGENT_ID)]
        .into_iter()
        .chain(own)
        .collect();
    Some(
        SignInPage {
            product: PRODUCT,
            fixed: &fixed,
            code_names: &["code"],
            error: None,
        }
        .answer(company, request),
    )
}

/// Its messages repeat what was sent, so that tests can see whether that reaches a log.
fn call(company: &mut Company, request: &Request, name: &str) -> Result<Value, (i64, String)> {
    let field = |name| request.query.get(name).unwrap_or_default();
    if name == "gettoken" {
        if field("corpid") != CORP_ID {
            return Err((40013, "invalid corpid".into()));
        }
        if field("corpsecret") != APP_SECRET {
            return Err((40001, format!("invalid credential, {}", request.target)));
        }
        let token = company.new_token(PRODUCT, Holder::App);
        return Ok(json!({
            "errcode": 0,
            "errmsg": "ok",
            "access_token": token,
            "expires_in": TOKEN_SECONDS,
        }));
    }
    if !company.is_app(PRODUCT, field("access_token")) {
        return Err((40014, format!("invalid access_token, {}", request.target)));
    }
    if company.withholds(name) {
        return Err((
            60020,
            format!(
                "not allow to access from your ip, {} from ip: 203.0.113.7",
                request.target
            ),
        ));
    }
    match name {
        "auth/getuserinfo" => {
            let person = company
                .redeem(PRODUCT, field("code"), |_| true)
                .ok_or((40029, "invalid code".into()))?;
            // An administrator chooses the case.
            let userid = person.user.to_uppercase();
            Ok(match person.standing {
                Standing::Outsider => json!({"errcode": 0, "errmsg": "ok", "openid": userid}),
                Standing::External => {
                    json!({
                        "errcode": 0,
                        "errmsg": "ok",
                        "openid": userid,
                        "external_userid": userid,
                    })
                }
                Standing::OtherCompany => {
                    json!({"errcode": 0, "errmsg": "ok", "userid": format!("wwother/{userid}")})
                }
                _ => json!({"errcode": 0, "errmsg": "ok", "userid": userid}),
            })
        }
        "user/get" => {
            // A linked company's member is found too, where the app is shared with it.
            let user = field("userid")
                .trim_start_matches("wwother/")
                .to_lowercase();
            let person = company
                .people
                .get(&user)
                .ok_or((60111, "userid not found".into()))?;
            let status = match person.standing {
                Standing::Member | Standing::OtherCompany => 1,
                Standing::Disabled => 2,
                Standing::NotActivated => 4,
                Standing::Left => 5,
                Standing::Hidden => {
                    return Err((
                        60011,
                        "no privilege to access/modify contact/party/agent".into(),
                    ));
                }
                Standing::Outsider | Standing::External => {
                    return Err((60111, "userid not found".into()));
                }
            };
            Ok(json!({
                "errcode": 0,
                "errmsg": "ok",
                "userid": field("userid"),
                "name": person.name,
                "department": person.departments,
                "status": status,
            }))
        }
        _ => Err((48002, "api forbidden".into())),
    }
}
