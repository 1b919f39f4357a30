//! `fedbridge keys adopt`: the operator's word that the keys under a prefix are this deployment's.

use anyhow::{Context, Result, bail, ensure};
use fedbridge_protocol::keys::Secret;
use fedbridge_rotate::Rotator;
use fedbridge_rotate::owner::{self, Owner, Ownership};
use fedbridge_shared::Runtime;

use crate::ui::Ui;
use crate::{interrupt, values};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// For a new domain: the public_url that the keys belong to until now
    #[arg(long, value_name = "OLD_URL", value_parser = values::public_url)]
    from: Option<String>,
    /// Do not ask first
    #[arg(long, short)]
    yes: bool,
}

pub(super) async fn run(ui: &Ui, runtime: &Runtime, args: Args) -> Result<()> {
    let ui = &ui.assuming(args.yes);
    let settings = &runtime.settings;
    let url = settings.public_url.as_deref();
    let url = url.context("the record names a public_url, and these settings have none")?;
    let rotator = Rotator::new(runtime);
    let ownership = match runtime.rings.lost(rotator.deadline, &Secret::Owner).await? {
        Some(_) => {
            ui.note("the record is damaged, and must be written anew");
            Ownership::Unrecorded
        }
        None => Ownership::read(&rotator).await?,
    };
    let keys = format!("The keys under the prefix {}", settings.secrets.prefix);
    let former = match ownership {
        Ownership::Ours(_) => {
            ui.say(format_args!("{keys} belong to {url} already."));
            return Ok(());
        }
        Ownership::Unrecorded => None,
        Ownership::Foreign(theirs) if args.from.as_ref() == Some(&theirs) => Some(theirs),
        Ownership::Foreign(theirs) => {
            bail!("nothing was changed: {}", owner::foreign(&rotator, &theirs))
        }
    };
    if ui.can_ask() {
        let other = former.as_deref().unwrap_or("any other address");
        ui.tell(format_args!(
            "{keys} will belong to {url}. With settings for {other}, no command will change them, \
             and rotation will take no step at Huawei."
        ));
        ensure!(ui.confirm("Record that?", false)?, "nothing was changed");
    }
    let record = async {
        let rotator = Rotator::new(runtime);
        runtime
            .rings
            .clear_lost(rotator.deadline, &Secret::Owner)
            .await?;
        Owner::record(&rotator, Some(url), former.as_deref()).await?;
        ui.say(format_args!("{keys} now belong to {url}."));
        if former.is_some() {
            ui.say(
                "Next, deploy or restart, and upload each app's new metadata; see \
                 docs/guides/teams.md.",
            );
        }
        Ok(())
    };
    interrupt::shielded(ui, record).await
}
