//! A deployment on AWS, through the SAM CLI.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use async_trait::async_trait;
use clap::ValueEnum;
use fedbridge_clouds::Deadline;
use fedbridge_clouds::aws::{CloudFormation, Stack, Sts};

use super::command::{Command, Tool};
use super::platform::{Deployed, Found, NO_SUBSCRIBER, Platform};
use super::project::Project;
use crate::binaries::Arch;

const TEMPLATE: &str = include_str!("../../../../template.yaml");
const USUAL_STACK: &str = "fedbridge";
const LOOKUP_TIME: Duration = Duration::from_secs(30);

pub(super) struct Aws<'a> {
    project: &'a Project,
    sam: Tool,
    stack_name: &'a str,
    /// The stack, if it can be updated.
    stack: Option<Stack>,
    /// A stack whose creation failed can only be deleted.
    must_delete: bool,
}

impl<'a> Aws<'a> {
    pub(super) fn new(project: &'a Project) -> Result<Self> {
        let settings = project.settings();
        if settings.deploy.certificate.is_some() {
            ensure!(
                settings
                    .public_url
                    .as_deref()
                    .is_some_and(|url| !is_gateways_own(url)),
                "deploy.certificate needs a public_url on the certificate's domain"
            );
        }
        Ok(Self {
            project,
            sam: Tool::find(
                &["sam"],
                "install the AWS SAM CLI, for example with `pipx install aws-sam-cli`",
            ),
            stack_name: settings.deploy.stack.as_deref().unwrap_or(USUAL_STACK),
            stack: None,
            must_delete: false,
        })
    }

    /// It is beside the zips, where SAM finds no `samconfig.toml` that could choose another account.
    fn template_path(&self) -> PathBuf {
        self.project.dist.join("fedbridge.template.yaml")
    }

    async fn read_stack(&self) -> Result<Option<Stack>> {
        let endpoint = self.project.settings().secrets.endpoint();
        CloudFormation::new(&self.project.runtime.clients.aws, &endpoint)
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
        (!has_one && !is_gateways_own(url)).then(|| {
            format!(
                "API Gateway cannot serve {url} without a certificate. Unless you put a proxy in \
                 front, request one in ACM in {}, and set deploy.certificate to its ARN",
                self.project.region
            )
        })
    }

    fn sam(&self, verb: &str) -> Command {
        self.sam.command().args([
            verb,
            "--stack-name",
            self.stack_name,
            "--region",
            &self.project.region,
        ])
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
                _ if status.ends_with("_IN_PROGRESS") => {
                    bail!("{name} is in {status}; wait until that ends, and deploy again")
                }
                _ => self.stack = Some(stack),
            }
        }
        if let Some(url) = &settings.public_url {
            ensure!(
                self.stack.is_some() || !is_gateways_own(url),
                "public_url is the address of an API, but {name} has none, and a new API gets a \
                 new address; remove public_url, or {}",
                self.how_to_find()
            );
        }
        found.arch = self
            .parameter("Architecture")
            .and_then(|name| Arch::from_str(name, false).ok());
        found.dns_target = self.output("DomainTarget");
        found.compare(
            settings,
            self.parameter("SecretPrefix"),
            self.output("PublicUrl").as_deref(),
        );
        Ok(found)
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
        let mut deploy = self
            .sam("deploy")
            .arg("--template-file")
            .arg(self.template_path())
            .args(["--resolve-s3", "--capabilities", "CAPABILITY_IAM"])
            .args([
                "--no-confirm-changeset",
                "--no-fail-on-empty-changeset",
                "--parameter-overrides",
            ])
            .path_arg("file://", &self.project.dist.join("parameters.yaml"));
        // SAM keeps the value of a parameter that is left out.
        let choices = &self.project.settings().deploy;
        for (name, value) in [
            ("CertificateArn", choices.certificate.clone()),
            ("AlertEmail", choices.alert_email.clone()),
            ("MemorySize", choices.memory_mb.map(|size| size.to_string())),
        ] {
            deploy = deploy.args(value.map(|value| format!("{name}={value}")));
        }
        let delete = self
            .must_delete
            .then(|| self.sam("delete").arg("--no-prompts"));
        delete.into_iter().chain([deploy]).collect()
    }

    async fn deploy(&mut self) -> Result<Deployed> {
        let ui = &self.project.ui;
        let path = self.template_path();
        std::fs::write(&path, TEMPLATE.replace("CodeUri: dist/", "CodeUri: "))
            .with_context(|| path.display().to_string())?;
        for command in self.commands() {
            command.run(ui)?;
        }
        self.stack = self.read_stack().await?;
        Ok(Deployed {
            public_url: self.output("PublicUrl"),
            dns_target: self.output("DomainTarget"),
            missing_step: self.missing_certificate(),
            rotate_function: self.output("RotateFunction"),
        })
    }
}

fn is_gateways_own(url: &str) -> bool {
    url.contains(".execute-api.")
}
