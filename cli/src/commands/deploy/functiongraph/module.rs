//! The built-in Terraform module, and the folder that it shares with the user's state, variables and own files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fedbridge_protocol::{crypto, limits, text};

use crate::disk::{self, Access};
use crate::load;
use crate::ui::Ui;

macro_rules! module_files {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../../../../terraform/", $name)))),*]
    };
}

/// By name, since in a clone the folder may also hold somebody's state and variables.
const FILES: &[(&str, &str)] = module_files![
    "agencies.tf",
    "bucket.tf",
    "functions.tf",
    "gateway.tf",
    "monitoring.tf",
    "network.tf",
    "outputs.tf",
    "redis.tf",
    "variables.tf",
    "versions.tf"
];
/// The digest of each file as we last wrote it, by which a later version knows that the user has not edited it.
const MANIFEST: &str = ".fedbridge-module";
/// The same for the first release, whose guide had no `deploy`.
const FIRST_RELEASE: [&str; 9] = [
    "0fdfdabaf6a29b16",
    "2c4cdbc9c4052ee8",
    "0e1dfca29d940765",
    "719fcea76fec4b81",
    "00ea1858d0e6b6d9",
    "7a85d0c247186708",
    "8644a6595a0aab2f",
    "5fb3a1fcb3c3c676",
    "3eb4230e8ded54f9",
];

/// The state has the account's layout, and belongs in a backend or a backup.
const IGNORED: &str = ".terraform/\n*.tfstate\n*.tfstate.*\n*.saved\n";

/// The folder as it was found.
pub(super) struct Folder {
    path: PathBuf,
    /// Each `.tf` file's text.
    sources: BTreeMap<String, String>,
    manifest: String,
}

impl Folder {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let mut sources = BTreeMap::new();
        if path.exists() {
            for entry in std::fs::read_dir(path).with_context(|| path.display().to_string())? {
                let name = entry?.file_name().to_string_lossy().into_owned();
                if name.ends_with(".tf") || name.ends_with(".tf.json") {
                    let bytes = load::file(&path.join(&name), limits::SMALL_FILE_BYTES)?;
                    let source =
                        text::decode(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes));
                    sources.insert(name, source.into_owned());
                }
            }
        }
        Ok(Self {
            path: path.to_owned(),
            sources,
            manifest: std::fs::read_to_string(path.join(MANIFEST)).unwrap_or_default(),
        })
    }

    /// Whether it declares resources, but is not a copy of our module.
    pub(super) fn is_another_project(&self) -> bool {
        let is_ours = !self.manifest.is_empty()
            || self
                .sources
                .values()
                .any(|source| source.contains("FEDBRIDGE_SECRETS__STORE"));
        // An override file repeats the headings of ours.
        let is_override = |name: &str| name.trim_end_matches(".json").ends_with("override.tf");
        let mut own = self.sources.iter().filter(|(name, _)| !is_override(name));
        !is_ours && own.any(|(_, source)| declares(source, &["resource", "module"]))
    }

    pub(super) fn has_backend(&self) -> bool {
        self.sources
            .values()
            .any(|source| declares(source, &["backend", "cloud"]))
    }

    /// Whether writing the module would replace no file: neither an edited one, nor another version's.
    pub(super) fn lacks_module(&self) -> bool {
        let is_built_in =
            |source: &String| FILES.iter().any(|(_, own)| digest(own) == digest(source));
        self.edited().is_empty()
            && self
                .sources
                .values()
                .all(|source| is_built_in(source) || !self.is_unedited(source))
    }

    /// The files that have the name of one of ours, and a text that no version of fedbridge wrote.
    pub(super) fn edited(&self) -> Vec<&'static str> {
        let mut edited = Vec::new();
        for (name, new) in FILES {
            if let Some(old) = self.sources.get(*name)
                && digest(old) != digest(new)
                && !self.is_unedited(old)
            {
                edited.push(*name);
            }
        }
        edited
    }

    fn is_unedited(&self, source: &str) -> bool {
        let digest = digest(source);
        FIRST_RELEASE.contains(&digest.as_str()) || self.manifest.contains(&digest)
    }

    /// An edited file is first copied aside. No other file of the user's is touched.
    pub(super) fn write_module(&self, ui: &Ui) -> Result<()> {
        disk::make_ignored_folder(&self.path, Access::Usual, IGNORED)?;
        let edited = self.edited();
        for (name, old) in &self.sources {
            let path = self.path.join(name);
            if edited.contains(&name.as_str()) {
                let copy = self.path.join(format!("{name}.{}.saved", digest(old)));
                std::fs::copy(&path, &copy).with_context(|| copy.display().to_string())?;
                ui.note(format!("your {name} is kept as {}", copy.display()));
            } else if self.is_unedited(old) && FILES.iter().all(|(own, _)| own != name) {
                // Another version's module had it, and it would clash with this one.
                std::fs::remove_file(&path).with_context(|| path.display().to_string())?;
            }
        }
        let mut manifest = String::new();
        for (name, new) in FILES {
            if self
                .sources
                .get(*name)
                .is_none_or(|old| digest(old) != digest(new))
            {
                disk::write(&self.path.join(name), new, Access::Usual)?;
            }
            manifest += &format!("{}  {name}\n", digest(new));
        }
        disk::write(&self.path.join(MANIFEST), manifest, Access::Usual)
    }
}

fn declares(source: &str, blocks: &[&str]) -> bool {
    let headings = source
        .lines()
        .filter(|line| line.contains('{') && !line.contains('='));
    headings
        .filter_map(|line| {
            line.split([' ', '\t', '"', '{'])
                .find(|word| !word.is_empty())
        })
        .any(|word| blocks.contains(&word))
}

/// Whether the module has resources of this type.
pub(super) fn uses(resource_type: &str) -> bool {
    let declaration = format!("resource \"{resource_type}\"");
    FILES
        .iter()
        .any(|(_, source)| source.contains(&declaration))
}

/// Git may have changed the ends of lines.
fn digest(source: &str) -> String {
    let mut digest = text::hex(crypto::sha256(source.replace("\r\n", "\n")));
    digest.truncate(16);
    digest
}
