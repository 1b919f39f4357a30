//! Which group or agency holds which policy, and where.

use fedbridge_protocol::text::percent;
use serde_json::Value;

use super::backoff::require_empty;
use super::directory::Kind;
use super::user::Caller;
use crate::huawei::client::Operation;
use crate::huawei::error::HuaweiError;

const LIST: Operation = Operation::repeatable("list of grants");
/// IAM's largest page.
const PAGE_SIZE: usize = 50;
const MOST_PAGES: usize = 400;
/// Whether a list without a scope has the grants on all resources is not documented, so each is asked for.
const SCOPES: [&str; 4] = [
    "domain&is_inherited=true",
    "domain&is_inherited=false",
    "project",
    "enterprise_project",
];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    /// Every project and every global service. The console calls it "All resources".
    Everywhere,
    GlobalServices,
    Project(String),
    /// These are only listed here.
    EnterpriseProject(String),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Grant {
    /// A group's or an agency's ID.
    pub holder: String,
    pub policy: String,
    pub scope: Scope,
}

/// Those of every group, or of every agency.
pub async fn all(caller: Caller<'_>, kind: Kind) -> Result<Vec<Grant>, HuaweiError> {
    let subject = if kind == Kind::Group {
        "group"
    } else {
        "agency"
    };
    let start = format!(
        "/v3.0/OS-PERMISSION/role-assignments?domain_id={}&subject={subject}",
        caller.account_id()?
    );
    let mut grants = Vec::new();
    'scopes: for scope in SCOPES {
        for page in 1..=MOST_PAGES {
            let path = format!("{start}&scope={scope}&page={page}&per_page={PAGE_SIZE}");
            let response = caller.call(LIST, "GET", &path, None).await?;
            let entries = response.list("/role_assignments")?;
            for entry in entries {
                grants.push(
                    read(entry, subject).ok_or_else(|| response.lacks("/role_assignments/role"))?,
                );
            }
            if entries.len() < PAGE_SIZE {
                continue 'scopes;
            }
        }
        return Err(HuaweiError::Incomplete {
            operation: LIST.name,
            part: "last page",
        });
    }
    grants.sort();
    grants.dedup();
    Ok(grants)
}

pub async fn add(caller: Caller<'_>, kind: Kind, grant: &Grant) -> Result<(), HuaweiError> {
    require_empty(
        caller
            .change("grant", "PUT", &path(caller, kind, grant)?, None)
            .await?,
    )
}

pub async fn revoke(caller: Caller<'_>, kind: Kind, grant: &Grant) -> Result<(), HuaweiError> {
    caller
        .delete("revocation", &path(caller, kind, grant)?)
        .await
}

fn read(entry: &Value, subject: &str) -> Option<Grant> {
    let id = |path: &str| Some(entry.pointer(&format!("/{path}/id"))?.as_str()?.to_owned());
    let scope = match (id("scope/project"), id("scope/enterprise_project")) {
        (_, Some(project)) => Scope::EnterpriseProject(project),
        (Some(project), None) => Scope::Project(project),
        _ if entry.get("is_inherited").is_some_and(|flag| flag == true) => Scope::Everywhere,
        _ => Scope::GlobalServices,
    };
    Some(Grant {
        holder: id(subject)?,
        policy: id("role")?,
        scope,
    })
}

fn path(caller: Caller<'_>, kind: Kind, grant: &Grant) -> Result<String, HuaweiError> {
    let account = caller.account_id()?;
    let (version, root, holders) = match kind {
        Kind::Group => ("/v3", "/v3", "groups"),
        _ => ("/v3.0", "/v3.0/OS-AGENCY", "agencies"),
    };
    let rest = format!(
        "{holders}/{}/roles/{}",
        percent(&grant.holder),
        percent(&grant.policy)
    );
    match &grant.scope {
        Scope::Everywhere => Ok(format!(
            "{version}/OS-INHERIT/domains/{account}/{rest}/inherited_to_projects"
        )),
        Scope::GlobalServices => Ok(format!("{root}/domains/{account}/{rest}")),
        Scope::Project(project) => Ok(format!("{root}/projects/{}/{rest}", percent(project))),
        Scope::EnterpriseProject(_) => Err(HuaweiError::Incomplete {
            operation: "grant",
            part: "scope that can be changed",
        }),
    }
}
