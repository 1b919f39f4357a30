//! Terraform's or OpenTofu's commands, in the deployment's folder.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::super::command::{Command, Tool};
use super::super::project::Project;
use super::json;
use super::plan::Plan;
use super::state::{Outputs, State};
use super::variables::Variables;
use crate::huawei_variables;

pub(super) struct Terraform<'a> {
    project: &'a Project,
    pub(super) tool: Tool,
    folder: PathBuf,
    /// Absolute, since Terraform works in its own folder.
    dist: PathBuf,
    /// These outrank the user's files of variables.
    pub(super) chosen: Variables,
    /// These yield to them.
    pub(super) deployed: Variables,
}

impl<'a> Terraform<'a> {
    pub(super) fn new(project: &'a Project, folder: &Path, chosen: Variables) -> Result<Self> {
        // A folder that OpenTofu has used stays with it.
        let lock = std::fs::read_to_string(folder.join(".terraform.lock.hcl")).unwrap_or_default();
        let names = if lock.contains("opentofu") {
            ["tofu", "terraform"]
        } else {
            ["terraform", "tofu"]
        };
        Ok(Self {
            project,
            tool: Tool::find(&names, "install Terraform 1.5 or later, or OpenTofu"),
            folder: folder.to_owned(),
            dist: std::path::absolute(&project.dist)?,
            chosen,
            deployed: Variables::new(),
        })
    }

    /// An earlier release's lock file may name another version of the provider.
    pub(super) fn init(&self) -> Command {
        self.command().args(["init", "-upgrade", "-input=false"])
    }

    pub(super) fn plan(&self) -> Command {
        self.with_variables("plan")
            .path_arg("-out=", &self.plan_file())
    }

    pub(super) fn show(&self) -> Command {
        self.command().arg("show").arg(self.plan_file())
    }

    pub(super) fn apply(&self) -> Command {
        self.command()
            .args(["apply", "-input=false"])
            .arg(self.plan_file())
    }

    pub(super) fn import(&self, address: &str, id: &str) -> Command {
        self.with_variables("import").args([address, id])
    }

    pub(super) fn untaint(&self, address: &str) -> Command {
        self.command().args(["untaint", address])
    }

    /// It is saved, so that [`Self::apply`] does this and nothing else.
    pub(super) async fn make_plan(&self) -> Result<Plan> {
        let ui = &self.project.ui;
        self.plan().read(ui).await?;
        let show = self.command().args(["show", "-json"]).arg(self.plan_file());
        let plan =
            json::in_output(&show.read(ui).await?).and_then(|plan| plan.context("it is empty"));
        plan.context("Terraform's plan")
    }

    pub(super) async fn outputs(&self) -> Result<Outputs> {
        let printed = self
            .command()
            .args(["output", "-json"])
            .read(&self.project.ui)
            .await?;
        Ok(json::in_output(&printed)
            .context("Terraform's outputs")?
            .unwrap_or_default())
    }

    pub(super) fn has_workspace(&self) -> bool {
        self.folder.join(".terraform/environment").exists()
            || (self.folder.exists() && std::env::var_os("TF_WORKSPACE").is_some())
    }

    /// With a backend or a workspace, only Terraform knows where the state is.
    pub(super) async fn pull_state(&self) -> Result<State> {
        let ui = &self.project.ui;
        self.init().run(ui).await?;
        let printed = self.command().args(["state", "pull"]).read(ui).await?;
        Ok(json::in_output(&printed)
            .context("Terraform's state")?
            .unwrap_or_default())
    }

    pub(super) fn local_state(&self) -> Result<State> {
        let path = self.folder.join("terraform.tfstate");
        if !path.exists() {
            return Ok(State::default());
        }
        let read = || json::in_file(&std::fs::read(&path)?);
        read().with_context(|| path.display().to_string())
    }

    fn plan_file(&self) -> PathBuf {
        self.dist.join("fedbridge.tfplan")
    }

    fn with_variables(&self, verb: &str) -> Command {
        let mut command = self
            .command()
            .args([verb, "-input=false"])
            .path_arg("-var-file=", &self.dist.join("fedbridge.tfvars.json"))
            .path_arg("-var=dist_dir=", &self.dist)
            .args(
                self.chosen
                    .iter()
                    .map(|(name, value)| format!("-var={name}={value}")),
            );
        for (name, value) in &self.deployed {
            let name = format!("TF_VAR_{name}");
            if std::env::var_os(&name).is_none() {
                command = command.variable(&name, Some(value));
            }
        }
        command
    }

    /// The provider gets the credentials and the project that reached the secrets, and nothing that outranks them.
    fn command(&self) -> Command {
        let mut command = self
            .tool
            .command(self.project.log())
            .path_arg("-chdir=", &self.folder);
        let huawei = &self.project.runtime.clients.huawei;
        if let Ok(credentials) = huawei.credentials.given() {
            for (name, value) in huawei_variables::for_terraform(&credentials, huawei.id.as_deref())
            {
                command = command.variable(name, value.as_deref());
            }
        }
        command
    }
}
