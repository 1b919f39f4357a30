//! Tells the command its commit, where `scripts/build` has not.

use std::process::Command;

fn main() {
    println!("cargo::rerun-if-env-changed=FEDBRIDGE_COMMIT");
    // Sources that were unpacked inside another project's checkout must not take that one's commit.
    if std::env::var_os("FEDBRIDGE_COMMIT").is_some()
        || git("rev-parse --show-prefix").as_deref() != Some("cli/")
    {
        return;
    }
    if let (Some(commit), Some(moves)) = (
        git("rev-parse --short=12 HEAD"),
        git("rev-parse --git-path logs/HEAD"),
    ) {
        println!("cargo::rustc-env=FEDBRIDGE_COMMIT={commit}");
        println!("cargo::rerun-if-changed={moves}");
    }
}

fn git(arguments: &str) -> Option<String> {
    let output = Command::new("git")
        .args(arguments.split(' '))
        .output()
        .ok()?;
    output
        .status
        .success()
        .then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
