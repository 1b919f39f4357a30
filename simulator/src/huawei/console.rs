//! The console, which shows who signed in and what was verified.

use serde::Serialize;
use serde_json::json;
use url::Url;

use super::Cloud;
use super::assertion::{Attributes, Verified};
use crate::clock::DAY;
use crate::crypto::random_id;
use crate::page::Site;
use crate::web::{self, Call, Response, WithHeader, escape};

const COOKIE: &str = "simulated-console";

pub(super) const SITE: Site =
    Site { name: "Huawei Cloud simulator", label: "Part of fedbridge, not run by Huawei", colour: "#343c52" };

#[derive(Clone, Default, Serialize)]
pub(super) struct SignIn {
    pub(super) flow: &'static str,
    pub(super) user: String,
    pub(super) account: String,
    pub(super) attributes: Attributes,
    pub(super) verified: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) service: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) name_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) certificate: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) agency: Option<String>,
}

impl SignIn {
    pub(super) fn by_saml(flow: &'static str, user: String, account: String, verified: Verified) -> Self {
        let Verified { name_id, attributes, certificate, checks } = verified;
        let (name_id, certificate) = (Some(name_id), Some(certificate));
        Self { flow, user, account, attributes, verified: checks, name_id, certificate, ..Self::default() }
    }
}

/// Checks a landing page. It must be the simulator's own, so that no test wanders off to a real site.
pub(super) fn service(cloud: &Cloud, wanted: Option<&str>) -> Result<String, String> {
    let Some(wanted) = wanted else { return Ok(format!("{}/console/", cloud.base)) };
    match Url::parse(wanted) {
        Ok(url) if url.origin().ascii_serialization() == cloud.base => Ok(url.into()),
        _ => Err(format!("service {wanted:?} is not a page of the console at {}", cloud.base)),
    }
}

/// Opens a session, and adds its cookie to `response`.
pub(super) fn enter(cloud: &mut Cloud, mut sign_in: SignIn, service: String, response: Response) -> Response {
    sign_in.service = Some(service);
    cloud.journal.sign_ins.push(json!(sign_in));
    let id = random_id(32);
    cloud.sessions.insert(&id, cloud.now + DAY, sign_in);
    response.with("set-cookie", &web::cookie(&cloud.base, COOKIE, &id))
}

pub(super) fn show(cloud: &Cloud, call: &Call) -> Response {
    let Some(sign_in) = call.cookie(COOKIE).and_then(|id| cloud.sessions.get(id)) else {
        return problem(call, 401, "Not signed in", "this browser has no console session");
    };
    if call.wants_json() {
        return web::json(200, &json!(sign_in));
    }
    let row = |name: &str, value: &str| format!("<dt>{}</dt><dd>{}</dd>", escape(name), escape(value));
    let attributes: String = sign_in.attributes.iter().map(|(name, values)| row(name, &values.join(", "))).collect();
    let checks: String = sign_in.verified.iter().map(|check| format!("<li>{}</li>", escape(check))).collect();
    let (user, account, flow) = (escape(&sign_in.user), escape(&sign_in.account), sign_in.flow);
    let way = match flow {
        "partner" => "as a partner's customer",
        "agency" => "through an agency",
        _ => "through IAM federation",
    };
    let content = format!(
        r#"<p><b id="user">{user}</b> entered the account <b id="account">{account}</b>
<span id="flow" data-flow="{flow}">{way}</span>. The real console would open here.</p>
<section><h2>What Huawei was told</h2><dl id="attributes">{attributes}</dl></section>
<section><h2>What was verified</h2><ul id="verified" class="checks">{checks}</ul></section>"#
    );
    SITE.page(200, &format!("Signed in as {}", sign_in.user), &content)
}

pub(super) fn problem(call: &Call, status: u16, title: &str, reason: &str) -> Response {
    if call.wants_json() {
        return web::json(status, &json!({ "error": reason }));
    }
    SITE.page(status, title, &format!(r#"<section><h2>Why</h2><p id="reason">{}</p></section>"#, escape(reason)))
}
