//! Finds the function binaries, and makes sure that a bare custom runtime can start them.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use fedbridge_shared::functions::Function;

/// ELF's program header that names a dynamic loader.
const PT_INTERP: u64 = 3;

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Arch {
    #[value(name = "x86_64")]
    X86_64,
    Arm64,
}

impl Arch {
    pub(crate) fn name(self) -> &'static str {
        self.facts().0
    }

    /// Lambda's name for it, Rust's target, and ELF's `e_machine`.
    fn facts(self) -> (&'static str, &'static str, u64) {
        match self {
            Self::X86_64 => ("x86_64", "x86_64-unknown-linux-gnu", 62),
            Self::Arm64 => ("arm64", "aarch64-unknown-linux-gnu", 183),
        }
    }
}

/// In the order of [`Function::ALL`].
pub(crate) fn read(given: Option<PathBuf>, arch: Arch) -> Result<Vec<Vec<u8>>> {
    let folder = match given {
        Some(folder) => folder,
        None => find(arch)?,
    };
    let read = |function: Function| {
        let path = folder.join(function.name());
        let bytes = std::fs::read(&path).map_err(anyhow::Error::from);
        bytes
            .and_then(|bytes| check(&bytes, arch).map(|()| bytes))
            .with_context(|| path.display().to_string())
    };
    Function::ALL.iter().copied().map(read).collect()
}

fn find(arch: Arch) -> Result<PathBuf> {
    let (name, target, _) = arch.facts();
    let program = std::env::current_exe()?.canonicalize()?;
    let home = program.parent().context("the program is in no folder")?;
    let built = Path::new(target).join("release");
    let target_folder =
        PathBuf::from(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()));
    let sources = installed_sources();

    let mut places = vec![
        home.join("functions").join(name),
        home.join("..").join(&built),
    ];
    places.extend(sources.map(|sources| sources.join(&target_folder).join(&built)));
    places.push(target_folder.join(&built));
    if let Some(place) = places
        .into_iter()
        .find(|place| place.join(Function::SamlLogin.name()).is_file())
    {
        return Ok(place);
    }
    let Some(sources) = sources else {
        bail!(
            "no {name} function binaries were found. Use the release archive, which has them. Or, \
             on Linux, run `scripts/build --arch {name}` in a clone, and pass the folder that it \
             prints as --bin-dir"
        );
    };
    let script = sources.join("scripts/build").display().to_string();
    bail!(
        "no {name} function binaries were found: `cargo install` builds only this command. On \
         Linux, this builds them where they will be found, in some minutes:\n  {} --arch \
         {name}\nOn other systems, pass --bin-dir with the folder functions/{name} of the release \
         archive",
        shlex::try_quote(&script)?
    )
}

/// The checkout that `cargo install --git` built this command from. Functions built there are of the same commit.
fn installed_sources() -> Option<&'static Path> {
    // The release's static build must hold no path of the machine that made it.
    #[cfg(target_feature = "crt-static")]
    let manifest_folder = "";
    #[cfg(not(target_feature = "crt-static"))]
    let manifest_folder = env!("CARGO_MANIFEST_DIR");
    let root = Path::new(manifest_folder).parent()?;
    root.join(".cargo-ok").exists().then_some(root)
}

fn check(elf: &[u8], arch: Arch) -> Result<()> {
    let number = |at: u64, size: usize| {
        let bytes = elf.get(usize::try_from(at).ok()?..)?.get(..size)?;
        Some(
            bytes
                .iter()
                .rev()
                .fold(0, |number, &byte| number << 8 | u64::from(byte)),
        )
    };
    ensure!(
        elf.starts_with(b"\x7fELF\x02\x01") && number(18, 2) == Some(arch.facts().2),
        "it is not a Linux program for {}",
        arch.name()
    );
    let ((table, size), count) = number(32, 8)
        .zip(number(54, 2))
        .zip(number(56, 2))
        .context("it is cut short")?;
    let is_dynamic =
        (0..count).any(|index| number(table.saturating_add(index * size), 4) == Some(PT_INTERP));
    ensure!(
        !is_dynamic,
        "it needs shared libraries, which the clouds may lack; `scripts/package` builds static \
         binaries"
    );
    Ok(())
}
