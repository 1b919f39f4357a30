//! `fedbridge keys copy`: moves a deployment to another secret store.

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use fedbridge_protocol::keys::{Ring, Secret};
use fedbridge_rotate::Rotator;
use fedbridge_shared::Runtime;

use crate::ui::Ui;
use crate::{interrupt, load, ownership, variables};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The settings that name the new store
    #[arg(long, value_name = "SETTINGS")]
    to: PathBuf,
}

pub(super) async fn run(ui: &Ui, old: &Runtime, args: Args) -> Result<()> {
    if let Some(name) = variables::overrides(&load::variables(ui)).next() {
        bail!("{name} is set, and would change both settings; unset it");
    }
    let new = &load::runtime(ui, load::settings(ui, Some(&args.to))?).await?;
    let (from, to) = (old.settings.public_url()?, new.settings.public_url()?);
    ensure!(
        from == to,
        "nothing was copied: these settings are for {from}, and those for {to}. Two deployments \
         must not share keys; for a new domain, copy first and then run `fedbridge keys adopt \
         --from`"
    );
    ensure!(
        !old.settings.secrets.is_same_store(&new.settings.secrets),
        "both settings name the same store and prefix"
    );
    ownership::require_not_foreign(new).await?;
    let (source, target) = (Rotator::new(old), Rotator::new(new));

    let (mut rings, mut missing) = (Vec::new(), Vec::new());
    for secret in names(ui, &source, &target).await {
        let Some(ring) = source.read(&secret).await? else {
            continue;
        };
        require_portable(old, new, &secret, &ring)?;
        match target.read(&secret).await? {
            Some(there) if there == ring => {}
            None => missing.push(rings.len()),
            Some(_) => bail!(
                "nothing was copied: {} exists, and differs",
                new.rings.locate(&secret)
            ),
        }
        rings.push((secret, ring));
    }
    ensure!(
        !rings.is_empty(),
        "the store of these settings holds no secret"
    );

    for (secret, ring) in missing.iter().filter_map(|index| rings.get(*index)) {
        let place = new.rings.locate(secret);
        let copy = async {
            ensure!(
                new.rings
                    .replace(target.deadline, secret, None, ring)
                    .await?,
                "someone else has just written {place}"
            );
            ui.say(format!("copied {secret} to {place}"));
            Ok(())
        };
        interrupt::shielded(ui, copy).await?;
    }
    for (secret, ring) in &rings {
        let (here, there) = (source.read(secret).await?, target.read(secret).await?);
        ensure!(
            here.as_ref() == Some(ring) && here == there,
            "{secret} has changed meanwhile. Stop the old rotation, delete {}, and copy again",
            new.rings.locate(secret)
        );
    }
    let account = new
        .rings
        .account()
        .map(|account| format!(", in {account},"))
        .unwrap_or_default();
    ui.say(format!(
        "The new store{account} holds the same {} secrets. Nothing was removed from the old one.",
        rings.len()
    ));
    ui.tell(
        "Stop the old deployment's rotation before you start the new one's: each would end keys \
         that the other uses. If it runs until then, run this command again to see that nothing \
         has changed.",
    );
    Ok(())
}

/// The owner comes first, so that half a copy is guarded too. Rotation's record names the old function, and stays.
async fn names(ui: &Ui, source: &Rotator<'_>, target: &Rotator<'_>) -> Vec<Secret> {
    let mut names: BTreeSet<_> = Secret::fixed().collect();
    names.extend(
        [source, target]
            .iter()
            .flat_map(|side| side.settings.secrets_in_use()),
    );
    match source.rings.list(source.deadline).await {
        Ok(stored) => names.extend(stored),
        Err(error) => ui.note(format!(
            "the store could not be listed, so the keys of an app that is gone stay there: {error}"
        )),
    }
    names.retain(|secret| !Secret::RECORDS.contains(secret));
    [Secret::Owner].into_iter().chain(names).collect()
}

fn require_portable(old: &Runtime, new: &Runtime, secret: &Secret, ring: &Ring) -> Result<()> {
    ensure!(
        ring.intent.is_none() && ring.kms.ordered.is_empty(),
        "nothing was copied: a step of the rotation of {secret} is under way; `fedbridge keys \
         rotate` finishes it"
    );
    let place = |runtime: &Runtime| {
        (
            runtime.settings.kms.cloud(),
            runtime.settings.kms.region.clone(),
        )
    };
    ensure!(
        !ring.uses_kms() || place(old) == place(new),
        "nothing was copied: {secret} is in a KMS that the new settings do not lead to; give them \
         its service and region in [kms]"
    );
    Ok(())
}
