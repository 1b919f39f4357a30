//! What has our mark, and is no longer named. `--prune` deletes it only if the mark shows that we made it.

use std::collections::BTreeSet;

use anyhow::Result;
use fedbridge_clouds::huawei::iam::directory::{self, Kind, Object};
use fedbridge_clouds::huawei::iam::federation::{self, Part};

use super::broker::InUse;
use super::marks::Standing;
use super::plan::{Remedy, Sign};
use super::reconciler::{Reconciler, named};
use super::{grantees, mapping};

/// Returns how many are left afterwards.
pub(super) async fn agencies(
    pass: &mut Reconciler<'_>,
    wanted: &BTreeSet<&str>,
    trusted: &str,
) -> Result<usize> {
    let mut left = 0;
    let setup_agency = pass.settings().iam.setup_agency.as_deref();
    let is_named =
        |agency: &Object| wanted.contains(agency.name()) || setup_agency == Some(agency.name());
    for agency in unnamed(pass, Kind::Agency, is_named) {
        // Without an ID in its mark, it may be that of a broker in another account.
        let is_ours = pass.standing(agency.description.as_deref()) == Standing::Made
            || agency.trust_domain_id.as_deref() == Some(trusted);
        let bond = pass.terms.others.tie_to_agency(&agency);
        if is_ours && !delete(pass, Kind::Agency, &agency, bond).await? {
            left += 1;
        }
    }
    Ok(left)
}

/// In the broker's own account. What lets someone in goes first, and a policy goes after its holder.
pub(super) async fn others(pass: &mut Reconciler<'_>, in_use: &InUse) -> Result<()> {
    providers(pass).await?;
    let users = unnamed(pass, Kind::User, |user| in_use.ids.contains(&user.id));
    for user in &users {
        delete(pass, Kind::User, user, None).await?;
    }
    let names = grantees::group_names(pass.settings());
    for group in unnamed(pass, Kind::Group, |group| {
        in_use.ids.contains(&group.id) || names.contains(group.name())
    }) {
        let members = directory::members(pass.caller, &group.id).await?;
        let goes_too = |member: &Object| {
            users.iter().any(|user| {
                user.id == member.id && pass.standing(user.description.as_deref()) == Standing::Made
            })
        };
        let bond = match members.iter().find(|member| !goes_too(member)) {
            Some(member) => Some(format!("has the member {:?}", member.name())),
            None => pass.terms.others.tie_to_group(pass.caller, &group).await?,
        };
        delete(pass, Kind::Group, &group, bond).await?;
    }
    for policy in unnamed(pass, Kind::Policy, |policy| in_use.ids.contains(&policy.id)) {
        let mut grants = pass.stock.grants.iter();
        let is_held = grants.any(|grant| {
            grant.policy == policy.id && in_use.group_id.as_ref() != Some(&grant.holder)
        });
        delete(
            pass,
            Kind::Policy,
            &policy,
            is_held.then(|| "has been granted to someone".into()),
        )
        .await?;
    }
    Ok(())
}

fn unnamed(pass: &Reconciler<'_>, kind: Kind, is_named: impl Fn(&Object) -> bool) -> Vec<Object> {
    let is_left =
        |object: &&Object| has_our_mark(pass, object.description.as_deref()) && !is_named(object);
    pass.stock
        .all(kind)
        .iter()
        .filter(is_left)
        .cloned()
        .collect()
}

fn has_our_mark(pass: &Reconciler<'_>, description: Option<&str>) -> bool {
    !matches!(
        pass.standing(description),
        Standing::Foreign | Standing::ByHand
    )
}

/// Why an object with our mark may have a life of its own.
fn doubt(pass: &Reconciler<'_>, description: Option<&str>) -> Option<String> {
    match pass.standing(description) {
        Standing::Made => None,
        Standing::Doubtful => Some("may be another deployment's".into()),
        _ => Some("was adopted, or made by release 0.2.0".into()),
    }
}

fn line(what: &str, doubt: Option<String>) -> (Remedy, String) {
    match doubt {
        None => (
            Remedy::Prune,
            format!("delete {what}, which the settings no longer name"),
        ),
        Some(doubt) => (
            Remedy::ByHand,
            format!(
                "delete {what}, or clear its description: the settings no longer name it, and it \
                 {doubt}"
            ),
        ),
    }
}

/// `bond` is something that a person has tied to it. True if it was deleted.
async fn delete(
    pass: &mut Reconciler<'_>,
    kind: Kind,
    object: &Object,
    bond: Option<String>,
) -> Result<bool> {
    let description = object.description.as_deref();
    // Every word of a policy of ours was written by us, whatever its mark.
    let is_plainly_ours = kind == Kind::Policy && pass.standing(description).is_ours();
    let doubt = doubt(pass, description)
        .filter(|_| !is_plainly_ours)
        .or(bond);
    let (remedy, text) = line(&named(kind, object.name()), doubt);
    Ok(pass
        .mend(
            Sign::Remove,
            remedy,
            text,
            directory::delete(pass.caller, kind, &object.id),
        )
        .await?
        .is_some())
}

async fn providers(pass: &mut Reconciler<'_>) -> Result<()> {
    let (settings, caller) = (pass.settings(), pass.caller);
    let wanted: Vec<_> = settings
        .apps
        .values()
        .filter_map(|app| Some(&app.profile.iam()?.idp_id))
        .collect();
    let all = pass.stock.providers.clone();
    for provider in &all {
        let (id, description) = (&provider.id, provider.description.as_deref());
        if wanted.contains(&id) || !has_our_mark(pass, description) {
            continue;
        }
        let mapping_id = mapping::id(&settings.secrets.prefix, id);
        // The provider goes last, since only it has the mark by which a second run finds the rest.
        let write = async {
            federation::delete(caller, Part::Protocol, id).await?;
            let mut is_shared = false;
            for other in all.iter().filter(|other| other.id != *id) {
                let protocol = federation::read(caller, Part::Protocol, &other.id).await?;
                is_shared |= protocol
                    .is_some_and(|protocol| protocol.mapping_id.as_ref() == Some(&mapping_id));
            }
            if !is_shared {
                federation::delete(caller, Part::Mapping, &mapping_id).await?;
            }
            federation::delete(caller, Part::Provider, id).await
        };
        let (remedy, text) = line(
            &format!("the identity provider {id:?}"),
            doubt(pass, description),
        );
        pass.mend(Sign::Remove, remedy, text, write).await?;
    }
    Ok(())
}
