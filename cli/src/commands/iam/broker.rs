//! The broker's user, and the group and policies that let it assume just its agencies.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use fedbridge_clouds::huawei::HuaweiError;
use fedbridge_clouds::huawei::iam::Caller;
use fedbridge_clouds::huawei::iam::directory::{self, Kind, Scope};
use serde_json::{Value, json};

use super::broker_key::{self, User};
use super::grantees::{self, Wanted};
use super::reconciler::{Reconciler, named};

/// A policy has at most 6144 characters.
const AGENCIES_IN_A_POLICY: usize = 100;

/// Huawei's pages name the action in two ways, and may refuse either. The first set that IAM takes is used.
const ASSUME: &[&[&str]] = &[
    &["iam:agencies:assume", "iam:tokens:assume"],
    &["iam:agencies:assume"],
    &["iam:tokens:assume"],
];
const LIST: &[&[&str]] = &[&["iam:agencies:listAgencies"]];

struct Policy<'a> {
    name: String,
    actions: &'a [&'a [&'a str]],
    /// Each agency's label and ID. Empty for a policy on no resource.
    agencies: &'a [(String, String)],
}

pub(super) async fn set_up(
    pass: &mut Reconciler<'_>,
    own_agencies: BTreeMap<&str, String>,
) -> Result<()> {
    let settings = pass.settings();
    let Some(broker) = &settings.broker else {
        return Ok(());
    };
    let name = format!("{}-broker", settings.secrets.prefix);
    if grantees::group_names(settings).contains(name.as_str()) {
        return pass.stop_at(format!(
            "the group {name:?} is the broker's own, and would let its members take every agency; \
             take it out of the settings"
        ));
    }
    let user_name = settings.iam.broker_user.as_ref().unwrap_or(&name);
    let group = pass.find(Kind::Group, &name).await?;
    if let Some(group) = &group {
        let members = directory::members(pass.caller, &group.id).await?;
        if let Some(other) = members.iter().find(|user| user.name() != user_name) {
            return pass.stop_at(format!(
                "the user {:?} is in the group {name:?}, whose members may take every agency; \
                 remove them in IAM",
                other.name()
            ));
        }
    }
    let mut agencies: Vec<_> = own_agencies
        .into_iter()
        .map(|(name, id)| (name.to_owned(), id))
        .collect();
    for account in broker.accounts.values() {
        agencies.extend(
            account
                .agency_ids
                .iter()
                .map(|id| (format!("{id} of {}", account.name), id.clone())),
        );
    }
    let mut policies = Vec::new();
    for (agencies, number) in agencies.chunks(AGENCIES_IN_A_POLICY).zip(1..) {
        policies.push(Policy {
            name: format!("{name}-{number}"),
            actions: ASSUME,
            agencies,
        });
    }
    if policies.is_empty() {
        pass.note(
            "the settings give the broker no agency; name some in broker.agencies or \
             [iam.agencies]"
                .into(),
        );
    }
    if broker.agencies.is_none() {
        policies.push(Policy {
            name: format!("{name}-list"),
            actions: LIST,
            agencies: &[],
        });
    }
    let mut wanted = Vec::new();
    for policy in policies {
        wanted.push(policy.set_up(pass).await?);
    }
    let group_id = grantees::grant(
        pass,
        Kind::Group,
        &name,
        group,
        &wanted,
        Scope::GlobalServices,
    )
    .await?;
    let Some(user) = set_up_user(pass, user_name, &name, &group_id).await? else {
        return Ok(());
    };
    broker_key::set_up(pass, user_name, &user).await
}

/// `None` if the user is somebody else's.
async fn set_up_user(
    pass: &mut Reconciler<'_>,
    name: &str,
    group_name: &str,
    group_id: &str,
) -> Result<Option<User>> {
    let found = pass.find(Kind::User, name).await?;
    let groups = match &found {
        Some(user) => directory::groups_of(pass.caller, &user.id).await?,
        None => Vec::new(),
    };
    let is_member = groups.iter().any(|own| own.id == group_id);
    let lacks_key = broker_key::stored(pass).await?.is_none();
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
            pass.create(
                Kind::User,
                name,
                ", without a password or the console",
                fields,
            )
            .await?
        }
    };
    if !is_member {
        let text = format!(
            "add {} to {}",
            named(Kind::User, name),
            named(Kind::Group, group_name)
        );
        pass.change(text, directory::add_to_group(pass.caller, group_id, &id))
            .await?;
    }
    for other in groups.iter().filter(|other| other.id != group_id) {
        pass.note(format!(
            "the broker's user is also in the group {:?}, and has its permissions",
            other.name()
        ));
    }
    Ok(Some(User {
        id,
        is_new: found.is_none(),
    }))
}

impl Policy<'_> {
    async fn set_up(self, pass: &mut Reconciler<'_>) -> Result<Wanted> {
        let found = pass.find(Kind::Policy, &self.name).await?;
        let what = named(Kind::Policy, &self.name);
        let mut description = pass.mark();
        if let Some(policy) = &found {
            if self.is_met_by(policy.policy.as_ref()) {
                return Ok((self.name, policy.id.clone()));
            }
            // IAM changes a policy only whole, so taking it over is part of this one write.
            if !pass.is_ours(policy.description.as_deref()) {
                let Some(adopted) =
                    pass.adoption(&what, policy.description.as_deref(), "says something else")?
                else {
                    return Ok((self.name, policy.id.clone()));
                };
                description = adopted;
            }
        }
        let labels: Vec<_> = self
            .agencies
            .iter()
            .map(|(label, _)| label.as_str())
            .collect();
        let effect = if labels.is_empty() {
            "list the agencies".into()
        } else {
            format!("assume only: {}", labels.join(", "))
        };
        let verb = if found.is_some() { "rewrite" } else { "create" };
        let known_id = found.map(|policy| policy.id);
        let write = self.write(pass.caller, known_id.as_deref(), &description);
        let new_id = pass
            .change(format!("{verb} {what}, to {effect}"), write)
            .await?;
        Ok((self.name, new_id.or(known_id).unwrap_or_default()))
    }

    async fn write(
        &self,
        caller: Caller<'_>,
        id: Option<&str>,
        description: &str,
    ) -> Result<String, HuaweiError> {
        let mut choices = self.actions.iter().peekable();
        loop {
            let policy = self.document(choices.next().copied().unwrap_or_default());
            let fields = json!({
                "display_name": self.name,
                "type": "AX",
                "description": description,
                "policy": policy,
            });
            let outcome = match id {
                Some(id) => directory::update(caller, Kind::Policy, id, &fields)
                    .await
                    .map(|()| id.to_owned()),
                None => directory::create(caller, Kind::Policy, &fields).await,
            };
            if !outcome
                .as_ref()
                .is_err_and(|error| error.status() == Some(400))
                || choices.peek().is_none()
            {
                return outcome;
            }
        }
    }

    fn document(&self, actions: &[&str]) -> Value {
        let uris: BTreeSet<_> = self
            .agencies
            .iter()
            .map(|(_, id)| format!("/iam/agencies/{id}"))
            .collect();
        let statement = if uris.is_empty() {
            json!({"Effect": "Allow", "Action": actions})
        } else {
            json!({"Effect": "Allow", "Action": actions, "Resource": {"uri": uris}})
        };
        json!({"Version": "1.1", "Statement": [statement]})
    }

    fn is_met_by(&self, held: Option<&Value>) -> bool {
        let held = held.and_then(|policy| policy.get("Statement")).map(sorted);
        self.actions
            .iter()
            .any(|actions| self.document(actions).get("Statement").map(sorted) == held)
    }
}

/// IAM may reorder a list, and add fields that are null.
fn sorted(value: &Value) -> Value {
    match value {
        Value::Array(items) => {
            let mut items: Vec<_> = items.iter().map(sorted).collect();
            items.sort_by_key(Value::to_string);
            items.into()
        }
        Value::Object(fields) => fields
            .iter()
            .filter(|(_, value)| !value.is_null())
            .map(|(name, value)| (name.clone(), sorted(value)))
            .collect(),
        other => other.clone(),
    }
}
