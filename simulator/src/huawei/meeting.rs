//! Huawei Cloud Meeting: App ID sign-in, and the reset of an appKey.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::api::{Answer, Body, Refusal, ensure};
use super::switches::OldAppKey;
use super::{Cloud, Expiring};
use crate::clock::{DAY, HOUR};
use crate::crypto::{base64, hex, hmac_sha256, random_id, stable_id};
use crate::web::{self, Call};

const MONTH: i64 = 30 * DAY;
const TOKEN_LIFE: i64 = 12 * HOUR;
// Huawei documents only the code for a dead token; the others are made up in the same form.
const BAD_REQUEST: &str = "USG.000000002";
const DENIED: &str = "USG.000000003";
const DEAD_TOKEN: &str = "USG.000000004";

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Mode {
    #[default]
    Enterprise,
    Provider,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Role {
    User,
    CorpAdmin,
    ProviderAdmin,
}

#[derive(Serialize)]
struct App {
    mode: Mode,
    app_key: String,
    /// Former keys, each with the time that it stops working.
    old_keys: Vec<(String, i64)>,
    resets: u32,
}

#[derive(Default)]
pub(super) struct Meeting {
    apps: BTreeMap<String, App>,
    /// The app and role behind each access token.
    tokens: Expiring<(String, Role)>,
    nonces: Expiring<()>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct NewApp {
    app_id: Option<String>,
    app_key: Option<String>,
    #[serde(default)]
    mode: Mode,
}

impl Meeting {
    pub(super) fn create_app(&mut self, new: NewApp) -> Value {
        let app_id = new.app_id.unwrap_or_else(|| random_id(32));
        let app_key = new.app_key.unwrap_or_else(|| random_id(64));
        let answer = json!({ "app_id": app_id, "app_key": app_key });
        self.apps.insert(app_id, App { mode: new.mode, app_key, old_keys: Vec::new(), resets: 0 });
        answer
    }

    pub(super) fn list(&self) -> Value {
        json!(self.apps)
    }

    pub(super) fn prune(&mut self, now: i64) {
        self.tokens.prune(now);
        self.nonces.prune(now);
        for app in self.apps.values_mut() {
            app.old_keys.retain(|(_, until)| now < *until);
        }
    }
}

/// The signature in the `Authorization` header, in lower case.
fn signature(call: &Call, app_id: &str) -> Result<String, Refusal> {
    let header = call.header("authorization").and_then(|header| header.strip_prefix("HMAC-SHA256 signature="));
    let (signature, access) = header.and_then(|rest| rest.split_once(",access=")).ok_or_else(|| {
        Refusal::new(401, DENIED, "Authorization must be HMAC-SHA256 signature={hex},access={base64 of appId}")
    })?;
    ensure(access == base64(app_id), 401, DENIED, "access is not the padded base64 of appId")?;
    Ok(signature.to_ascii_lowercase())
}

pub(super) fn sign_in(cloud: &mut Cloud, call: &Call) -> Answer {
    let (now, body) = (cloud.now, Body::read(call, BAD_REQUEST)?);
    let (app_id, nonce) = (body.text("appId")?, body.text("nonce")?);
    let user = body.optional_text("userId")?.unwrap_or_default();
    let corp = body.optional_text("corpId")?;
    let expires = body.number("expireTime")?.ok_or_else(|| body.bad("expireTime", "is required"))?;
    let client_type = body.number("clientType")?.filter(|kind| matches!(kind, 50..=55 | 72));
    let client_type = client_type.ok_or_else(|| body.bad("clientType", "must be 72, or 50 to 55"))?;
    ensure((32..=64).contains(&nonce.len()), 400, BAD_REQUEST, "nonce must have 32 to 64 characters")?;

    let app =
        cloud.meeting.apps.get(app_id).ok_or_else(|| Refusal::new(401, DENIED, "no application has this appId"))?;
    let (subject, role) = match (app.mode, corp.unwrap_or_default(), user) {
        (Mode::Enterprise, ..) if corp.is_some() => return Err(body.bad("corpId", "is for service providers only")),
        (Mode::Enterprise, _, "") => (String::new(), Role::CorpAdmin),
        (Mode::Enterprise, _, user) => (user.to_owned(), Role::User),
        (Mode::Provider, "", "") => (":".to_owned(), Role::ProviderAdmin),
        (Mode::Provider, "", _) => return Err(body.bad("corpId", "is required with userId")),
        (Mode::Provider, corp, "") => (format!("{corp}:"), Role::CorpAdmin),
        (Mode::Provider, corp, user) => (format!("{corp}:{user}"), Role::User),
    };
    let (text, given) = (format!("{app_id}:{subject}:{expires}:{nonce}"), signature(call, app_id)?);
    let mut keys = app.old_keys.iter().map(|(key, _)| key).chain([&app.app_key]);
    let key = keys.find(|key| hex(&hmac_sha256(key, &text)) == given);
    let key = key.ok_or_else(|| Refusal::new(401, DENIED, format!("the signature is not that of {text:?}")))?;
    ensure(expires == 0 || now < expires, 401, DENIED, "the signature has expired")?;
    let fresh = cloud.switches.meeting_nonce_reusable || cloud.meeting.nonces.get(nonce).is_none();
    ensure(fresh, 401, DENIED, "this nonce was already used")?;

    let name = body.optional_text("userName")?;
    cloud.journal.sign_ins.push(json!({
        "flow": "meeting", "app_id": app_id, "user": user, "corp_id": corp, "role": role, "name": name,
        "email": body.optional_text("userEmail")?, "phone": body.optional_text("userPhone")?,
        "old_key": *key != app.app_key,
    }));
    let token = random_id(36);
    cloud.meeting.nonces.insert(nonce, now + DAY, ());
    cloud.meeting.tokens.insert(&token, now + TOKEN_LIFE, (app_id.to_owned(), role));
    let answer = json!({
        "accessToken": token, "validPeriod": TOKEN_LIFE, "expireTime": now + TOKEN_LIFE, "createTime": now * 1000,
        "refreshToken": format!("secret-refresh-{}", random_id(20)), "refreshValidPeriod": MONTH,
        "refreshExpireTime": now + MONTH, "refreshCreateTime": now * 1000,
        "tokenType": 0, "clientType": client_type, "tokenIp": "127.0.0.1", "firstLogin": false, "proxyToken": null,
        "user": {
            "userId": stable_id(app_id, &subject), "thirdAccount": user, "companyId": corp, "spId": null,
            "name": name, "userType": 2, "adminType": if role == Role::User { 2 } else { 0 }, "status": 0,
            "appId": app_id, "numberHA1": format!("secret-ha1-{}", random_id(20)),
            "password": format!("secret-password-{}", random_id(8)),
            "paidPassword": format!("secret-paid-{}", random_id(8)),
        },
    });
    Ok(web::json(200, &answer))
}

pub(super) fn reset(cloud: &mut Cloud, call: &Call, app_id: &str) -> Answer {
    let Meeting { apps, tokens, .. } = &mut cloud.meeting;
    let holder = call.header("x-access-token").and_then(|token| tokens.get(token));
    let (own_app, role) = holder.ok_or_else(|| Refusal::new(401, DEAD_TOKEN, "the access token is not valid"))?;
    let app = apps.get_mut(app_id).filter(|_| own_app == app_id);
    let app = app.ok_or_else(|| Refusal::new(403, DENIED, "this is not the token's application"))?;
    let allowed = match app.mode {
        Mode::Enterprise => *role == Role::CorpAdmin,
        Mode::Provider => *role == Role::ProviderAdmin && !cloud.switches.provider_cannot_reset,
    };
    ensure(allowed, 403, DENIED, "only the enterprise's default administrator may reset an appKey")?;

    let former = (std::mem::replace(&mut app.app_key, random_id(64)), cloud.now + MONTH);
    match cloud.switches.old_app_key {
        OldAppKey::Month => app.old_keys.push(former),
        OldAppKey::UntilNextReset => app.old_keys = vec![former],
        OldAppKey::DiesAtOnce => app.old_keys.clear(),
    }
    app.resets += 1;
    if cloud.switches.reset_ends_meeting_tokens {
        tokens.retain(|(issuer, _)| issuer != app_id);
    }
    let now = crate::clock::saml_time(cloud.now);
    let answer = json!({
        "app_id": app_id, "app_name": "fedbridge", "app_key": app.app_key, "description": "", "status": 0,
        "create_time": now, "last_update_time": now,
    });
    Ok(web::json(200, &answer))
}
