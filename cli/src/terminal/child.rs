//! The command that is run with the keys.

use std::ffi::OsString;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result};

use super::keys::Keys;
use super::workload::TOKEN_VARIABLE;
use crate::huawei_variables::OUTRANKING;

#[derive(clap::Args)]
pub(crate) struct Child {
    /// Also give the keys to the command as KooCLI's options, where other users of this computer can see them
    #[arg(long, requires = "command")]
    koocli: bool,
    /// A command to run with the keys in its environment
    #[arg(last = true)]
    command: Vec<OsString>,
}

impl Child {
    pub(crate) fn is_given(&self) -> bool {
        !self.command.is_empty()
    }

    pub(crate) fn run(&self, keys: &Keys, region: Option<&str>) -> Result<ExitCode> {
        let (program, arguments) = self.command.split_first().context("no command was given")?;
        let mut command = Command::new(program);
        for name in OUTRANKING.iter().chain([&TOKEN_VARIABLE]) {
            command.env_remove(name);
        }
        command.args(arguments).envs(keys.variables());
        if let Some(id) = &keys.account_id {
            command.envs(["HUAWEICLOUD_SDK_DOMAIN_ID", "HW_DOMAIN_ID"].map(|name| (name, id)));
        }
        if let Some(region) = region {
            command.envs(["HUAWEICLOUD_SDK_REGION", "HW_REGION_NAME"].map(|name| (name, region)));
        }
        if self.koocli {
            command.args(self.koocli_options(keys, region));
        }
        // The command takes this process's place, so signals and the exit status are its own.
        #[cfg(unix)]
        let status: std::io::Result<std::process::ExitStatus> =
            Err(std::os::unix::process::CommandExt::exec(&mut command));
        #[cfg(not(unix))]
        let status = command.status();
        let code = status
            .with_context(|| format!("{} did not start", program.display()))?
            .code();
        Ok(code
            .and_then(|code| u8::try_from(code).ok())
            .map_or(ExitCode::FAILURE, ExitCode::from))
    }

    /// KooCLI reads no variables.
    fn koocli_options(&self, keys: &Keys, region: Option<&str>) -> Vec<String> {
        let mut options = vec![
            format!("--cli-access-key={}", keys.temporary.access),
            format!("--cli-secret-key={}", keys.temporary.secret.expose()),
            format!(
                "--cli-security-token={}",
                keys.temporary.securitytoken.expose()
            ),
        ];
        for (option, value) in [
            ("--cli-domain-id", keys.account_id.as_deref()),
            ("--cli-region", region),
        ] {
            if !self
                .command
                .iter()
                .any(|word| word.to_string_lossy().starts_with(option))
            {
                options.extend(value.map(|value| format!("{option}={value}")));
            }
        }
        options
    }
}
