//! IAM's groups, users, agencies and policies.

use fedbridge_protocol::text::percent;
use serde::Deserialize;
use serde_json::{Value, json};

use super::backoff::{read_list, require_empty};
use super::user::Caller;
use crate::huawei::client::Operation;
use crate::huawei::error::HuaweiError;

/// The largest page of policies. Agencies allow more.
const PAGE_SIZE: usize = 300;
const MOST_PAGES: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Group,
    User,
    Agency,
    Policy,
}

/// An object of any [`Kind`], with the fields that only some have.
#[derive(Clone, Debug, Deserialize)]
pub struct Object {
    pub id: String,
    name: String,
    display_name: Option<String>,
    pub description: Option<String>,
    /// The account that may assume this agency.
    pub trust_domain_id: Option<String>,
    pub expire_time: Option<String>,
    pub policy: Option<Value>,
    pub enabled: Option<bool>,
    /// Whether this user may use the console, the API, or both.
    pub access_mode: Option<String>,
}

impl Object {
    /// The list at this place in a policy's text. It is empty if there is none.
    pub fn policy_list(&self, pointer: &str) -> &[Value] {
        let listed = self
            .policy
            .as_ref()
            .and_then(|policy| policy.pointer(pointer)?.as_array());
        listed.map_or(&[], Vec::as_slice)
    }

    /// The roles without which this one does not work.
    pub fn depends_on(&self) -> Vec<&str> {
        self.policy_list("/Depends")
            .iter()
            .filter_map(|role| role.get("display_name")?.as_str())
            .collect()
    }

    /// As the console shows it.
    pub fn name(&self) -> &str {
        self.display_name.as_deref().unwrap_or(&self.name)
    }
}

impl Kind {
    /// The key around a body, the path for changes, and the method of an update.
    fn wire(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Group => ("group", "/v3/groups", "PATCH"),
            Self::User => ("user", "/v3.0/OS-USER/users", "PUT"),
            Self::Agency => ("agency", "/v3.0/OS-AGENCY/agencies", "PUT"),
            Self::Policy => ("role", "/v3.0/OS-ROLE/roles", "PATCH"),
        }
    }
}

/// Of policies, only the account's own.
pub async fn all(caller: Caller<'_>, kind: Kind) -> Result<Vec<Object>, HuaweiError> {
    match kind {
        Kind::Group => list(caller, "/v3/groups", "/groups").await,
        Kind::User => list(caller, "/v3/users", "/users").await,
        Kind::Agency => {
            let path = format!(
                "/v3.0/OS-AGENCY/agencies?domain_id={}&",
                caller.account_id()?
            );
            pages(caller, &path, "/agencies").await
        }
        Kind::Policy => pages(caller, "/v3.0/OS-ROLE/roles?", "/roles").await,
    }
}

pub async fn projects(caller: Caller<'_>) -> Result<Vec<Object>, HuaweiError> {
    list(caller, "/v3/projects", "/projects").await
}

/// One of Huawei's own policies and roles.
pub async fn system_policy(caller: Caller<'_>, id: &str) -> Result<Option<Object>, HuaweiError> {
    let response = caller
        .read("policy query", &format!("/v3/roles/{}", percent(id)))
        .await?;
    Ok(response.and_then(|response| Object::deserialize(response.json.get("role")?).ok()))
}

/// Huawei's own policies and roles of exactly this name.
pub async fn find_system_policies(
    caller: Caller<'_>,
    name: &str,
) -> Result<Vec<Object>, HuaweiError> {
    let path = format!("/v3/roles?display_name={}&", percent(name));
    let mut found = pages(caller, &path, "/roles").await?;
    found.retain(|object| object.name() == name);
    Ok(found)
}

/// `fields` are IAM's own. Returns the new object's ID.
pub async fn create(caller: Caller<'_>, kind: Kind, fields: &Value) -> Result<String, HuaweiError> {
    let (key, path, _) = kind.wire();
    let response = caller
        .create("creation in IAM", "POST", path, &json!({key: fields}))
        .await?;
    let id = response
        .json
        .get(key)
        .and_then(|object| object.get("id")?.as_str());
    id.map(String::from).ok_or_else(|| response.lacks("id"))
}

pub async fn update(
    caller: Caller<'_>,
    kind: Kind,
    id: &str,
    fields: &Value,
) -> Result<(), HuaweiError> {
    let (key, path, method) = kind.wire();
    let response = caller
        .change(
            "change in IAM",
            method,
            &format!("{path}/{}", percent(id)),
            Some(&json!({key: fields})),
        )
        .await?;
    response
        .json
        .get(key)
        .map(drop)
        .ok_or_else(|| response.lacks(key))
}

/// A user's keys and a holder's grants go with it. A policy must be held by nobody.
pub async fn delete(caller: Caller<'_>, kind: Kind, id: &str) -> Result<(), HuaweiError> {
    let path = if kind == Kind::User {
        "/v3/users"
    } else {
        kind.wire().1
    };
    caller
        .delete("deletion in IAM", &format!("{path}/{}", percent(id)))
        .await
}

pub async fn groups_of(caller: Caller<'_>, user_id: &str) -> Result<Vec<Object>, HuaweiError> {
    list(
        caller,
        &format!("/v3/users/{}/groups", percent(user_id)),
        "/groups",
    )
    .await
}

pub async fn members(caller: Caller<'_>, group_id: &str) -> Result<Vec<Object>, HuaweiError> {
    list(
        caller,
        &format!("/v3/groups/{}/users", percent(group_id)),
        "/users",
    )
    .await
}

pub async fn add_to_group(
    caller: Caller<'_>,
    group_id: &str,
    user_id: &str,
) -> Result<(), HuaweiError> {
    let path = format!(
        "/v3/groups/{}/users/{}",
        percent(group_id),
        percent(user_id)
    );
    require_empty(
        caller
            .change("addition to a group", "PUT", &path, None)
            .await?,
    )
}

/// `path` ends where another parameter can follow.
async fn pages(
    caller: Caller<'_>,
    path: &str,
    pointer: &'static str,
) -> Result<Vec<Object>, HuaweiError> {
    let mut all = Vec::new();
    for page in 1..=MOST_PAGES {
        let found = list(
            caller,
            &format!("{path}page={page}&per_page={PAGE_SIZE}"),
            pointer,
        )
        .await?;
        let is_last = found.len() < PAGE_SIZE;
        all.extend(found);
        if is_last {
            return Ok(all);
        }
    }
    Err(HuaweiError::Incomplete {
        operation: "list in IAM",
        part: "last page",
    })
}

async fn list(
    caller: Caller<'_>,
    path: &str,
    pointer: &'static str,
) -> Result<Vec<Object>, HuaweiError> {
    let response = caller
        .call_with_backoff(Operation::repeatable("list in IAM"), "GET", path, None)
        .await?;
    read_list(&response, pointer)
}
