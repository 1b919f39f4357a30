//! A deployment on FunctionGraph, through Terraform or OpenTofu.

mod module;
mod state;
mod variables;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use async_trait::async_trait;
use fedbridge_clouds::Deadline;
use fedbridge_clouds::huawei::{Credentials, iam};
use fedbridge_shared::Cloud;
use module::Folder;
use state::{Outputs, State};
use variables::Variables;

use super::command::{Command, Tool};
use super::platform::{Deployed, Found, NO_SUBSCRIBER, Platform};
use super::project::Project;
use crate::binaries::Arch;
use crate::deployable;

const LOOKUP_TIME: Duration = Duration::from_secs(30);

pub(super) struct FunctionGraph<'a> {
    project: &'a Project,
    terraform: Tool,
    path: PathBuf,
    folder: Folder,
    /// Absolute, since Terraform works in its own folder.
    dist: PathBuf,
    variables: Variables,
    asks: bool,
    is_new: bool,
}

impl<'a> FunctionGraph<'a> {
    pub(super) fn new(project: &'a Project, arch: Option<Arch>, yes: bool) -> Result<Self> {
        let settings = project.settings();
        ensure!(
            settings.public_url.is_some(),
            "FunctionGraph needs a public_url on a domain of your own, since the gateway's allows \
             only 1000 calls a day"
        );
        ensure!(
            !matches!(arch, Some(Arch::Arm64)),
            "FunctionGraph is known to run only x86_64"
        );
        let path = match &settings.deploy.terraform_dir {
            Some(path) => path.clone(),
            None => project.folder.join("terraform"),
        };
        let folder = Folder::read(&path)?;
        ensure!(
            !folder.is_another_project(),
            "{} holds another Terraform project; set deploy.terraform_dir to a folder for \
             fedbridge alone",
            path.display()
        );
        Ok(Self {
            project,
            terraform: find_terraform(&path),
            variables: variables::chosen(&settings.deploy, &project.region)?,
            dist: std::path::absolute(&project.dist)?,
            path,
            folder,
            asks: !yes,
            is_new: true,
        })
    }

    /// The provider gets the credentials that reached the secrets, under whichever names the user set them.
    fn terraform(&self) -> Command {
        let command = self.terraform.command().path_arg("-chdir=", &self.path);
        match self.project.runtime.clients.huawei.credentials.get() {
            Ok(Credentials::AccessKey {
                access,
                secret,
                security_token,
                ..
            }) => command
                .variable("HW_ACCESS_KEY", Some(&access))
                .variable("HW_SECRET_KEY", Some(secret.expose()))
                .variable(
                    "HW_SECURITY_TOKEN",
                    security_token.as_ref().map(|token| token.expose()),
                ),
            _ => command,
        }
    }

    /// An earlier release's lock file may name another version of the provider.
    fn init(&self) -> Command {
        self.terraform().args(["init", "-upgrade", "-input=false"])
    }

    fn apply(&self) -> Command {
        let mut apply = self.terraform().arg("apply");
        if !self.asks {
            apply = apply.args(["-auto-approve", "-input=false"]);
        }
        apply
            .path_arg("-var-file=", &self.dist.join("fedbridge.tfvars.json"))
            .path_arg("-var=dist_dir=", &self.dist)
            .args(
                self.variables
                    .iter()
                    .map(|(name, value)| format!("-var={name}={value}")),
            )
    }

    /// Values are kept only once they have worked, so that a refused one does not outlive its setting.
    fn apply_and_keep(&self) -> Result<Outputs> {
        self.apply().run(&self.project.ui)?;
        variables::keep(&self.path, &self.variables)?;
        state::parse(
            &self
                .terraform()
                .args(["output", "-json"])
                .read(&self.project.ui)?,
        )
        .context("Terraform's outputs")
    }

    fn read_state(&self) -> Result<State> {
        let has_workspace = self.path.join(".terraform/environment").exists()
            || (self.path.exists() && std::env::var_os("TF_WORKSPACE").is_some());
        if self.folder.has_backend() || has_workspace {
            // Only Terraform knows where such a state is.
            self.init().run(&self.project.ui)?;
            return state::parse(
                &self
                    .terraform()
                    .args(["state", "pull"])
                    .read(&self.project.ui)?,
            )
            .context("Terraform's state");
        }
        let path = self.path.join("terraform.tfstate");
        if !path.exists() {
            return Ok(State::default());
        }
        let read = || state::parse(&std::fs::read(&path)?);
        read().with_context(|| path.display().to_string())
    }

    /// Terraform would look for the resources in the wrong place, forget them, and buy them again.
    fn require_same_place(&mut self, outputs: &Outputs) -> Result<()> {
        const CURE: &str =
            "correct the settings; or, for a second deployment, set another deploy.terraform_dir";
        let Some(place) = outputs.place() else {
            return Ok(());
        };
        let project_id = self.project.runtime.clients.huawei.id.as_deref();
        let name = self.project.settings().deploy.stack.as_deref();
        for (setting, old, new) in [
            (
                "secrets.region",
                place.region,
                Some(self.project.region.as_str()),
            ),
            ("secrets.project_id", place.project_id, project_id),
            ("deploy.stack", place.name, name),
        ] {
            if let Some(new) = new.filter(|new| *new != old) {
                bail!("{setting} is {new}, but {} has {old}; {CURE}", self.name());
            }
        }
        // A new name would replace most resources, and delete the logs.
        self.variables.insert("name", place.name.to_owned());
        Ok(())
    }

    /// The console takes a certificate only inside a gateway, and Terraform would keep its private key in the state.
    fn pause_for_certificate(&mut self, outputs: Outputs) -> Result<Outputs> {
        let ui = &self.project.ui;
        if !ui.can_ask() || outputs.get("certificate_id").is_some() {
            return Ok(outputs);
        }
        ui.tell(format!("\n{}.", upload_step(&outputs)));
        let question = "The certificate's ID (Enter to do this later)";
        let Some(id) = ui.ask(question, |id| {
            deployable::certificate(Cloud::Huawei, None, id).map(|()| id.to_owned())
        })?
        else {
            return Ok(outputs);
        };
        self.variables.insert("certificate_id", id);
        self.apply_and_keep()
    }
}

#[async_trait(?Send)]
impl Platform for FunctionGraph<'_> {
    fn tool(&self) -> &Tool {
        &self.terraform
    }

    fn name(&self) -> String {
        format!("the Terraform state in {}", self.path.display())
    }

    fn charges(&self) -> &'static str {
        "a new gateway, and any Redis and NAT, by the hour, even when idle; see \
         docs/guides/functiongraph.md"
    }

    fn how_to_find(&self) -> &'static str {
        "set deploy.terraform_dir to the folder that has its terraform.tfstate"
    }

    async fn account(&self) -> Result<String> {
        let clients = &self.project.runtime.clients;
        let endpoint = self.project.settings().secrets.endpoint().url;
        let url = endpoint.as_deref().unwrap_or(&clients.iam.url);
        let (name, id) =
            iam::own_account(&clients.huawei, url, Deadline::after(LOOKUP_TIME)).await?;
        Ok(format!("Huawei Cloud {name} ({id})"))
    }

    async fn inspect(&mut self) -> Result<Found> {
        let state = self.read_state()?;
        self.is_new = state.resource_types().next().is_none();
        ensure!(
            self.is_new || state.resource_types().any(module::uses),
            "{} is another project's; set deploy.terraform_dir to a folder for fedbridge alone",
            self.name()
        );
        self.require_same_place(&state.outputs)?;
        let mut found = Found {
            exists: !self.is_new,
            dns_target: (!self.is_new).then(|| gateway_address(&state.outputs)),
            ..Found::default()
        };
        found.compare(
            self.project.settings(),
            state
                .function_variable("FEDBRIDGE_SECRETS__PREFIX")
                .as_deref(),
            state.function_variable("FEDBRIDGE_PUBLIC_URL").as_deref(),
        );
        for name in self.folder.edited() {
            found.risks.push(format!(
                "{} has changes that the built-in module lacks. It would be saved aside and \
                 replaced, which undoes them; to keep them, move them to a file of your own, such \
                 as override.tf",
                self.path.join(name).display()
            ));
        }
        Ok(found)
    }

    fn warnings(&self) -> Vec<String> {
        let has_own_variables = self.path.join("terraform.tfvars").exists();
        if self.is_new && !has_own_variables && !self.variables.contains_key("alert_email") {
            return vec![NO_SUBSCRIBER.into()];
        }
        Vec::new()
    }

    fn commands(&self) -> Vec<Command> {
        vec![self.init(), self.apply()]
    }

    async fn deploy(&mut self) -> Result<Deployed> {
        let ui = &self.project.ui;
        self.folder
            .write_module(ui)
            .with_context(|| self.path.display().to_string())?;
        self.init().run(&self.project.ui)?;
        if self.is_new {
            ui.tell("\nA new gateway can take 40 minutes.");
        }
        let outputs = self.apply_and_keep()?;
        let outputs = self.pause_for_certificate(outputs)?;
        let missing_step = match outputs.get("certificate_id") {
            Some(_) => None,
            None => Some(format!(
                "{}. Set deploy.certificate to its ID, and run `fedbridge deploy` again",
                upload_step(&outputs)
            )),
        };
        Ok(Deployed {
            public_url: None,
            dns_target: Some(gateway_address(&outputs)),
            missing_step,
            rotate_function: outputs
                .place()
                .map(|place| format!("{}-rotate", place.name)),
        })
    }
}

/// A folder that OpenTofu has used stays with it.
fn find_terraform(folder: &Path) -> Tool {
    let lock = std::fs::read_to_string(folder.join(".terraform.lock.hcl")).unwrap_or_default();
    let names = if lock.contains("opentofu") {
        ["tofu", "terraform"]
    } else {
        ["terraform", "tofu"]
    };
    Tool::find(&names, "install Terraform 1.5 or later, or OpenTofu")
}

/// The module does not know the address of a gateway that the user already had.
fn gateway_address(outputs: &Outputs) -> String {
    let address = outputs.get("gateway_address");
    address
        .unwrap_or("(your gateway's public address)")
        .to_owned()
}

fn upload_step(outputs: &Outputs) -> String {
    format!(
        "Upload the domain's TLS certificate in the APIG console: choose the gateway {}, then API \
         Management > API Policies > SSL Certificates",
        outputs.get("gateway_id").unwrap_or("of this deployment")
    )
}
