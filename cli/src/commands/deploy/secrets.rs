//! The secrets that a deployment needs, and what those that exist say of an earlier deployment.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use fedbridge_protocol::keys::Secret;
use fedbridge_rotate::{Record, Rotator};

use super::command::Command;
use super::platform::{Deployed, Found, Platform};
use super::project::Project;

pub(super) struct Inventory {
    present: Vec<Secret>,
    /// Those that only the user has.
    to_supply: Vec<Secret>,
    lacks_keys: bool,
    /// The deployed `rotate` that last ran on these secrets.
    rotated_by: Option<String>,
}

impl Inventory {
    pub(super) async fn read(project: &Project) -> Result<Self> {
        let rotator = Rotator::new(&project.runtime);
        let (mut present, mut missing) = (Vec::new(), Vec::new());
        for secret in project.settings().secrets_in_use() {
            let ring = rotator.read(&secret).await?.unwrap_or_default();
            ensure!(
                project.settings().kms.is_on || !ring.uses_kms(),
                "nothing was changed: {secret} still needs the KMS, and these settings would end \
                 the functions' rights in it. Add an empty [kms] table"
            );
            if ring.current().is_some() {
                present.push(secret);
            } else if !secret.is_optional() {
                missing.push(secret);
            }
        }
        let (to_generate, to_supply): (Vec<_>, _) =
            missing.into_iter().partition(Secret::is_generated);
        Ok(Self {
            present,
            to_supply,
            lacks_keys: !to_generate.is_empty(),
            rotated_by: Record::read(&rotator).await?.function,
        })
    }

    /// For when no deployment was found. `init` makes signing keys and stores supplied secrets before the first
    /// deployment, so those prove nothing. The other keys are made for a deployment, and not every release recorded
    /// its rotation.
    pub(super) fn warn_of_a_second(
        &self,
        project: &Project,
        platform: &dyn Platform,
        found: &mut Found,
    ) {
        let ui = &project.ui;
        let (target, cure) = (platform.name(), platform.how_to_find());
        let message = format!(
            "keys exist, but {target} does not. That is expected before your first deployment. If \
             you have deployed before, this would make a second one: stop, and {cure}"
        );
        let has_ticket_keys =
            self.present.contains(&Secret::Ticket) || self.present.contains(&Secret::Grant);
        if project.has_unfinished_attempt() {
            ui.note("this continues a first deployment that did not finish");
        } else if let Some(function) = &self.rotated_by {
            found.risks.push(format!(
                "the deployed function {function} has used these keys, but {target} does not \
                 exist. Unless you deleted that deployment, this would make a second one: stop, \
                 and {cure}"
            ));
        } else if has_ticket_keys {
            found.risks.push(message);
        } else if !self.present.is_empty() {
            ui.note(message);
        }
    }

    pub(super) fn were_rotated_elsewhere(&self, deployed: &Deployed) -> bool {
        self.rotated_by.is_some() && self.rotated_by != deployed.rotate_function
    }

    pub(super) fn require_supplied(&self, project: &Project) -> Result<()> {
        let ui = &project.ui;
        if self.to_supply.is_empty() || ui.can_ask() {
            return Ok(());
        }
        let mut lines = String::new();
        for secret in &self.to_supply {
            lines += &format!("\n  {}", storing(project, secret).input("FILE".into()));
        }
        bail!(
            "nothing was changed, since only you can supply these secrets; store each, and deploy \
             again:{lines}"
        )
    }

    /// What [`Self::complete`] will run.
    pub(super) fn commands(&self, project: &Project) -> Vec<Command> {
        let supplied = self.to_supply.iter().map(|secret| storing(project, secret));
        supplied.chain(self.generating(project)).collect()
    }

    pub(super) async fn complete(&self, project: &Project) -> Result<()> {
        let ui = &project.ui;
        for secret in &self.to_supply {
            let mut command = storing(project, secret);
            // An access key comes as a file. For the others, `keys set` asks.
            if secret.is_iam_user() {
                let file = ui.ask(
                    &format!("The access key for {secret}: the path of Huawei's CSV file"),
                    existing_file,
                )?;
                command =
                    command.input(file.with_context(|| format!("{secret} needs its access key"))?);
            }
            command.run(ui).await?;
        }
        match self.generating(project) {
            Some(command) => command.run(ui).await,
            None => Ok(()),
        }
    }

    fn generating(&self, project: &Project) -> Option<Command> {
        self.lacks_keys.then(|| project.fedbridge(["keys", "init"]))
    }
}

fn storing(project: &Project, secret: &Secret) -> Command {
    project.fedbridge(["keys", "set", &secret.to_string()])
}

/// A terminal puts quotes around a file that is dropped on it. The answer is not repeated: it may be the key itself.
fn existing_file(answer: &str) -> Result<PathBuf, String> {
    let name = answer.trim_matches(['"', '\'']);
    let path = match (name.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => PathBuf::from(name),
    };
    if path.is_file() {
        Ok(path)
    } else {
        Err("there is no such file".into())
    }
}
