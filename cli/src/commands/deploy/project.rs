//! The settings to deploy, and the folder that they are in.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use fedbridge_clouds::Variables;
use fedbridge_shared::apps::Advice;
use fedbridge_shared::settings::{self, Settings};
use fedbridge_shared::{Cloud, Runtime};

use super::command::Command;
use crate::binaries::Arch;
use crate::disk::{self, Access};
use crate::ui::Ui;
use crate::{deployable, load, variables};

/// These say how this machine reaches the secrets. The templates tell the functions.
const LOCAL_OVERRIDES: [&str; 4] = [
    "FEDBRIDGE_SECRETS__STORE",
    "FEDBRIDGE_SECRETS__REGION",
    "FEDBRIDGE_SECRETS__ENDPOINT",
    "FEDBRIDGE_SECRETS__PROJECT_ID",
];
/// In `dist`, from before the first key is made until the deployment has succeeded.
const ATTEMPT_FILE: &str = "unfinished-deployment.txt";

pub(super) struct Project {
    pub(super) ui: Ui,
    pub(super) runtime: Runtime,
    pub(super) cloud: Cloud,
    pub(super) region: String,
    pub(super) settings_path: PathBuf,
    /// The settings' own; empty if it is the current folder.
    pub(super) folder: PathBuf,
    pub(super) dist: PathBuf,
    fedbridge: Command,
}

impl Project {
    /// Refuses what no cloud can deploy. It calls nothing.
    pub(super) async fn load(ui: &Ui, config: Option<&Path>) -> Result<Self> {
        let variables = Variables::from_process();
        let path = settings::find(config, &variables)?;
        let settings = load::settings(ui, Some(&path))?;
        // Keys would be made and checked under one value, and the functions would run under another.
        if let Some(name) =
            variables::overrides(&variables).find(|name| !LOCAL_OVERRIDES.contains(name))
        {
            bail!(
                "{name} is set, but only the settings file is deployed; put the value there, and \
                 unset the variable"
            );
        }
        let cloud = settings.secrets.cloud().with_context(|| {
            format!(
                "secrets.store is `{}`, which suits a server of your own: run `fedbridge serve \
             --rotate`, as in docs/guides/server.md. For a cloud, set it to `aws` or `csms`",
                settings.secrets.name
            )
        })?;
        ensure!(settings.flows().next().is_some(), deployable::NO_FLOW);

        let runtime = load::runtime(ui, settings).await?;
        let usual_region = match cloud {
            Cloud::Aws => runtime
                .clients
                .aws
                .variables
                .first(&["AWS_REGION", "AWS_DEFAULT_REGION"]),
            Cloud::Huawei => None,
        };
        let region = runtime
            .settings
            .secrets
            .endpoint()
            .region
            .or(usual_region.map(String::from))
            .context("no region is set; add `region` under [secrets]")?;

        let problems = deployable::problems_in(&runtime.settings, Some(&region));
        ensure!(problems.is_empty(), "{}", problems.join("\n"));

        let mut fedbridge = Command::new("fedbridge", &std::env::current_exe()?)
            .args(ui.is_verbose().then_some("--verbose"));
        if let Some(config) = config {
            fedbridge = fedbridge.arg("--config").arg(config);
        }
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        Ok(Self {
            ui: ui.clone(),
            runtime,
            cloud,
            region,
            dist: folder.join("dist"),
            folder,
            settings_path: path,
            fedbridge,
        })
    }

    pub(super) fn settings(&self) -> &Settings {
        &self.runtime.settings
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let waiting = self
            .settings()
            .apps
            .values()
            .filter(|app| app.awaits_account_type());
        let advice = waiting.flat_map(|app| app.advice());
        advice
            .map(|Advice { problem, cure }| format!("{problem}; {cure}"))
            .collect()
    }

    /// All that the tools have printed.
    pub(super) fn log(&self) -> PathBuf {
        self.dist.join("deploy.log")
    }

    /// This program, on the same settings.
    pub(super) fn fedbridge<'a>(&self, arguments: impl IntoIterator<Item = &'a str>) -> Command {
        self.fedbridge.clone().args(arguments)
    }

    pub(super) fn package(&self, arch: Arch, bin_dir: Option<&Path>) -> Command {
        let mut command = self
            .fedbridge(["package", "--arch", arch.name(), "--out"])
            .arg(&self.dist);
        if let Some(folder) = bin_dir {
            command = command.arg("--bin-dir").arg(folder);
        }
        // It would warn that they are not in the zips.
        for name in LOCAL_OVERRIDES {
            command = command.variable(name, None);
        }
        command
    }

    /// Notes that keys are made for a deployment that does not exist yet, so that a second try does not doubt them.
    pub(super) fn begin_attempt(&self) -> Result<()> {
        let path = self.dist.join(ATTEMPT_FILE);
        disk::write(&path, self.attempt(), Access::Usual)
    }

    pub(super) fn end_attempt(&self) -> Result<()> {
        if !self.has_unfinished_attempt() {
            return Ok(());
        }
        let path = self.dist.join(ATTEMPT_FILE);
        std::fs::remove_file(&path).with_context(|| path.display().to_string())
    }

    pub(super) fn has_unfinished_attempt(&self) -> bool {
        std::fs::read_to_string(self.dist.join(ATTEMPT_FILE))
            .is_ok_and(|text| text == self.attempt())
    }

    fn attempt(&self) -> String {
        let Settings {
            secrets, deploy, ..
        } = self.settings();
        let state = deploy.terraform_dir.as_deref().and_then(Path::file_name);
        format!(
            "A first deployment is not finished.\nregion: {}\nprefix: {}\nstack: {}\nstate: {}\n",
            self.region,
            secrets.prefix,
            deploy.stack.as_deref().unwrap_or_default(),
            state.unwrap_or_default().display(),
        )
    }
}
