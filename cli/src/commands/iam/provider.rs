//! An app's identity provider: the provider itself, its mapping, its protocol and its metadata.

use anyhow::Result;
use fedbridge_clouds::huawei::iam::federation::{self, Described, Part};
use fedbridge_clouds::huawei::iam::identity_providers;
use fedbridge_shared::apps::{App, HuaweiIam};
use fedbridge_shared::settings::Settings;
use serde_json::{Value, json};

use super::plan::Sign;
use super::reconciler::{Reconciler, difference};
use super::{mapping, metadata};

const VIRTUAL_USER: &str = "virtual_user_sso";

/// What IAM has under one provider's ID.
struct Found {
    provider: Option<Described>,
    protocol: Option<Described>,
    /// The rules that the protocol uses.
    rules: Vec<Value>,
}

pub(super) async fn set_up(
    pass: &mut Reconciler<'_>,
    app: &App,
    profile: &HuaweiIam,
) -> Result<()> {
    let (id, settings) = (profile.idp_id.as_str(), pass.settings());
    let what = format!("the identity provider {id:?}");
    let twins = settings
        .apps
        .values()
        .filter(|other| other.profile.iam().is_some_and(|other| other.idp_id == id));
    if twins.count() > 1 {
        return pass.stop_at(format!(
            "several apps have {what}, which can hold the metadata of only one"
        ));
    }
    let sso_type = if profile.as_iam_user {
        "iam_user_sso"
    } else {
        VIRTUAL_USER
    };
    let found = Found::read(pass, id).await?;
    if pass.stops_if_foreign(
        &what,
        found
            .provider
            .as_ref()
            .and_then(|provider| provider.description.as_deref()),
    )? {
        return Ok(());
    }
    if let Some(problem) = goes_round_another(settings, app) {
        if found.provider.is_none() {
            return pass.stop_at(problem);
        }
        pass.note(problem);
    }
    let rules = (!profile.as_iam_user)
        .then(|| mapping::rules(pass, app))
        .filter(|rules| *rules != found.rules);
    if rules
        .as_ref()
        .is_some_and(|rules| rules.len() > mapping::MOST_RULES)
    {
        return pass.stop_at(format!(
            "a rule for each group is more than IAM allows; list them in apps.{}.released_groups",
            app.name
        ));
    }
    let mut upload = metadata::due(pass, app, id, found.provider.is_some()).await?;

    if let Some(provider) = &found.provider {
        let own_type = provider
            .sso_type
            .as_deref()
            .filter(|own| !own.is_empty())
            .unwrap_or(VIRTUAL_USER);
        if own_type != sso_type {
            return pass.stop_at(format!(
                "{what} has the type {own_type}, which IAM cannot change; set sso_type, or \
                 another idp_id"
            ));
        }
        let is_off = provider.enabled != Some(true);
        let differences = [
            (is_off, "is disabled"),
            (found.protocol.is_none(), "has no SAML protocol"),
            (rules.is_some(), "has other mapping rules"),
            (upload.is_some(), "has other metadata"),
        ];
        let Some((_, difference)) = differences.iter().find(|(differs, _)| *differs) else {
            return Ok(());
        };
        if !pass.standing(provider.description.as_deref()).is_ours() {
            let Some(description) =
                pass.adoption(&what, provider.description.as_deref(), difference)?
            else {
                return Ok(());
            };
            pass.change(
                Sign::Change,
                format!("take over {what}"),
                federation::write(
                    pass.caller,
                    Part::Provider,
                    id,
                    true,
                    json!({"description": description}),
                ),
            )
            .await?;
        }
    } else {
        pass.needs_room("idp", 1);
        let fields = json!({"sso_type": sso_type, "description": pass.mark(), "enabled": true});
        pass.change(
            Sign::Add,
            format!("create {what}, of the type {sso_type}"),
            federation::write(pass.caller, Part::Provider, id, false, fields),
        )
        .await?;
    }
    // Before the rules, so that a former certificate never gains from them. IAM keeps metadata under the protocol.
    if found.protocol.is_some() {
        send(pass, app, id, upload.take()).await?;
    }
    match rules {
        Some(rules) => set_rules(pass, id, &found, rules).await?,
        None if found.protocol.is_none() => {
            pass.change(
                Sign::Add,
                format!("give {what} the protocol saml"),
                federation::write(pass.caller, Part::Protocol, id, false, json!({})),
            )
            .await?;
        }
        None => {}
    }
    send(pass, app, id, upload).await?;
    if found
        .provider
        .is_some_and(|provider| provider.enabled != Some(true))
    {
        pass.change(
            Sign::Change,
            format!("enable {what}"),
            federation::write(
                pass.caller,
                Part::Provider,
                id,
                true,
                json!({"enabled": true}),
            ),
        )
        .await?;
    }
    Ok(())
}

/// An app that releases every group also gives those that another app keeps for a stronger sign-in.
fn goes_round_another(settings: &Settings, app: &App) -> Option<String> {
    let maps_groups = |app: &App| {
        app.profile
            .iam()
            .is_some_and(|profile| !profile.as_iam_user)
    };
    if !maps_groups(app) || !app.released_groups.has_all {
        return None;
    }
    let is_stricter = |other: &&App| {
        maps_groups(other)
            && other.name != app.name
            && !other.required_acr.0.is_empty()
            && other.required_acr.0 != app.required_acr.0
    };
    let other = settings.apps.values().find(is_stricter)?;
    Some(format!(
        "the app {} gives every group, and so goes round the require_acr of {}; set \
         apps.{0}.released_groups",
        app.name, other.name
    ))
}

async fn send(
    pass: &mut Reconciler<'_>,
    app: &App,
    id: &str,
    upload: Option<metadata::Upload>,
) -> Result<()> {
    if let Some(upload) = upload {
        let text = format!(
            "upload the metadata of {} to the identity provider {id:?}{}",
            app.name, upload.difference
        );
        pass.change(
            Sign::Change,
            text,
            identity_providers::import_metadata(pass.caller, id, &upload.document),
        )
        .await?;
    }
    Ok(())
}

/// The rules go in a mapping under our own name, since one that was made by hand may serve other providers too.
async fn set_rules(
    pass: &mut Reconciler<'_>,
    id: &str,
    found: &Found,
    rules: Vec<Value>,
) -> Result<()> {
    let mapping_id = mapping::id(&pass.settings().secrets.prefix, id);
    let is_in_use = found
        .protocol
        .as_ref()
        .is_some_and(|protocol| protocol.mapping_id.as_ref() == Some(&mapping_id));
    let held = read_rules(pass, &mapping_id).await?;
    if held.as_ref() != Some(&rules) {
        let what = format!("the mapping {mapping_id:?}");
        if held.is_some()
            && found.provider.is_none()
            && pass.adoption(&what, None, "has other rules")?.is_none()
        {
            return Ok(());
        }
        let [old, new] = [&found.rules, &rules]
            .map(|rules| rules.iter().map(mapping::describe).collect::<Vec<_>>());
        let text = format!("write {what}{}", difference(&old, &new));
        pass.needs_room(
            "mapping",
            rules.len() as i64 - held.as_ref().map_or(0, Vec::len) as i64,
        );
        pass.change(
            if held.is_some() {
                Sign::Change
            } else {
                Sign::Add
            },
            text,
            federation::write(
                pass.caller,
                Part::Mapping,
                &mapping_id,
                held.is_some(),
                json!({"rules": rules}),
            ),
        )
        .await?;
    }
    if !is_in_use {
        let write = federation::write(
            pass.caller,
            Part::Protocol,
            id,
            found.protocol.is_some(),
            json!({"mapping_id": mapping_id}),
        );
        pass.change(
            Sign::Change,
            format!("have the protocol saml of {id:?} use the mapping {mapping_id:?}"),
            write,
        )
        .await?;
    }
    Ok(())
}

impl Found {
    async fn read(pass: &Reconciler<'_>, id: &str) -> Result<Self> {
        let provider = pass
            .stock
            .providers
            .iter()
            .find(|provider| provider.id == id)
            .cloned();
        let protocol = match provider {
            Some(_) => federation::read(pass.caller, Part::Protocol, id).await?,
            None => None,
        };
        let rules = match protocol
            .as_ref()
            .and_then(|protocol| protocol.mapping_id.as_deref())
        {
            None | Some("") => None,
            Some(mapping_id) => read_rules(pass, mapping_id).await?,
        };
        Ok(Self {
            provider,
            protocol,
            rules: rules.unwrap_or_default(),
        })
    }
}

async fn read_rules(pass: &Reconciler<'_>, mapping_id: &str) -> Result<Option<Vec<Value>>> {
    let found = federation::read(pass.caller, Part::Mapping, mapping_id).await?;
    Ok(found.map(|found| {
        found
            .rules
            .as_ref()
            .and_then(Value::as_array)
            .into_iter()
            .flatten()
            .map(mapping::plain)
            .collect()
    }))
}
