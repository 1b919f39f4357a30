//! The broker's user, and the group that holds its policies.

use anyhow::Result;
use fedbridge_clouds::huawei::iam::directory::{self, Kind, Object};
use serde_json::json;

use super::broker_key::{self, User};
use super::broker_policies::{Policies, Rights};
use super::grantees;
use super::marks::Standing;
use super::plan::Sign;
use super::reconciler::{Reconciler, named};

/// The broker's group and policies as IAM has them.
pub(super) struct Broker {
    name: String,
    group: Option<Object>,
    pub(super) policies: Policies,
}

/// What is not a leftover.
pub(super) struct InUse {
    pub(super) ids: Vec<String>,
    /// The group, which this plan rids of the policies that are not in use.
    pub(super) group_id: Option<String>,
}

impl Broker {
    pub(super) fn read(pass: &Reconciler<'_>) -> Result<Self> {
        let name = format!("{}-broker", pass.settings().secrets.prefix);
        let group = pass.find(Kind::Group, &name)?;
        Ok(Self {
            policies: Policies::read(pass, &name, group.as_ref())?,
            name,
            group,
        })
    }

    pub(super) async fn set_up(&self, pass: &mut Reconciler<'_>, rights: &Rights) -> Result<InUse> {
        let (settings, name) = (pass.settings(), &self.name);
        let what = named(Kind::Group, name);
        if settings.broker.is_none() {
            // A broker that has left the settings loses its rights at once, and the rest with --prune.
            let ours = self
                .group
                .as_ref()
                .filter(|group| pass.standing(group.description.as_deref()).is_ours());
            if let Some(group) = ours {
                self.policies.set_up(pass, &group.id, rights).await?;
            }
            return Ok(InUse {
                ids: Vec::new(),
                group_id: ours.map(|group| group.id.clone()),
            });
        }
        let user_name = settings.iam.broker_user.as_ref().unwrap_or(name);
        let group_id = match &self.group {
            _ if grantees::group_names(settings).contains(name.as_str()) => {
                pass.stop_at(format!(
                    "{what} is the broker's own, and would let its members take every agency; \
                     take it out of the settings"
                ))?;
                return Ok(self.untouched(pass));
            }
            Some(group) if self.may_use(pass, group, user_name, rights).await? => group.id.clone(),
            Some(_) => return Ok(self.untouched(pass)),
            None => {
                let fields = pass.new_object(Kind::Group, json!({"name": name}));
                let write = directory::create(pass.caller, Kind::Group, &fields);
                pass.change(Sign::Add, format!("create {what}"), write)
                    .await?
                    .unwrap_or_default()
            }
        };
        if rights.wanted.is_empty() {
            pass.note(
                "the settings give the broker no agency; name some in [access], broker.agencies \
                 or [iam.agencies]"
                    .into(),
            );
        }
        let (mut ids, revoked) = self.policies.set_up(pass, &group_id, rights).await?;
        for grant in pass.stock.held_by(&group_id) {
            if !ids.contains(&grant.policy) && !revoked.contains(&grant.policy) {
                grantees::list_extra(pass, Kind::Group, &what, &grant, false).await?;
            }
        }
        if let Some(user) = set_up_user(pass, user_name, name, &group_id).await? {
            broker_key::set_up(pass, user_name, &user).await?;
        }
        ids.extend(pass.find(Kind::User, user_name)?.map(|user| user.id));
        ids.push(group_id.clone());
        Ok(InUse {
            ids,
            group_id: Some(group_id),
        })
    }

    async fn may_use(
        &self,
        pass: &mut Reconciler<'_>,
        group: &Object,
        user_name: &str,
        rights: &Rights,
    ) -> Result<bool> {
        let what = named(Kind::Group, &self.name);
        if pass.stops_if_foreign(&what, group.description.as_deref())? {
            return Ok(false);
        }
        let members = directory::members(pass.caller, &group.id).await?;
        if let Some(other) = members.iter().find(|user| user.name() != user_name) {
            pass.stop_at(format!(
                "the user {:?} is in {what}, whose members may take every agency; remove them in \
                 IAM",
                other.name()
            ))?;
            return Ok(false);
        }
        Ok(!self.policies.differs_from(pass, rights)?
            || pass
                .may_change(
                    Kind::Group,
                    group,
                    "may take other agencies than the settings name",
                )
                .await?)
    }

    /// After a stop, nothing of the broker's is called a leftover.
    fn untouched(&self, pass: &Reconciler<'_>) -> InUse {
        let all = [Kind::Group, Kind::User, Kind::Policy]
            .into_iter()
            .flat_map(|kind| pass.stock.all(kind));
        InUse {
            ids: all.map(|object| object.id.clone()).collect(),
            group_id: None,
        }
    }
}

/// `None` if the user is somebody else's.
async fn set_up_user(
    pass: &mut Reconciler<'_>,
    name: &str,
    group_name: &str,
    group_id: &str,
) -> Result<Option<User>> {
    let (found, what) = (pass.find(Kind::User, name)?, named(Kind::User, name));
    if pass.stops_if_foreign(
        &what,
        found.as_ref().and_then(|user| user.description.as_deref()),
    )? {
        return Ok(None);
    }
    let groups = match &found {
        Some(user) => directory::groups_of(pass.caller, &user.id).await?,
        None => Vec::new(),
    };
    let is_member = groups.iter().any(|own| own.id == group_id);
    let lacks_key = broker_key::is_missing(pass).await?;
    if lacks_key && let Some(other) = groups.iter().find(|own| own.id != group_id) {
        pass.stop_at(format!(
            "the user {name:?} is in the group {:?}, and a function must not hold its \
             permissions; give the broker a user of its own",
            other.name()
        ))?;
        return Ok(None);
    }
    let id = match &found {
        Some(user) if is_member && !lacks_key => user.id.clone(),
        Some(user)
            if pass
                .may_change(Kind::User, user, "is not set up as the broker")
                .await? =>
        {
            user.id.clone()
        }
        Some(_) => return Ok(None),
        None => {
            let fields = json!({
                "name": name,
                "domain_id": pass.account_id,
                "access_mode": "programmatic",
                "enabled": true,
            });
            let fields = pass.new_object(Kind::User, fields);
            let write = directory::create(pass.caller, Kind::User, &fields);
            pass.change(
                Sign::Add,
                format!("create {what}, without a password or the console"),
                write,
            )
            .await?
            .unwrap_or_default()
        }
    };
    if let Some(user) = &found {
        if user.enabled == Some(false) {
            pass.by_hand(Sign::Change, format!("enable {what}"))?;
        }
        let has_console = user
            .access_mode
            .as_ref()
            .is_some_and(|mode| mode != "programmatic");
        if has_console && pass.standing(user.description.as_deref()) == Standing::Made {
            pass.by_hand(
                Sign::Change,
                format!("give {what} programmatic access only"),
            )?;
        }
    }
    if !is_member {
        let text = format!("add {what} to {}", named(Kind::Group, group_name));
        pass.change(
            Sign::Add,
            text,
            directory::add_to_group(pass.caller, group_id, &id),
        )
        .await?;
    }
    for other in groups.iter().filter(|other| other.id != group_id) {
        let text = format!(
            "remove the broker's user from {}, whose permissions it has",
            named(Kind::Group, other.name())
        );
        pass.by_hand(Sign::Remove, text)?;
    }
    Ok(Some(User {
        id,
        is_new: found.is_none(),
    }))
}
