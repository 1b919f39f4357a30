//! IAM users, with their roles and passwords.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::codes::{FORBIDDEN, NOT_FOUND};
use super::principal::Principal;
use crate::clock::MINUTE;
use crate::crypto::stable_id;
use crate::huawei::api::{ApiError, ensure};

const WRONG_PASSWORDS_TO_LOCK: u32 = 5;
const LOCK_TIME: i64 = 15 * MINUTE;

/// By name.
#[derive(Default)]
pub(super) struct Users(BTreeMap<String, User>);

impl Users {
    /// Creates a user, in place of any user of that name.
    pub(super) fn insert(&mut self, name: &str, password: Option<String>, roles: Vec<Role>) {
        let user = User {
            roles,
            password,
            description: String::new(),
            wrong_passwords: 0,
            locked_until: 0,
        };
        self.0.insert(name.to_owned(), user);
    }

    pub(super) fn remove(&mut self, name: &str) {
        self.0.remove(name);
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub(super) fn set_description(&mut self, name: &str, description: &str) {
        if let Some(user) = self.0.get_mut(name) {
            user.description = description.to_owned();
        }
    }

    pub(super) fn describe_all(&self) -> impl Iterator<Item = Value> {
        self.0.iter().map(|(name, user)| {
            json!({
                "id": user_id(name),
                "name": name,
                "description": user.description,
            })
        })
    }

    pub(super) fn name_of(&self, id: &str) -> Result<String, ApiError> {
        match self.0.keys().find(|name| user_id(name) == id) {
            Some(name) => Ok(name.clone()),
            None => Err(ApiError::new(
                404,
                NOT_FOUND,
                format!("Could not find user: {id}."),
            )),
        }
    }

    pub(super) fn check_password(
        &mut self,
        name: &str,
        password: &str,
        now: i64,
    ) -> Result<Principal, ApiError> {
        let wrong = ApiError::new(401, "IAM.0062", "The username or password is wrong.");
        let Some(user) = self.0.get_mut(name) else {
            return Err(wrong);
        };
        ensure(
            user.locked_until <= now,
            401,
            "IAM.0061",
            "The user is locked after too many wrong passwords.",
        )?;
        if user.password.as_deref() == Some(password) {
            user.wrong_passwords = 0;
            return Ok(Principal::User {
                name: name.to_owned(),
            });
        }
        user.wrong_passwords += 1;
        if user.wrong_passwords >= WRONG_PASSWORDS_TO_LOCK {
            user.locked_until = now + LOCK_TIME;
        }
        Err(wrong)
    }

    /// Only an IAM user can hold a role. `action` is what the refusal names.
    pub(super) fn require_role(
        &self,
        caller: &Principal,
        role: Role,
        action: &str,
    ) -> Result<(), ApiError> {
        if let Principal::User { name } = caller
            && let Some(user) = self.0.get(name)
            && user.roles.contains(&role)
        {
            return Ok(());
        }
        let reason = format!("Policy doesn't allow {action} to be performed.");
        Err(ApiError::new(403, FORBIDDEN, reason))
    }

    /// Describes every user, for tests. `keys_of` describes the access keys of one.
    pub(super) fn dump(&self, now: i64, keys_of: impl Fn(&str) -> Value) -> Value {
        let mut listed = serde_json::Map::new();
        for (name, user) in &self.0 {
            let described = json!({
                "id": user_id(name),
                "roles": user.roles,
                "wrong_passwords": user.wrong_passwords,
                "locked": now < user.locked_until,
                "keys": keys_of(name),
            });
            listed.insert(name.clone(), described);
        }
        listed.into()
    }
}

struct User {
    roles: Vec<Role>,
    password: Option<String>,
    description: String,
    wrong_passwords: u32,
    locked_until: i64,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Role {
    AgentOperator,
    SecurityAdministrator,
}

pub(super) fn user_id(name: &str) -> String {
    stable_id("user", name)
}
