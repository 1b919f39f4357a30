//! `fedbridge completions`: clap's script, and the user's own accounts and agencies for `exec` and `console`.

use std::process::ExitCode;

use anyhow::Result;
use clap::Command;
use clap_complete::Shell;

use crate::ui::Ui;

/// The names come from a deployment, so they never pass through `compgen -W`, which would expand them.
const BASH: &str = r#"
_fedbridge_with_targets() {
    _fedbridge "$@"
    local name
    [[ ${COMP_WORDS[1]} =~ ^(exec|console)$ && $COMP_CWORD -gt 1 ]] || return 0
    [[ $2 != -* && $3 != -* && " ${COMP_WORDS[*]:0:COMP_CWORD} " != *" -- "* ]] || return 0
    COMPREPLY=()
    while IFS= read -r name; do
        if [[ $name == "$2"* ]]; then COMPREPLY+=("$(printf %q "$name")"); fi
    done < <(fedbridge whoami --names 2>/dev/null)
}
complete -F _fedbridge_with_targets -o bashdefault -o default fedbridge
"#;

const FISH: &str = r"
complete -c fedbridge -f -a '(fedbridge whoami --names 2>/dev/null)' \
    -n '__fish_fedbridge_using_subcommand exec console; and not contains -- -- (commandline -opc)'
";

const ZSH: &str = r#"{compadd -- ${(f)"$(fedbridge whoami --names 2>/dev/null)"}}'"#;

pub(crate) fn run(ui: &Ui, shell: Shell, mut command: Command) -> Result<ExitCode> {
    let mut bytes = Vec::new();
    clap_complete::generate(shell, &mut command, "fedbridge", &mut bytes);
    let script = String::from_utf8_lossy(&bytes).into_owned();
    let for_zsh = |line: &str| match line.starts_with("'::target -- ") {
        true => line.replace("_default'", ZSH) + "\n",
        false => format!("{line}\n"),
    };
    ui.data(&match shell {
        Shell::Bash => script + BASH,
        Shell::Fish => script + FISH,
        Shell::Zsh => script.lines().map(for_zsh).collect(),
        _ => script,
    })?;
    Ok(ExitCode::SUCCESS)
}
