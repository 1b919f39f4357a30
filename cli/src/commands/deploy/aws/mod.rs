//! A deployment on AWS, through the SAM CLI.

mod change_set;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use async_trait::async_trait;
use clap::ValueEnum;
use fedbridge_clouds::Deadline;
use fedbridge_clouds::aws::{CloudFormation, Lambda, Stack, Sts};
use fedbridge_rotate::owner::is_given_by_aws;

use super::command::{Command, Tool};
use super::consent::Consent;
use super::harm::{self, Harm};
use super::platform::{Deployed, Found, LOOKUP_TIME, NO_SUBSCRIBER, Platform, UPLOAD_TIME};
use super::project::Project;
use crate::binaries::Arch;
use crate::disk::{self, Access};
use crate::{interrupt, template_parameters};

const TEMPLATE: &str = include_str!("../../../../../template.yaml");
const USUAL_STACK: &str = "fedbridge";
/// The periods that the template offers.
const LOG_DAYS: [i64; 11] = [7, 14, 30, 60, 90, 180, 365, 731, 1096, 1827, 3653];
const POLL: Duration = Duration::from_secs(2);
/// Ten minutes.
const POLLS: usize = 300;

pub(super) struct Aws<'a> {
    project: &'a Project,
    sam: Tool,
    stack_name: &'a str,
    arch: Option<Arch>,
    restart: Option<String>,
    /// The stack, if it can be updated.
    stack: Option<Stack>,
    /// A stack whose creation failed can only be deleted.
    must_delete: bool,
}

impl<'a> Aws<'a> {
    pub(super) fn new(project: &'a Project, arch: Option<Arch>, restart: Option<String>) -> Self {
        let settings = project.settings();
        Self {
            project,
            sam: Tool::find(
                &["sam"],
                "install the AWS SAM CLI, for example with `pipx install aws-sam-cli`",
            ),
            stack_name: settings.deploy.stack.as_deref().unwrap_or(USUAL_STACK),
            arch,
            restart,
            stack: None,
            must_delete: false,
        }
    }

    /// It is beside the zips, where SAM finds no `samconfig.toml` that could choose another account.
    fn template_path(&self) -> PathBuf {
        self.project.dist.join("fedbridge.template.yaml")
    }

    fn cloud_formation(&self) -> CloudFormation {
        let endpoint = self.project.settings().secrets.endpoint();
        CloudFormation::new(&self.project.runtime.clients.aws, &endpoint)
    }

    fn lambda(&self) -> Lambda {
        let endpoint = self.project.settings().secrets.endpoint();
        Lambda::new(&self.project.runtime.clients.aws, &endpoint)
    }

    async fn read_stack(&self) -> Result<Option<Stack>> {
        self.cloud_formation()
            .stack(Deadline::after(LOOKUP_TIME), self.stack_name)
            .await
            .with_context(|| format!("{} could not be read", self.name()))
    }

    fn parameter(&self, name: &str) -> Option<&str> {
        self.stack
            .as_ref()?
            .parameters
            .get(name)
            .map(String::as_str)
    }

    fn output(&self, name: &str) -> Option<String> {
        self.stack.as_ref()?.outputs.get(name).cloned()
    }

    fn missing_certificate(&self) -> Option<String> {
        let settings = self.project.settings();
        let url = settings.public_url.as_deref()?;
        let has_one =
            settings.deploy.certificate.is_some() || self.parameter("CertificateArn").is_some();
        (!has_one && !is_given_by_aws(url)).then(|| {
            format!(
                "API Gateway cannot serve {url} without a certificate. Unless you put a proxy in \
                 front, request one in ACM in {}, and set deploy.certificate to its ARN",
                self.project.region
            )
        })
    }

    /// The shortest period that is long enough.
    fn log_days(&self) -> Option<i64> {
        let wanted = self.project.settings().deploy.log_days?;
        LOG_DAYS
            .into_iter()
            .find(|days| *days >= wanted)
            .or(LOG_DAYS.last().copied())
    }

    fn sam(&self, verb: &str) -> Command {
        let place = [
            "--stack-name",
            self.stack_name,
            "--region",
            &self.project.region,
        ];
        self.sam.command(self.project.log()).arg(verb).args(place)
    }

    fn sam_delete(&self) -> Option<Command> {
        self.must_delete
            .then(|| self.sam("delete").arg("--no-prompts"))
    }

    /// The parameters are arguments, since SAM before 1.152 reads no file of them. It keeps those that are left out.
    fn sam_deploy(&self) -> Command {
        let settings = self.project.settings();
        let choices = &settings.deploy;
        let mut parameters = template_parameters::of(settings, self.arch()).sam;
        for (name, value) in [
            ("CertificateArn", choices.certificate.clone()),
            ("AlertEmail", choices.alert_email.clone()),
            ("MemorySize", choices.memory_mb.map(|size| size.to_string())),
            (
                "LogRetentionDays",
                self.log_days().map(|days| days.to_string()),
            ),
            ("Restart", self.restart.clone()),
        ] {
            parameters.extend(value.map(|value| (name, value)));
        }
        let argument = |(name, value): (&str, String)| match value.as_str() {
            "" => format!("{name}=\"\""),
            _ => format!("{name}={value}"),
        };
        self.sam("deploy")
            .arg("--template-file")
            .arg(self.template_path())
            .args(["--resolve-s3", "--capabilities", "CAPABILITY_IAM"])
            .args([
                "--confirm-changeset",
                "--no-fail-on-empty-changeset",
                "--parameter-overrides",
            ])
            .args(parameters.into_iter().map(argument))
    }

    /// SAM makes a change set and asks, so the one that is judged is the one that is executed.
    async fn run_sam(&self, consent: &Consent) -> Result<()> {
        let ui = &self.project.ui;
        if let Some(delete) = self.sam_delete() {
            delete.run(ui).await?;
        }
        let mut sam = self.sam_deploy().converse(ui)?;
        let Some(printed) = sam.until(change_set::PROMPT).await? else {
            return sam.succeed().await;
        };
        let verdict = self.judge(&printed, consent).await;
        sam.answer(if verdict.is_ok() { "y" } else { "n" })?;
        verdict.and(sam.succeed().await)
    }

    async fn judge(&self, printed: &str, consent: &Consent) -> Result<()> {
        let id = change_set::id(printed).context("`sam` did not name its change set")?;
        let changes = self
            .cloud_formation()
            .changes(Deadline::after(LOOKUP_TIME), self.stack_name, id)
            .await
            .context("the change set could not be read")?;
        let mut harms = change_set::harms(&changes);
        let kept_days = self
            .parameter("LogRetentionDays")
            .and_then(|days| days.parse().ok());
        if self
            .log_days()
            .zip(kept_days)
            .is_some_and(|(new, old)| new < old)
        {
            harms.push((Harm::LosesLogs, "deploy.log_days"));
        }
        if harms.is_empty() {
            return Ok(());
        }
        self.project.ui.say("");
        consent.to_apply(&harm::risks(harms))
    }

    /// CloudFormation goes on when SAM stops, and takes no other change until it is done.
    async fn await_stack(&self) -> Result<()> {
        for _ in 0..POLLS {
            match self.read_stack().await? {
                Some(stack) if is_busy(&stack) => self.project.ui.progress(format!(
                    "waiting, since {} is in {}",
                    self.name(),
                    stack.status
                )),
                _ => break,
            }
            tokio::time::sleep(POLL).await;
        }
        Ok(())
    }
}

#[async_trait(?Send)]
impl Platform for Aws<'_> {
    fn tool(&self) -> &Tool {
        &self.sam
    }

    fn name(&self) -> String {
        format!("the stack {}", self.stack_name)
    }

    fn charges(&self) -> &'static str {
        "secrets and alarms by the month, the rest by use; see docs/guides/aws.md"
    }

    fn how_to_find(&self) -> &'static str {
        "set deploy.stack to that stack's name"
    }

    async fn account(&self) -> Result<String> {
        let endpoint = self.project.settings().secrets.endpoint();
        let sts = Sts::new(&self.project.runtime.clients.aws, &endpoint);
        Ok(format!(
            "AWS {}",
            sts.account(Deadline::after(LOOKUP_TIME)).await?
        ))
    }

    async fn inspect(&mut self) -> Result<Found> {
        let (name, settings) = (self.name(), self.project.settings());
        let mut found = Found::default();
        if let Some(stack) = self.read_stack().await? {
            found.exists = true;
            let status = stack.status.as_str();
            // SAM left an empty stack behind, and will fill it.
            let is_empty = status == "REVIEW_IN_PROGRESS";
            ensure!(
                is_empty || stack.parameters.contains_key("SecretPrefix"),
                "{name} is not a deployment of fedbridge; choose another name as deploy.stack"
            );
            match status {
                _ if is_empty => {}
                "ROLLBACK_COMPLETE" | "ROLLBACK_FAILED" => self.must_delete = true,
                "UPDATE_ROLLBACK_FAILED" | "DELETE_FAILED" => bail!(
                    "{name} is in {status}; finish its rollback or its deletion in the \
                     CloudFormation console, and deploy again"
                ),
                _ if is_busy(&stack) => {
                    bail!("{name} is in {status}; wait until that ends, and deploy again")
                }
                _ => self.stack = Some(stack),
            }
        }
        if let Some(url) = &settings.public_url {
            ensure!(
                self.stack.is_some() || !is_given_by_aws(url),
                "public_url is the address of an API, but {name} has none, and a new API gets a \
                 new address; remove public_url, or {}",
                self.how_to_find()
            );
        }
        found.is_live = self.stack.is_some();
        found.dns_target = self.output("DomainTarget");
        found.compare(
            settings,
            self.parameter("SecretPrefix"),
            self.output("PublicUrl").as_deref(),
        );
        Ok(found)
    }

    fn arch(&self) -> Arch {
        let own = self
            .parameter("Architecture")
            .and_then(|name| Arch::from_str(name, false).ok());
        self.arch.or(own).unwrap_or(Arch::X86_64)
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::from_iter(self.missing_certificate());
        if self.must_delete {
            warnings.push(format!(
                "the creation of {} failed earlier, so it is deleted and made again",
                self.name()
            ));
        }
        let settings = self.project.settings();
        if settings.deploy.alert_email.is_none() && self.parameter("AlertEmail").is_none() {
            warnings.push(NO_SUBSCRIBER.into());
        }
        let own = self.project.folder.join("template.yaml");
        if std::fs::read(&own).is_ok_and(|text| text != TEMPLATE.as_bytes()) {
            warnings.push(format!(
                "{} differs from the built-in template, and is not used",
                own.display()
            ));
        }
        warnings
    }

    fn commands(&self) -> Vec<Command> {
        self.sam_delete()
            .into_iter()
            .chain([self.sam_deploy()])
            .collect()
    }

    async fn deploy(&mut self, consent: &Consent) -> Result<Deployed> {
        let template = TEMPLATE.replace("CodeUri: dist/", "CodeUri: ");
        disk::write(&self.template_path(), template, Access::Usual)?;
        if let Err(error) = self.run_sam(consent).await {
            // The first error is the one to report.
            let _ = interrupt::shielded(&self.project.ui, self.await_stack()).await;
            return Err(error);
        }
        self.stack = self.read_stack().await?;
        Ok(Deployed {
            public_url: self.output("PublicUrl"),
            dns_target: self.output("DomainTarget"),
            missing_step: self.missing_certificate(),
            rotate_function: self.output("RotateFunction"),
        })
    }

    async fn has_code(&self, function: &str, zip: &[u8]) -> Result<bool> {
        let (lambda, name) = (self.lambda(), format!("{}-{function}", self.stack_name));
        for _ in 0..POLLS {
            if let Some(answer) = lambda
                .has_code(Deadline::after(LOOKUP_TIME), &name, zip)
                .await?
            {
                return Ok(answer);
            }
            tokio::time::sleep(POLL).await;
        }
        bail!("Lambda is still updating it")
    }

    async fn upload(&self, function: &str, zip: &[u8]) -> Result<()> {
        let name = format!("{}-{function}", self.stack_name);
        Ok(self
            .lambda()
            .upload(Deadline::after(UPLOAD_TIME), &name, zip)
            .await?)
    }
}

/// A stack in review is empty, and waits for us.
fn is_busy(stack: &Stack) -> bool {
    stack.status.ends_with("_IN_PROGRESS") && stack.status != "REVIEW_IN_PROGRESS"
}
