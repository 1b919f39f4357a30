//! Groups and agencies, and the policies that the settings name for them.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use fedbridge_clouds::huawei::iam::directory::{self, Kind, Object};
use fedbridge_clouds::huawei::iam::grants::{self, Grant, Scope};
use fedbridge_shared::apps::HuaweiIam;
use fedbridge_shared::settings::Settings;
use serde_json::{Value, json};

use super::marks::Standing;
use super::plan::{Remedy, Sign};
use super::reconciler::{Reconciler, named};

/// Each agency's ID, by its name. In a plan, the ID of one that is yet to be made is empty.
pub(super) type AgencyIds = BTreeMap<String, String>;

/// Those in `[iam.groups]`, and those that an app releases to virtual users.
pub(super) fn group_names(settings: &Settings) -> BTreeSet<&str> {
    let mut names: BTreeSet<_> = settings.iam.groups.keys().map(String::as_str).collect();
    for app in settings.apps.values() {
        if let Some(HuaweiIam {
            as_iam_user: false, ..
        }) = app.profile.iam()
        {
            names.extend(app.released_groups.listed.iter().map(String::as_str));
        }
    }
    names
}

pub(super) async fn groups(pass: &mut Reconciler<'_>) -> Result<()> {
    for name in group_names(pass.settings()) {
        set_up(pass, Kind::Group, name, json!({"name": name})).await?;
    }
    Ok(())
}

/// Each must trust the account `trusted`.
pub(super) async fn agencies(
    pass: &mut Reconciler<'_>,
    names: &BTreeSet<&str>,
    trusted: &str,
) -> Result<AgencyIds> {
    let mut ids = AgencyIds::new();
    for name in names {
        if let Some(agency) = pass.find(Kind::Agency, name)? {
            if !require_trust(pass, &agency, trusted).await? {
                continue;
            }
            if let Some(end) = agency.expire_time.filter(|end| !end.is_empty()) {
                let what = named(Kind::Agency, name);
                if pass.standing(agency.description.as_deref()) == Standing::Made {
                    pass.by_hand(
                        Sign::Change,
                        format!("make {what} valid without end, and not until {end}"),
                    )?;
                } else {
                    pass.note(format!(
                        "{what} is valid only until {end}; you can extend that in IAM's console"
                    ));
                }
            }
        }
        let fields = json!({
            "name": name,
            "domain_id": pass.account_id,
            "trust_domain_id": trusted,
            "duration": "FOREVER",
        });
        ids.insert(
            (*name).to_owned(),
            set_up(pass, Kind::Agency, name, fields).await?,
        );
    }
    Ok(ids)
}

/// False if the agency is somebody else's.
async fn require_trust(pass: &mut Reconciler<'_>, agency: &Object, trusted: &str) -> Result<bool> {
    let (what, held) = (
        named(Kind::Agency, agency.name()),
        agency.trust_domain_id.as_deref().unwrap_or_default(),
    );
    if held == trusted {
        return Ok(true);
    }
    // Our keys vouch only for marks in our own account. Another may have a deployment of its own, with our prefix.
    let description = agency.description.as_deref();
    let is_ours = match pass.account {
        None => pass.standing(description).is_ours(),
        Some(_) => pass.terms.marks.has_our_id(description),
    };
    if !is_ours {
        pass.stop_at(format!(
            "{what} belongs to another account or to a cloud service; choose another name"
        ))?;
        return Ok(false);
    }
    let fields = json!({"trust_domain_id": trusted});
    let write = directory::update(pass.caller, Kind::Agency, &agency.id, &fields);
    pass.change(
        Sign::Change,
        format!("have {what} trust the broker's account, and no longer {held:?}"),
        write,
    )
    .await?;
    Ok(true)
}

/// Returns its ID.
async fn set_up(
    pass: &mut Reconciler<'_>,
    kind: Kind,
    name: &str,
    fields: Value,
) -> Result<String> {
    let (setup, what) = (&pass.settings().iam, named(kind, name));
    let (table, listed) = match kind {
        Kind::Group => ("groups", setup.groups.get(name)),
        _ => ("agencies", setup.agencies.get(name)),
    };
    let found = pass.find(kind, name)?;
    let wanted = match (listed, &found) {
        (Some(listed), _) => policies(pass, kind, name, listed)?,
        (None, Some(object)) if !pass.standing(object.description.as_deref()).is_ours() => {
            pass.note(format!(
                "{what} is used with the permissions that it has; [iam.{table}] does not name it"
            ));
            return Ok(object.id.clone());
        }
        (None, _) => {
            pass.note(format!(
                "{what} gets no permission; name its policies in [iam.{table}]"
            ));
            Vec::new()
        }
    };
    let Some(object) = found else {
        return create(pass, kind, &what, fields, &wanted).await;
    };
    let held = pass.stock.held_by(&object.id);
    let missing: Vec<_> = wanted
        .iter()
        .filter(|policy| !held.contains(&everywhere(&object.id, policy)))
        .collect();
    // A narrower grant of a policy that is wanted everywhere adds nothing.
    let extra: Vec<_> = held
        .iter()
        .filter(|grant| wanted.iter().all(|policy| policy.id != grant.policy))
        .collect();
    let difference = match (missing.first(), extra.first()) {
        (Some(policy), _) => format!("lacks {:?}", policy.name()),
        (None, Some(grant)) => format!("also has {}", describe(pass, grant).await?),
        (None, None) => return Ok(object.id),
    };
    if pass.may_change(kind, &object, &difference).await? {
        for policy in missing {
            let grant = everywhere(&object.id, policy);
            pass.change(
                Sign::Add,
                format!("grant {:?} to {what}", policy.name()),
                grants::add(pass.caller, kind, &grant),
            )
            .await?;
        }
        for grant in extra {
            list_extra(pass, kind, &what, grant, listed.is_some()).await?;
        }
    }
    Ok(object.id)
}

async fn create(
    pass: &mut Reconciler<'_>,
    kind: Kind,
    what: &str,
    fields: Value,
    wanted: &[Object],
) -> Result<String> {
    let (caller, fields) = (pass.caller, pass.new_object(kind, fields));
    let names: Vec<_> = wanted
        .iter()
        .map(|policy| format!(", with {:?}", policy.name()))
        .collect();
    let write = async {
        let id = directory::create(caller, kind, &fields).await?;
        for policy in wanted {
            grants::add(caller, kind, &everywhere(&id, policy)).await?;
        }
        anyhow::Ok(id)
    };
    Ok(pass
        .change(Sign::Add, format!("create {what}{}", names.concat()), write)
        .await?
        .unwrap_or_default())
}

/// A grant that the settings do not name. It is ours to revoke only where they list the holder's policies.
pub(super) async fn list_extra(
    pass: &mut Reconciler<'_>,
    kind: Kind,
    what: &str,
    grant: &Grant,
    is_listed: bool,
) -> Result<()> {
    let can_revoke = is_listed && !matches!(grant.scope, Scope::EnterpriseProject(_));
    let remedy = if can_revoke {
        Remedy::Prune
    } else {
        Remedy::ByHand
    };
    let text = format!("revoke {} from {what}", describe(pass, grant).await?);
    pass.mend(
        Sign::Remove,
        remedy,
        text,
        grants::revoke(pass.caller, kind, grant),
    )
    .await
    .map(drop)
}

fn everywhere(holder: &str, policy: &Object) -> Grant {
    Grant {
        holder: holder.to_owned(),
        policy: policy.id.clone(),
        scope: Scope::Everywhere,
    }
}

/// By the names that the console shows.
async fn describe(pass: &Reconciler<'_>, grant: &Grant) -> Result<String> {
    let mut known = pass
        .terms
        .system_policies
        .values()
        .flatten()
        .chain(pass.stock.all(Kind::Policy));
    let policy = match known.find(|policy| policy.id == grant.policy) {
        Some(policy) => Some(policy.clone()),
        None => directory::system_policy(pass.caller, &grant.policy).await?,
    };
    let place = match &grant.scope {
        Scope::Everywhere => String::new(),
        Scope::GlobalServices => " on global services".into(),
        Scope::Project(id) => {
            let projects = directory::projects(pass.caller).await?;
            let project = projects.iter().find(|project| project.id == *id);
            format!(
                " in the project {}",
                project.map_or(id.as_str(), Object::name)
            )
        }
        Scope::EnterpriseProject(id) => format!(" in the enterprise project {id}"),
    };
    Ok(format!(
        "{:?}{place}",
        policy.as_ref().map_or(grant.policy.as_str(), Object::name)
    ))
}

fn policies(
    pass: &mut Reconciler<'_>,
    kind: Kind,
    holder: &str,
    names: &[String],
) -> Result<Vec<Object>> {
    let mut policies = Vec::new();
    for name in names.iter().collect::<BTreeSet<_>>() {
        if kind == Kind::Agency && name == "Security Administrator" {
            pass.stop_at(format!(
                "IAM does not let the agency {holder:?} have Security Administrator"
            ))?;
        }
        let own = pass
            .stock
            .all(Kind::Policy)
            .iter()
            .filter(|policy| policy.name() == name);
        let found: Vec<_> = pass
            .terms
            .system_policies
            .get(name)
            .into_iter()
            .flatten()
            .chain(own)
            .cloned()
            .collect();
        match <[_; 1]>::try_from(found) {
            Ok([policy]) => policies.push(policy),
            Err(found) if found.is_empty() => pass.stop_at(format!(
                "IAM has no policy or role {name:?}; write its name as the old console shows it, \
                 under Permissions"
            ))?,
            Err(_) => pass.stop_at(format!(
                "IAM has several policies named {name:?}; rename your own"
            ))?,
        }
    }
    Ok(policies)
}
