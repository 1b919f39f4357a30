//! The gate before any command changes keys, IAM or a deployment: the secrets must be this deployment's.

use anyhow::{Result, bail, ensure};
use fedbridge_protocol::keys::Secret;
use fedbridge_rotate::Rotator;
use fedbridge_rotate::owner::{self, Owner, Ownership};
use fedbridge_shared::Runtime;

use crate::interrupt;
use crate::ui::Ui;

/// Fails under another owner. It writes nothing.
pub(crate) async fn require_not_foreign(runtime: &Runtime) -> Result<Ownership> {
    let rotator = Rotator::new(runtime);
    match Ownership::read(&rotator).await? {
        Ownership::Foreign(theirs) => {
            bail!("nothing was changed: {}", owner::foreign(&rotator, &theirs))
        }
        ownership => Ok(ownership),
    }
}

/// The same, before a key is written. A new prefix becomes ours. Keys that have no owner yet do so only if a person
/// says that they are, since these may be the staging settings.
pub(crate) async fn claim(ui: &Ui, runtime: &Runtime) -> Result<()> {
    if require_not_foreign(runtime).await? != Ownership::Unrecorded {
        return Ok(());
    }
    if let Some(folder) = runtime.rings.missing_folder() {
        ui.note(format_args!(
            "{} does not exist yet. If these settings have been live, restore it from its backup: \
             new keys would lock users out",
            folder.display()
        ));
    }
    let public_url = runtime.settings.public_url.as_deref();
    let is_ours = match public_url {
        _ if is_new_prefix(runtime).await? => true,
        Some(url) if ui.can_ask() => {
            ui.tell(format_args!(
                "No owner is recorded for the keys under the prefix {}. With one, other settings \
                 cannot change them by mistake.",
                runtime.settings.secrets.prefix
            ));
            let question = format!("Are they the keys of {url}? [y/n, or Enter to decide later]");
            let answer = ui.yes_or_no(&question)?;
            ensure!(
                answer != Some(false),
                "nothing was changed; these settings need a secrets.prefix of their own"
            );
            answer.is_some()
        }
        _ => false,
    };
    if is_ours {
        interrupt::shielded(ui, record(runtime, public_url)).await?;
    }
    Ok(())
}

/// For a caller that knows the keys to be those of the deployment at this address.
pub(crate) async fn record(runtime: &Runtime, public_url: Option<&str>) -> Result<()> {
    Owner::record(&Rotator::new(runtime), public_url, None).await?;
    Ok(())
}

/// It reads each name, since the operator may not have the right to list secrets.
async fn is_new_prefix(runtime: &Runtime) -> Result<bool> {
    let rotator = Rotator::new(runtime);
    let signing_keys = runtime.settings.apps.values().map(|app| app.secret());
    let keys = Secret::fixed().filter(|secret| !Secret::RECORDS.contains(secret));
    for secret in keys.chain(signing_keys) {
        if rotator.rings.exists(rotator.deadline, &secret).await? {
            return Ok(false);
        }
    }
    Ok(true)
}
