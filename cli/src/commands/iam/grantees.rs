//! Groups and agencies, and the policies that the settings name for them.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use fedbridge_clouds::huawei::iam::directory::{self, Grantee, Kind, Object, Scope};
use fedbridge_protocol::identity::Groups;
use fedbridge_shared::apps::HuaweiIam;
use fedbridge_shared::settings::Settings;
use serde_json::json;

use super::reconciler::{Reconciler, named};

/// A policy's name and ID. In a plan, the ID of one that is yet to be made is empty.
pub(super) type Wanted = (String, String);

/// Those in `[iam.groups]`, and those that an app releases to virtual users.
pub(super) fn group_names(settings: &Settings) -> BTreeSet<&str> {
    let mut names: BTreeSet<_> = settings.iam.groups.keys().map(String::as_str).collect();
    for app in settings.apps.values() {
        if let (
            Some(HuaweiIam {
                as_iam_user: false, ..
            }),
            Groups::Listed(released),
        ) = (app.profile.iam(), &app.released_groups)
        {
            names.extend(released.iter().map(String::as_str));
        }
    }
    names
}

pub(super) async fn groups(pass: &mut Reconciler<'_>) -> Result<()> {
    for name in group_names(pass.settings()) {
        let found = pass.find(Kind::Group, name).await?;
        set_up(
            pass,
            Kind::Group,
            name,
            found,
            pass.settings().iam.groups.get(name),
        )
        .await?;
    }
    Ok(())
}

/// Returns the ID of each agency that the broker may assume, by its name.
pub(super) async fn agencies<'a>(pass: &mut Reconciler<'a>) -> Result<BTreeMap<&'a str, String>> {
    let settings = pass.settings();
    let brokers = settings
        .broker
        .as_ref()
        .and_then(|broker| broker.agencies.as_ref());
    let names: BTreeSet<_> = settings
        .iam
        .agencies
        .keys()
        .chain(brokers.into_iter().flat_map(BTreeMap::keys))
        .collect();
    let mut ids = BTreeMap::new();
    for name in names {
        let found = pass.find(Kind::Agency, name).await?;
        if found
            .as_ref()
            .is_some_and(|agency| agency.trust_domain_id.as_deref() != Some(pass.account_id))
        {
            pass.stop_at(format!(
                "the agency {name:?} belongs to another account or to a cloud service; choose \
                 another name"
            ))?;
            continue;
        }
        if let Some(end) = found
            .as_ref()
            .and_then(|agency| agency.expire_time.as_deref().filter(|end| !end.is_empty()))
        {
            pass.note(format!(
                "the agency {name:?} is valid only until {end}; you can extend that in IAM's \
                 console"
            ));
        }
        let id = set_up(
            pass,
            Kind::Agency,
            name,
            found,
            settings.iam.agencies.get(name),
        )
        .await?;
        if brokers.is_none_or(|listed| listed.contains_key(name)) {
            ids.insert(name.as_str(), id);
        }
    }
    Ok(ids)
}

/// Without `policies`, the settings say nothing of its permissions. Returns its ID.
async fn set_up(
    pass: &mut Reconciler<'_>,
    kind: Kind,
    name: &str,
    found: Option<Object>,
    policies: Option<&Vec<String>>,
) -> Result<String> {
    let table = if kind == Kind::Group {
        "groups"
    } else {
        "agencies"
    };
    let Some(policies) = policies else {
        if let Some(object) = &found
            && !pass.is_ours(object.description.as_deref())
        {
            pass.note(format!(
                "{} is used with the permissions that it has; [iam.{table}] does not name it",
                named(kind, name)
            ));
            return Ok(object.id.clone());
        }
        pass.note(format!(
            "{} gets no permission; name its policies in [iam.{table}]",
            named(kind, name)
        ));
        return grant(pass, kind, name, found, &[], Scope::Everywhere).await;
    };
    let mut wanted = Vec::new();
    for policy in policies.iter().collect::<BTreeSet<_>>() {
        if kind == Kind::Agency && policy == "Security Administrator" {
            pass.stop_at(format!(
                "IAM does not let the agency {name:?} have Security Administrator"
            ))?;
        }
        wanted.extend(
            policy_id(pass, policy)
                .await?
                .map(|id| (policy.clone(), id)),
        );
    }
    grant(pass, kind, name, found, &wanted, Scope::Everywhere).await
}

/// Creates a group or an agency if need be, and grants what it lacks. Returns its ID.
pub(super) async fn grant(
    pass: &mut Reconciler<'_>,
    kind: Kind,
    name: &str,
    found: Option<Object>,
    wanted: &[Wanted],
    scope: Scope,
) -> Result<String> {
    let what = named(kind, name);
    let grantee = |id| {
        if kind == Kind::Group {
            Grantee::Group(id)
        } else {
            Grantee::Agency(id)
        }
    };
    let held = match &found {
        Some(object) => directory::grants(pass.caller, grantee(&object.id)).await?,
        None => Vec::new(),
    };
    let missing: Vec<_> = wanted
        .iter()
        .filter(|(_, id)| {
            !held
                .iter()
                .any(|(own, policy)| *own == scope && policy.id == *id)
        })
        .collect();
    let extra: BTreeSet<_> = held
        .iter()
        .map(|(_, policy)| policy)
        .filter(|policy| wanted.iter().all(|(_, id)| policy.id != *id))
        .map(Object::name)
        .collect();
    let id = match &found {
        Some(object) => {
            if object.description != Some(pass.mark()) {
                pass.note(format!(
                    "{what} was made by hand; any grants that it has in single projects are not \
                     compared"
                ));
            }
            let difference = match missing.first() {
                Some((policy, _)) => Some(format!("lacks {policy:?}")),
                None => extra.first().map(|policy| format!("also has {policy:?}")),
            };
            if let Some(difference) = difference
                && !pass.may_change(kind, object, &difference).await?
            {
                return Ok(object.id.clone());
            }
            object.id.clone()
        }
        None if kind == Kind::Group => pass.create(kind, name, "", json!({"name": name})).await?,
        None => {
            let fields = json!({
                "name": name,
                "domain_id": pass.account_id,
                "trust_domain_id": pass.account_id,
                "duration": "FOREVER",
            });
            pass.create(kind, name, ", which trusts this account", fields)
                .await?
        }
    };
    let place = match scope {
        Scope::Everywhere => "on all resources",
        Scope::GlobalServices => "on global services",
    };
    for (policy, policy_id) in missing {
        pass.change(
            format!("grant {policy:?} to {what}, {place}"),
            directory::grant(pass.caller, grantee(&id), scope, policy_id),
        )
        .await?;
    }
    for policy in extra {
        pass.note(format!(
            "{what} also has {policy:?}, which the settings do not name; only you can revoke it, \
             in IAM's console"
        ));
    }
    Ok(id)
}

async fn policy_id(pass: &mut Reconciler<'_>, name: &str) -> Result<Option<String>> {
    let mut found = directory::find_system_policies(pass.caller, name).await?;
    found.extend(directory::find(pass.caller, Kind::Policy, name).await?);
    match found.as_slice() {
        [policy] => return Ok(Some(policy.id.clone())),
        [] => pass.stop_at(format!(
            "IAM has no policy or role {name:?}; write its name as the old console shows it, \
             under Permissions"
        ))?,
        _ => pass.stop_at(format!(
            "IAM has several policies named {name:?}; rename your own"
        ))?,
    }
    Ok(None)
}
