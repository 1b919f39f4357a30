//! The policies that let the broker take just the agencies that the settings name.
//!
//! A difference is told by account, since nobody reviews lists of IDs.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use fedbridge_clouds::huawei::iam::directory::{Kind, Object};
use fedbridge_clouds::huawei::iam::grants::{self, Grant, Scope};

use super::packing::pack;
use super::plan::{Difference, Remedy, Sign};
use super::policy_document::{ASSUME, LIST, Policy, agency_ids};
use super::reconciler::{Reconciler, named};

/// IAM's error 1037 gives this limit. Other sources allow more.
const AGENCIES_IN_A_POLICY: usize = 20;

/// What is known of an agency.
#[derive(Clone)]
pub(super) struct Label {
    /// `None` is the broker's own.
    pub(super) account: Option<String>,
    /// Its name, or else its ID.
    pub(super) agency: String,
}

/// The agencies that the broker must be able to take, and names for those that it must not.
#[derive(Default)]
pub(super) struct Rights {
    /// By ID. One that is yet to be made stands under a made-up one.
    pub(super) wanted: BTreeMap<String, Label>,
    pub(super) known: BTreeMap<String, Label>,
}

/// The numbered policies as IAM has them.
pub(super) struct Policies {
    stem: String,
    objects: BTreeMap<usize, Object>,
    /// The grants of the broker's group.
    grants: Vec<Grant>,
}

impl Policies {
    pub(super) fn read(pass: &Reconciler<'_>, stem: &str, group: Option<&Object>) -> Result<Self> {
        let mut objects = BTreeMap::new();
        for (number, policy) in pass.stock.numbered(stem) {
            pass.find(Kind::Policy, policy.name())?;
            objects.insert(number, policy);
        }
        Ok(Self {
            stem: stem.to_owned(),
            objects,
            grants: group
                .map(|group| pass.stock.held_by(&group.id))
                .unwrap_or_default(),
        })
    }

    /// The IDs of the agencies that the broker may take now.
    pub(super) fn in_force(&self) -> BTreeSet<String> {
        let granted = self
            .objects
            .values()
            .filter(|policy| self.is_granted(policy));
        granted.flat_map(agency_ids).collect()
    }

    /// Whether the broker's group would gain or lose a right.
    pub(super) fn differs_from(&self, pass: &Reconciler<'_>, rights: &Rights) -> Result<bool> {
        let list = pass.find(Kind::Policy, &self.list_name())?;
        let may_list = list.is_some_and(|list| self.is_granted(&list));
        Ok(may_list != must_list(pass) || !self.in_force().iter().eq(rights.wanted.keys()))
    }

    fn list_name(&self) -> String {
        format!("{}-list", self.stem)
    }

    /// Returns the IDs of the policies that are in use afterwards, and of those that the group is rid of.
    pub(super) async fn set_up(
        &self,
        pass: &mut Reconciler<'_>,
        group_id: &str,
        rights: &Rights,
    ) -> Result<(Vec<String>, Vec<String>)> {
        let held = self
            .objects
            .iter()
            .map(|(number, policy)| (*number, agency_ids(policy)));
        let bins = pack(
            &held.collect(),
            &rights.wanted.keys().cloned().collect(),
            AGENCIES_IN_A_POLICY,
            |_| 1,
        );
        let mut differences = self.differences(rights);
        let mut steps = Vec::new();
        for (number, agency_ids) in &bins {
            let policy = Policy {
                name: format!("{}-{number}", self.stem),
                actions: ASSUME,
                agency_ids,
            };
            let found = self.objects.get(number);
            if let Some(found) = found.filter(|found| {
                self.is_granted(found) && !policy.with(&self::agency_ids(found)).is_met_by(found)
            }) {
                differences.push(own(
                    Sign::Change,
                    format!(
                        "rewrite {}, which allows other things than taking agencies",
                        named(Kind::Policy, found.name())
                    ),
                ));
            }
            steps.push((policy, found));
        }
        // Those that only gain come first, so that an agency which moves is never without a policy.
        steps.sort_by_key(|(policy, found)| {
            found.is_some_and(|found| !agency_ids(found).is_subset(policy.agency_ids))
        });
        let no_agencies = BTreeSet::new();
        let list = Policy {
            name: self.list_name(),
            actions: LIST,
            agency_ids: &no_agencies,
        };
        let found_list = pass.find(Kind::Policy, &list.name)?;
        let must_list = must_list(pass);
        match (
            must_list,
            found_list.as_ref().filter(|found| self.is_granted(found)),
        ) {
            (true, None) => {
                differences.push(own(Sign::Add, "let the broker list the agencies".into()))
            }
            (true, Some(found)) if !list.is_met_by(found) => differences.push(own(
                Sign::Change,
                format!("rewrite {}", named(Kind::Policy, &list.name)),
            )),
            (false, Some(_)) => differences.push(own(
                Sign::Remove,
                "no longer let the broker list the agencies".into(),
            )),
            _ => {}
        }

        for difference in &differences {
            pass.list(difference.clone())?;
        }
        let (mut in_use, mut revoked) = (Vec::new(), Vec::new());
        let steps = steps
            .iter()
            .map(|(policy, found)| (policy, *found, !policy.agency_ids.is_empty()));
        for (policy, found, is_wanted) in steps.chain([(&list, found_list.as_ref(), must_list)]) {
            if is_wanted {
                in_use.extend(self.bring_into_force(pass, group_id, policy, found).await?);
            } else if let Some(found) = found {
                for grant in self
                    .grants
                    .iter()
                    .filter(|grant| grant.policy == found.id && pass.is_applying())
                {
                    pass.write(async {
                        Ok(grants::revoke(pass.caller, Kind::Group, grant).await?)
                    })
                    .await?;
                }
                revoked.push(found.id.clone());
            }
        }
        for difference in differences.iter().filter(|_| pass.is_applying()) {
            pass.done(difference);
        }
        Ok((in_use, revoked))
    }

    /// A line for each account in which the broker gains agencies, and for each in which it loses some.
    fn differences(&self, rights: &Rights) -> Vec<Difference> {
        let in_force = self.in_force();
        let unknown = |id: &String| Label {
            account: None,
            agency: format!("the unknown agency {id:?}"),
        };
        let gained = rights
            .wanted
            .iter()
            .filter(|(id, _)| !in_force.contains(*id))
            .map(|(_, label)| (Sign::Add, label.clone()));
        let lost = in_force
            .iter()
            .filter(|id| !rights.wanted.contains_key(*id));
        let lost = lost.map(|id| {
            (
                Sign::Remove,
                rights.known.get(id).cloned().unwrap_or_else(|| unknown(id)),
            )
        });
        let mut lines = BTreeMap::<_, BTreeSet<_>>::new();
        for (sign, label) in gained.chain(lost) {
            lines
                .entry((label.account, sign))
                .or_default()
                .insert(label.agency);
        }
        let line = |((account, sign), names): ((Option<String>, Sign), BTreeSet<String>)| {
            let verb = if sign == Sign::Add {
                "let"
            } else {
                "no longer let"
            };
            let text = format!(
                "{verb} the broker take {}",
                Vec::from_iter(names).join(", ")
            );
            Difference {
                sign,
                account,
                text,
                remedy: Remedy::Apply,
            }
        };
        lines.into_iter().map(line).collect()
    }

    /// Returns its ID, if it has one yet.
    async fn bring_into_force(
        &self,
        pass: &mut Reconciler<'_>,
        group_id: &str,
        policy: &Policy<'_>,
        found: Option<&Object>,
    ) -> Result<Option<String>> {
        let (what, mut id) = (
            named(Kind::Policy, &policy.name),
            found.map(|found| found.id.clone()),
        );
        let former = found.and_then(|found| found.description.as_deref());
        if pass.stops_if_foreign(&what, former)? {
            return Ok(id);
        }
        if found.is_none_or(|found| !policy.is_met_by(found)) {
            // IAM changes a policy only whole, so taking it over is part of this one write.
            let description = match found {
                None => Some(pass.mark()),
                Some(_) if pass.standing(former).is_ours() => former.map(String::from),
                Some(_) => pass.adoption(&what, former, "says something else")?,
            };
            pass.needs_room("policy", i64::from(found.is_none()));
            if let Some(description) = description.filter(|_| pass.is_applying()) {
                id = Some(
                    pass.write(async {
                        Ok(policy
                            .write(pass.caller, id.as_deref(), &description)
                            .await?)
                    })
                    .await?,
                );
            }
        }
        if let Some(id) = id
            .as_ref()
            .filter(|_| pass.is_applying() && !found.is_some_and(|found| self.is_granted(found)))
        {
            let grant = Grant {
                holder: group_id.to_owned(),
                policy: id.clone(),
                scope: Scope::GlobalServices,
            };
            pass.write(async { Ok(grants::add(pass.caller, Kind::Group, &grant).await?) })
                .await?;
        }
        Ok(id)
    }

    fn is_granted(&self, policy: &Object) -> bool {
        self.grants.iter().any(|grant| {
            grant.policy == policy.id
                && matches!(grant.scope, Scope::GlobalServices | Scope::Everywhere)
        })
    }
}

fn must_list(pass: &Reconciler<'_>) -> bool {
    let broker = pass.settings().broker.as_ref();
    broker.is_some_and(|broker| broker.matches_by_name)
}

fn own(sign: Sign, text: String) -> Difference {
    Difference {
        sign,
        account: None,
        text,
        remedy: Remedy::Apply,
    }
}
