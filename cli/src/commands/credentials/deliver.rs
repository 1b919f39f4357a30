//! Hands the keys to a shell, a program or a command.

use std::ffi::OsString;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result};
use fedbridge_clouds::huawei::iam::TemporaryKeys;

use crate::huawei_variables::OUTRANKING;
use crate::ui::Ui;

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Format {
    Json,
    /// `export` lines for a POSIX shell
    Env,
    Fish,
    Powershell,
}

pub(super) fn deliver(
    ui: &Ui,
    keys: &TemporaryKeys,
    format: Format,
    command: &[OsString],
    is_koocli: bool,
) -> Result<ExitCode> {
    ui.tell(format!("The keys end at {}.", keys.expires_at));
    // Huawei's SDKs read the first three, and its Terraform provider the next three.
    let variables = [
        ("HUAWEICLOUD_SDK_AK", keys.access.as_str()),
        ("HUAWEICLOUD_SDK_SK", keys.secret.expose()),
        (
            "HUAWEICLOUD_SDK_SECURITY_TOKEN",
            keys.securitytoken.expose(),
        ),
        ("HW_ACCESS_KEY", keys.access.as_str()),
        ("HW_SECRET_KEY", keys.secret.expose()),
        ("HW_SECURITY_TOKEN", keys.securitytoken.expose()),
        ("FEDBRIDGE_EXPIRES_AT", keys.expires_at.as_str()),
    ];
    if let Some((program, arguments)) = command.split_first() {
        let mut command = Command::new(program);
        command.args(arguments).envs(variables);
        for name in OUTRANKING {
            command.env_remove(name);
        }
        if is_koocli {
            command.args(koocli_options(keys));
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
        return Ok(code
            .and_then(|code| u8::try_from(code).ok())
            .map_or(ExitCode::FAILURE, ExitCode::from));
    }
    for name in OUTRANKING
        .iter()
        .filter(|name| std::env::var_os(name).is_some())
    {
        ui.warn(format!(
            "{name} is set, and may lead Huawei's tools elsewhere than these keys do; unset it"
        ));
    }
    let lines = |line: fn(&str, &str) -> String| {
        ui.data(&variables.map(|(name, value)| line(name, value)).join("\n"))
    };
    match format {
        Format::Json => ui.json(keys)?,
        Format::Env => {
            lines(|name, value| format!("export {name}='{}'", value.replace('\'', r"'\''")))?
        }
        Format::Fish => lines(|name, value| {
            format!(
                "set -gx {name} '{}';",
                value.replace('\\', r"\\").replace('\'', r"\'")
            )
        })?,
        // PowerShell ends a string at a curly quote too.
        Format::Powershell => lines(|name, value| {
            format!(
                "$env:{name} = '{}'",
                value.replace(['\'', '‘', '’', '‚', '‛'], "''")
            )
        })?,
    }
    Ok(ExitCode::SUCCESS)
}

/// KooCLI reads no variables.
fn koocli_options(keys: &TemporaryKeys) -> [String; 3] {
    [
        format!("--cli-access-key={}", keys.access),
        format!("--cli-secret-key={}", keys.secret.expose()),
        format!("--cli-security-token={}", keys.securitytoken.expose()),
    ]
}
