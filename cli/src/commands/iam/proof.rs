//! What shows that marks are ours: the ID in the owner's record, and a key or certificate of ours in IAM.

use anyhow::Result;
use fedbridge_clouds::huawei::iam::directory::Kind;
use fedbridge_clouds::huawei::iam::{Caller, access_keys};
use fedbridge_protocol::keys::{Material, Secret};
use fedbridge_rotate::owner::Owner;
use fedbridge_rotate::{Rotator, certificates_at_iam};
use fedbridge_shared::Runtime;

use super::marks::{Marks, Standing};
use super::stock::Stock;

/// With `has_store` false, nothing of ours is read.
pub(super) async fn marks(runtime: &Runtime, has_store: bool) -> Result<Marks> {
    let owner = if has_store {
        Owner::read(&Rotator::new(runtime)).await?
    } else {
        None
    };
    Ok(Marks {
        prefix: runtime.settings.secrets.prefix.clone(),
        id: owner.map(|owner| owner.id),
        is_unverified: !has_store,
        ..Marks::default()
    })
}

/// Settles the marks in the broker's own account that have our prefix and not our ID, if there are any.
pub(super) async fn look_for_our_keys(
    marks: &mut Marks,
    runtime: &Runtime,
    caller: Caller<'_>,
    stock: &Stock,
) -> Result<()> {
    let objects = [Kind::Group, Kind::User, Kind::Agency, Kind::Policy]
        .into_iter()
        .flat_map(|kind| stock.all(kind));
    let mut descriptions = objects
        .map(|object| &object.description)
        .chain(stock.providers.iter().map(|provider| &provider.description));
    let is_open = |text: &Option<String>| {
        marks.has_our_prefix(text.as_deref())
            && matches!(
                marks.standing(text.as_deref()),
                Standing::Doubtful | Standing::Foreign
            )
    };
    if !descriptions.any(is_open) {
        return Ok(());
    }
    let (rotator, settings) = (Rotator::new(runtime), &runtime.settings);
    let ring = rotator.read(&Secret::Broker).await?.unwrap_or_default();
    let mut is_in_use = false;
    for user in stock.all(Kind::User) {
        let description = user.description.as_deref();
        if !marks.has_our_prefix(description)
            && settings.iam.broker_user.as_deref() != Some(user.name())
        {
            continue;
        }
        let listed = access_keys::list(caller, Some(&user.id)).await?;
        is_in_use |= !listed.is_empty();
        let is_its = |material: &Material| match material {
            Material::AccessKey { access, .. } => listed.iter().any(|key| key.access == *access),
            Material::Password { user: name, .. } => name == user.name(),
            _ => false,
        };
        if ring.keys.iter().any(|key| is_its(&key.material)) {
            marks.learn_from(description);
        }
    }

    // An app that has left the settings still has its ring.
    let mut secrets = runtime
        .rings
        .list(rotator.deadline)
        .await
        .unwrap_or_default();
    secrets.extend(
        settings
            .apps
            .values()
            .map(|app| app.secret())
            .filter(|secret| !secrets.contains(secret))
            .collect::<Vec<_>>(),
    );
    let mut certificates = Vec::new();
    for secret in secrets
        .iter()
        .filter(|secret| matches!(secret, Secret::Saml(_)))
    {
        let ring = rotator.read(secret).await?.unwrap_or_default();
        certificates.extend(
            ring.keys
                .iter()
                .filter_map(|key| key.material.certificate()),
        );
    }
    for provider in &stock.providers {
        let description = provider.description.as_deref();
        if !marks.has_our_prefix(description) {
            continue;
        }
        let held = certificates_at_iam(caller, &provider.id).await?;
        is_in_use |= !held.is_empty();
        if held.iter().any(|held| certificates.contains(held)) {
            marks.learn_from(description);
        }
    }
    // Keys without an owner still write the older mark. Where nobody has a key yet, it is what a cut apply left.
    marks.owns_older |= marks.id.is_none() && !is_in_use;
    Ok(())
}
