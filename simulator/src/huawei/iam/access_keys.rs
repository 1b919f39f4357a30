//! Permanent access keys.

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::users::{self, Role};
use super::{BAD_PARAMETER, NOT_FOUND, Principal, auth};
use crate::Error;
use crate::clock::iam_time;
use crate::crypto::random_id;
use crate::huawei::Cloud;
use crate::huawei::api::{Answer, Refusal, ensure, no_such_api};
use crate::web::{self, Call};

pub(super) struct AccessKey {
    pub(super) access: String,
    pub(super) secret: String,
    pub(super) user: String,
    pub(super) active: bool,
    pub(super) last_used: i64,
    description: String,
    created: i64,
    unknown_until: i64,
    unknown_for_calls: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::huawei) struct NewKey {
    pub(super) user: String,
    pub(super) access: Option<String>,
    pub(super) secret: Option<String>,
    #[serde(default)]
    pub(super) description: String,
}

impl AccessKey {
    /// Whether the gateway has heard of the key. Asking counts as one call.
    pub(super) fn is_known_yet(&mut self, now: i64) -> bool {
        let known = self.unknown_for_calls == 0 && self.unknown_until <= now;
        self.unknown_for_calls = self.unknown_for_calls.saturating_sub(1);
        known
    }

    fn describe(&self, extra: Option<(&str, String)>) -> Value {
        let fields = [
            ("access", self.access.clone()),
            ("status", if self.active { "active" } else { "inactive" }.to_owned()),
            ("user_id", users::id(&self.user)),
            ("create_time", iam_time(self.created)),
            ("description", self.description.clone()),
        ];
        fields.into_iter().chain(extra).map(|(name, value)| (name.into(), value.into())).collect::<Map<_, _>>().into()
    }
}

pub(super) fn of(cloud: &Cloud, user: &str) -> Value {
    cloud.iam.keys.iter().filter(|key| key.user == user).map(|key| key.describe(None)).collect()
}

/// The control that gives a user a key, which works at once.
pub(in crate::huawei) fn add(cloud: &mut Cloud, new: NewKey) -> Result<Value, Error> {
    issue(cloud, new, 0, 0).map_err(|refusal| Error(refusal.message))
}

fn issue(cloud: &mut Cloud, new: NewKey, unknown_for_calls: u32, unknown_for_seconds: u32) -> Result<Value, Refusal> {
    ensure(cloud.iam.users.contains_key(&new.user), 404, NOT_FOUND, "there is no such user")?;
    let counts = |key: &&AccessKey| key.user == new.user && (key.active || !cloud.switches.inactive_keys_are_free);
    ensure(cloud.iam.keys.iter().filter(counts).count() < 2, 400, BAD_PARAMETER, "akSkNumExceed")?;
    let key = AccessKey {
        access: new.access.unwrap_or_else(|| random_id(20).to_uppercase()),
        secret: new.secret.unwrap_or_else(|| random_id(40)),
        user: new.user,
        active: true,
        last_used: cloud.now,
        description: new.description,
        created: cloud.now,
        unknown_until: if unknown_for_seconds == 0 { i64::MIN } else { cloud.now + i64::from(unknown_for_seconds) },
        unknown_for_calls,
    };
    let answer = key.describe(Some(("secret", key.secret.clone())));
    cloud.iam.end_tokens_of(&key.user);
    cloud.iam.keys.push(key);
    Ok(answer)
}

fn user_named_by(cloud: &Cloud, id: &str) -> Result<String, Refusal> {
    let name = cloud.iam.users.keys().find(|name| users::id(name) == id).cloned();
    name.ok_or_else(|| Refusal::new(404, NOT_FOUND, format!("Could not find user: {id}.")))
}

fn may_manage(cloud: &Cloud, caller: &Principal, owner: &str) -> Result<(), Refusal> {
    if caller.is_user(owner) {
        Ok(())
    } else {
        auth::permit(cloud, caller, Role::SecurityAdministrator, "iam:credentials:*")
    }
}

pub(in crate::huawei) fn collection(cloud: &mut Cloud, call: &Call) -> Answer {
    let caller = auth::in_account(cloud, call)?;
    match call.method.as_str() {
        "GET" => {
            let named = call.query.get("user_id").map(|id| user_named_by(cloud, id)).transpose()?;
            let user = named.as_deref().unwrap_or(caller.name());
            may_manage(cloud, &caller, user)?;
            Ok(web::json(200, &json!({ "credentials": of(cloud, user) })))
        }
        "POST" => {
            let body = super::body(call)?;
            let user = user_named_by(cloud, body.text("credential.user_id")?)?;
            may_manage(cloud, &caller, &user)?;
            let description = body.optional_text("credential.description")?.unwrap_or_default().to_owned();
            let (calls, seconds) = (cloud.switches.new_key_fails_calls, cloud.switches.new_key_fails_seconds);
            let key = issue(cloud, NewKey { user, access: None, secret: None, description }, calls, seconds)?;
            Ok(web::json(201, &json!({ "credential": key })))
        }
        _ => Err(no_such_api()),
    }
}

pub(in crate::huawei) fn item(cloud: &mut Cloud, call: &Call, access: &str) -> Answer {
    let caller = auth::in_account(cloud, call)?;
    let missing = || Refusal::new(404, NOT_FOUND, format!("Could not find credential: {access}."));
    let owner = cloud.iam.keys.iter().find(|key| key.access == access).ok_or_else(missing)?.user.clone();
    may_manage(cloud, &caller, &owner)?;
    let key = cloud.iam.keys.iter_mut().find(|key| key.access == access).ok_or_else(missing)?;
    let response = match call.method.as_str() {
        "GET" => {
            let described = key.describe(Some(("last_use_time", iam_time(key.last_used))));
            return Ok(web::json(200, &json!({ "credential": described })));
        }
        "PUT" => {
            let body = super::body(call)?;
            let description = body.optional_text("credential.description")?;
            key.active = match body.optional_text("credential.status")? {
                None => key.active,
                Some("active") => true,
                Some("inactive") => false,
                Some(_) => return Err(body.bad("credential.status", "must be active or inactive")),
            };
            key.description = description.unwrap_or(&key.description).to_owned();
            web::json(200, &json!({ "credential": key.describe(None) }))
        }
        "DELETE" => {
            cloud.iam.keys.retain(|key| key.access != access);
            web::reply(204, "application/json", "")
        }
        _ => return Err(no_such_api()),
    };
    cloud.iam.end_tokens_of(&owner);
    Ok(response)
}
