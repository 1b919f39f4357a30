//! IAM's groups, users, agencies and policies, and the grants between them. Nothing here deletes.

use fedbridge_protocol::text::percent;
use serde::Deserialize;
use serde_json::{Value, json};

use super::user::Caller;
use crate::huawei::client::{Operation, Success};
use crate::huawei::error::HuaweiError;

/// The largest page of policies.
const PAGE_SIZE: usize = 300;
const MOST_PAGES: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Group,
    User,
    Agency,
    Policy,
}

/// What can hold a policy.
#[derive(Clone, Copy)]
pub enum Grantee<'a> {
    Group(&'a str),
    Agency(&'a str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// Every project and every global service. The console calls it "All resources".
    Everywhere,
    GlobalServices,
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
}

impl Object {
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

/// Those with exactly this name. Only policies can be several.
pub async fn find(caller: Caller<'_>, kind: Kind, name: &str) -> Result<Vec<Object>, HuaweiError> {
    let (account, encoded) = (caller.account_id()?, percent(name));
    let mut found = match kind {
        Kind::Group => list(caller, &format!("/v3/groups?name={encoded}"), "/groups").await?,
        Kind::User => list(caller, &format!("/v3/users?name={encoded}"), "/users").await?,
        Kind::Agency => {
            list(
                caller,
                &format!("/v3.0/OS-AGENCY/agencies?domain_id={account}&name={encoded}"),
                "/agencies",
            )
            .await?
        }
        Kind::Policy => policies(caller, "/v3.0/OS-ROLE/roles?").await?,
    };
    found.retain(|object| object.name() == name);
    Ok(found)
}

/// Huawei's own policies and roles of exactly this name.
pub async fn find_system_policies(
    caller: Caller<'_>,
    name: &str,
) -> Result<Vec<Object>, HuaweiError> {
    let mut found = policies(
        caller,
        &format!("/v3/roles?display_name={}&", percent(name)),
    )
    .await?;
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

/// What it holds in either [`Scope`]. Grants in single projects are not listed.
pub async fn grants(
    caller: Caller<'_>,
    grantee: Grantee<'_>,
) -> Result<Vec<(Scope, Object)>, HuaweiError> {
    let mut held = Vec::new();
    for scope in [Scope::Everywhere, Scope::GlobalServices] {
        let policies = list(caller, &grant_path(caller, grantee, scope, "")?, "/roles").await?;
        held.extend(policies.into_iter().map(|policy| (scope, policy)));
    }
    Ok(held)
}

pub async fn grant(
    caller: Caller<'_>,
    grantee: Grantee<'_>,
    scope: Scope,
    policy_id: &str,
) -> Result<(), HuaweiError> {
    let path = grant_path(caller, grantee, scope, &format!("/{}", percent(policy_id)))?;
    require_empty(caller.change("grant", "PUT", &path, None).await?)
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

fn grant_path(
    caller: Caller<'_>,
    grantee: Grantee<'_>,
    scope: Scope,
    policy: &str,
) -> Result<String, HuaweiError> {
    let (root, kind, id) = match (grantee, scope) {
        (Grantee::Group(id), Scope::Everywhere) => ("/v3/OS-INHERIT", "groups", id),
        (Grantee::Group(id), Scope::GlobalServices) => ("/v3", "groups", id),
        (Grantee::Agency(id), Scope::Everywhere) => ("/v3.0/OS-INHERIT", "agencies", id),
        (Grantee::Agency(id), Scope::GlobalServices) => ("/v3.0/OS-AGENCY", "agencies", id),
    };
    let end = match scope {
        Scope::Everywhere => "/inherited_to_projects",
        Scope::GlobalServices => "",
    };
    Ok(format!(
        "{root}/domains/{}/{kind}/{}/roles{policy}{end}",
        caller.account_id()?,
        percent(id)
    ))
}

fn require_empty(response: Success) -> Result<(), HuaweiError> {
    if response.is_empty() {
        Ok(())
    } else {
        Err(response.lacks("empty body"))
    }
}

/// `path` ends where another parameter can follow.
async fn policies(caller: Caller<'_>, path: &str) -> Result<Vec<Object>, HuaweiError> {
    let mut all = Vec::new();
    for page in 1..=MOST_PAGES {
        let found = list(
            caller,
            &format!("{path}page={page}&per_page={PAGE_SIZE}"),
            "/roles",
        )
        .await?;
        let is_last = found.len() < PAGE_SIZE;
        all.extend(found);
        if is_last {
            return Ok(all);
        }
    }
    Err(HuaweiError::Incomplete {
        operation: "list of policies",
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
    let objects = response.list(pointer)?.iter().map(Object::deserialize);
    objects
        .collect::<Result<_, _>>()
        .map_err(|_| response.lacks(pointer))
}
