//! Prints the keys for a shell or a program.

use anyhow::Result;

use crate::huawei_variables::OUTRANKING;
use crate::terminal::Keys;
use crate::ui::Ui;

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Format {
    Json,
    /// `export` lines for a POSIX shell
    Env,
    Fish,
    Powershell,
}

pub(super) fn print(ui: &Ui, keys: &Keys, format: Format) -> Result<()> {
    for name in OUTRANKING
        .iter()
        .filter(|name| std::env::var_os(name).is_some())
    {
        ui.warn(format!(
            "{name} is set, and may lead Huawei's tools elsewhere than these keys do; unset it"
        ));
    }
    let lines = |line: fn(&str, &str) -> String| {
        ui.data(
            &keys
                .variables()
                .map(|(name, value)| line(name, value))
                .join("\n"),
        )
    };
    match format {
        Format::Json => ui.json(&keys.temporary)?,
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
    Ok(())
}
