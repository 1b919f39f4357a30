//! A deployment on FunctionGraph, through Terraform or OpenTofu.

mod account;
mod json;
mod module;
mod plan;
mod state;
mod terraform;
mod variables;

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use async_trait::async_trait;
use fedbridge_clouds::Deadline;
use fedbridge_clouds::huawei::{self, iam};
use fedbridge_shared::Cloud;
use module::Folder;
use plan::{Progress, Step};
use state::{Outputs, State};
use terraform::Terraform;

use super::command::{Command, Tool};
use super::consent::Consent;
use super::harm;
use super::platform::{Deployed, Found, LOOKUP_TIME, NO_SUBSCRIBER, Platform, UPLOAD_TIME};
use super::project::Project;
use crate::binaries::Arch;
use crate::deployable;
use crate::settings_file::{NewFiles, Section, SettingsFile};

pub(super) struct FunctionGraph<'a> {
    project: &'a Project,
    terraform: Terraform<'a>,
    path: PathBuf,
    folder: Folder,
    progress: Progress,
    /// FunctionGraph's address and the start of each function's name, once a plan has been applied.
    functions: Option<(String, String)>,
}

impl<'a> FunctionGraph<'a> {
    pub(super) fn new(
        project: &'a Project,
        arch: Option<Arch>,
        restart: Option<String>,
    ) -> Result<Self> {
        let deploy = &project.settings().deploy;
        ensure!(
            !matches!(arch, Some(Arch::Arm64)),
            "FunctionGraph is known to run only x86_64"
        );
        let path = match &deploy.terraform_dir {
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
        let mut chosen = variables::chosen(deploy, &project.region);
        chosen.extend(restart.map(|value| ("restart", value)));
        Ok(Self {
            project,
            terraform: Terraform::new(project, &path, chosen)?,
            path,
            folder,
            progress: Progress::Begun,
            functions: None,
        })
    }

    async fn read_state(&self) -> Result<State> {
        if !self.folder.has_backend() && !self.terraform.has_workspace() {
            return self.terraform.local_state();
        }
        // In a fresh checkout, an override file has nothing to override yet.
        if self.folder.lacks_module() {
            self.folder.write_module(&self.project.ui)?;
        }
        self.terraform.pull_state().await
    }

    /// Terraform would look for the resources in the wrong place, forget them, and buy them again.
    fn require_same_place(&mut self, state: &State) -> Result<()> {
        const CURE: &str =
            "correct the settings; or, for a second deployment, set another deploy.terraform_dir";
        let Some(place) = state.place() else {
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
        self.terraform.chosen.insert("name", place.name.to_owned());
        Ok(())
    }

    async fn plan_and_apply(&mut self, consent: &Consent) -> Result<Outputs> {
        let (project, terraform) = (self.project, &self.terraform);
        let ui = &project.ui;
        let mut risks = Vec::new();
        let plan = account::settled_plan(project, terraform, &mut risks).await?;
        if !plan.is_empty() {
            terraform.show().run(ui).await?;
            risks.extend(harm::risks(plan.harms(self.progress)));
            consent.to_apply(&risks)?;
        }
        if plan.purchases().any(Step::buys) {
            ui.tell("\nWhat is bought can take 40 minutes to build.");
        }
        terraform.apply().run(ui).await?;
        // Values are kept only once they have worked, so that a refused one does not outlive its setting.
        let mut applied = terraform.chosen.clone();
        applied.remove("restart");
        variables::keep(&self.path, &terraform.deployed, &applied)?;
        let outputs = terraform.outputs().await?;
        let name = outputs
            .get("alert_topic")
            .and_then(|urn| urn.rsplit(':').next()?.strip_suffix("-alerts"));
        let name = name.context("Terraform's outputs lack alert_topic")?;
        self.functions = Some((
            account::service_url(project, &plan, "fgs", "functiongraph"),
            name.to_owned(),
        ));
        self.progress = Progress::Live;
        Ok(outputs)
    }

    /// The console takes a certificate only inside a gateway, and Terraform would keep its private key in the state.
    async fn pause_for_certificate(
        &mut self,
        outputs: Outputs,
        consent: &Consent,
    ) -> Result<Outputs> {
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
        self.terraform.chosen.insert("certificate_id", id.clone());
        let outputs = self.plan_and_apply(consent).await?;
        if let Err(error) = self.save_certificate(&id) {
            ui.warn(format!(
                "set deploy.certificate to {id} yourself: {error:#}"
            ));
        }
        Ok(outputs)
    }

    fn save_certificate(&self, id: &str) -> Result<()> {
        let mut file = SettingsFile::open(&self.project.settings_path)?;
        let mut section = Section::new("deploy");
        section.set("certificate", id, "");
        file.draft.add(section)?;
        file.save(&self.project.ui, &NewFiles::new()).map(drop)
    }

    /// The client, and the function's name at Huawei.
    fn function(&self, name: &str) -> Result<(huawei::FunctionGraph<'_>, String)> {
        let (url, prefix) = self.functions.as_ref().context("no plan was applied")?;
        let client = huawei::FunctionGraph {
            project: &self.project.runtime.clients.huawei,
            region: &self.project.region,
            url: url.clone(),
        };
        Ok((client, format!("{prefix}-{name}")))
    }
}

#[async_trait(?Send)]
impl Platform for FunctionGraph<'_> {
    fn tool(&self) -> &Tool {
        &self.terraform.tool
    }

    fn name(&self) -> String {
        format!("the Terraform state in {}", self.path.display())
    }

    fn charges(&self) -> &'static str {
        if self.progress == Progress::Live || self.terraform.chosen.contains_key("apig_instance_id")
        {
            "the gateway that you have, and any Redis and NAT, by the hour; see \
             docs/guides/functiongraph.md"
        } else {
            "a new gateway, and any Redis and NAT, by the hour, even when idle; see \
             docs/guides/functiongraph.md"
        }
    }

    fn how_to_find(&self) -> &'static str {
        "set deploy.terraform_dir to the folder that has its terraform.tfstate or its backend"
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
        let state = self.read_state().await?;
        ensure!(
            state.resource_types().next().is_none() || state.resource_types().any(module::uses),
            "{} is another project's; set deploy.terraform_dir to a folder for fedbridge alone",
            self.name()
        );
        self.require_same_place(&state)?;
        self.terraform.deployed = variables::deployed(&state);
        // To the module, a gateway that it is given is a reason to delete its own.
        self.terraform
            .chosen
            .retain(|name, id| *name != "apig_instance_id" || state.own_gateway() != Some(id));
        if state.has("apig_api_publishment.route") {
            self.progress = Progress::Live;
        } else if state.has("fgs_function.this") {
            self.progress = Progress::HasFunctions;
        }
        let is_live = self.progress == Progress::Live;
        let address = state.attribute("apig_instance.this", "ingress_address");
        let mut found = Found {
            // Huawei gives a log group's name out once, so a second deployment of this name gets no further.
            exists: state.has("lts_group.this"),
            is_live,
            dns_target: is_live.then(|| dns_target(address.and_then(|address| address.as_str()))),
            risks: Vec::new(),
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

    fn arch(&self) -> Arch {
        Arch::X86_64
    }

    fn warnings(&self) -> Vec<String> {
        let has_one = self.path.join("terraform.tfvars").exists()
            || self.terraform.chosen.contains_key("alert_email")
            || self.terraform.deployed.contains_key("alert_email");
        Vec::from_iter((!has_one).then(|| NO_SUBSCRIBER.into()))
    }

    fn commands(&self) -> Vec<Command> {
        vec![
            self.terraform.init(),
            self.terraform.plan(),
            self.terraform.apply(),
        ]
    }

    async fn deploy(&mut self, consent: &Consent) -> Result<Deployed> {
        let project = self.project;
        self.folder.write_module(&project.ui)?;
        variables::keep(
            &self.path,
            &self.terraform.deployed,
            &variables::basic(&project.region),
        )?;
        self.terraform.init().run(&project.ui).await?;
        let outputs = self.plan_and_apply(consent).await?;
        let outputs = self.pause_for_certificate(outputs, consent).await?;
        let missing_step = match outputs.get("certificate_id") {
            Some(_) => None,
            None => Some(format!(
                "{}. Set deploy.certificate to its ID, and run `fedbridge deploy` again",
                upload_step(&outputs)
            )),
        };
        Ok(Deployed {
            public_url: None,
            dns_target: Some(dns_target(outputs.get("gateway_address"))),
            missing_step,
            rotate_function: Some(self.function("rotate")?.1),
        })
    }

    async fn has_code(&self, function: &str, zip: &[u8]) -> Result<bool> {
        let (client, name) = self.function(function)?;
        Ok(client
            .has_code(Deadline::after(LOOKUP_TIME), &name, zip)
            .await?)
    }

    async fn upload(&self, function: &str, zip: &[u8]) -> Result<()> {
        let (client, name) = self.function(function)?;
        let file = format!("{function}.zip");
        Ok(client
            .upload(Deadline::after(UPLOAD_TIME), &name, &file, zip)
            .await?)
    }
}

/// The module does not know the address of a gateway that the user already had.
fn dns_target(address: Option<&str>) -> String {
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
