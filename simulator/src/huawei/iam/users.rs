//! IAM users, and their passwords.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Principal;
use super::access_keys::{self, NewKey};
use crate::Error;
use crate::clock::MINUTE;
use crate::crypto::stable_id;
use crate::huawei::Cloud;
use crate::huawei::api::{Refusal, ensure};

const WRONG_PASSWORDS_TO_LOCK: u32 = 5;
const LOCK_TIME: i64 = 15 * MINUTE;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Role {
    AgentOperator,
    SecurityAdministrator,
}

pub(super) struct User {
    pub(super) roles: Vec<Role>,
    password: Option<String>,
    wrong_passwords: u32,
    locked_until: i64,
}

pub(super) fn id(name: &str) -> String {
    stable_id("user", name)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::huawei) struct NewUser {
    name: String,
    password: Option<String>,
    roles: Option<Vec<Role>>,
    access: Option<String>,
    secret: Option<String>,
}

/// Creates a user with one access key, in place of any user of that name.
pub(in crate::huawei) fn create(cloud: &mut Cloud, new: NewUser) -> Result<Value, Error> {
    let NewUser { name, password, roles, access, secret } = new;
    let roles = roles.unwrap_or(vec![Role::AgentOperator, Role::SecurityAdministrator]);
    cloud.iam.users.insert(name.clone(), User { roles, password, wrong_passwords: 0, locked_until: 0 });
    cloud.iam.keys.retain(|key| key.user != name);
    access_keys::add(cloud, NewKey { user: name, access, secret, description: String::new() })
}

pub(in crate::huawei) fn list(cloud: &Cloud) -> Value {
    let describe = |name: &str, user: &User| {
        json!({
            "id": id(name), "roles": user.roles, "wrong_passwords": user.wrong_passwords,
            "locked": cloud.now < user.locked_until, "keys": access_keys::of(cloud, name),
        })
    };
    cloud.iam.users.iter().map(|(name, user)| (name.clone(), describe(name, user))).collect()
}

pub(super) fn check_password(cloud: &mut Cloud, name: &str, password: &str) -> Result<Principal, Refusal> {
    let wrong = || Refusal::new(401, "IAM.0062", "The username or password is wrong.");
    let user = cloud.iam.users.get_mut(name).ok_or_else(wrong)?;
    ensure(user.locked_until <= cloud.now, 401, "IAM.0061", "The user is locked after too many wrong passwords.")?;
    if user.password.as_deref() == Some(password) {
        user.wrong_passwords = 0;
        return Ok(Principal::User { name: name.to_owned() });
    }
    user.wrong_passwords += 1;
    if user.wrong_passwords >= WRONG_PASSWORDS_TO_LOCK {
        user.locked_until = cloud.now + LOCK_TIME;
    }
    Err(wrong())
}
