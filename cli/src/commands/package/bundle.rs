//! The settings and the files that they name, as they go into each zip.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use fedbridge_protocol::saml::Metadata;
use fedbridge_protocol::{limits, text};
use fedbridge_shared::settings::{Fingerprint, NamedFile, SETTINGS_FILE, Settings};

use crate::load;
use crate::settings_file::for_functions;

pub(super) const BOOTSTRAP: &str = "bootstrap";

pub(super) type Files = BTreeMap<String, Vec<u8>>;

/// Each file moves to the zip's root, and the settings are edited to match.
pub(super) fn gather(settings: &Settings) -> Result<Files> {
    let mut files = Files::new();
    let mut names = BTreeMap::new();
    for NamedFile { path, .. } in &settings.files {
        if !names.contains_key(path) {
            let name = free_name(path, &files);
            files.insert(name.clone(), content(path, settings)?);
            names.insert(path, name);
        }
    }
    let mut edits: Vec<_> = settings
        .files
        .iter()
        .filter_map(|file| Some((file.span.clone()?, names.get(&file.path)?)))
        .collect();
    edits.sort_by_key(|(span, _)| std::cmp::Reverse(span.start));
    let mut edited = for_functions::read_text(settings)?;
    for (span, name) in edits {
        edited
            .get(span.clone())
            .context("the settings changed while they were being read")?;
        edited.replace_range(span, &format!("\"{name}\""));
    }
    edited = for_functions::without_deploy(&edited);
    // It is UTF-8 now, so a first line that declares another encoding must stop being the first.
    if text::decode(edited.as_bytes()).ok().as_deref() != Some(&edited) {
        edited.insert_str(0, "#\n");
    }
    files.insert(SETTINGS_FILE.to_owned(), edited.into_bytes());
    files.insert(
        Fingerprint::FILE.to_owned(),
        for_functions::fingerprint(settings)?.as_str().into(),
    );
    Ok(files)
}

/// Of an aggregate, only the entities in use: every cold start parses this.
fn content(path: &Path, settings: &Settings) -> Result<Vec<u8>> {
    let bytes = load::file(path, limits::METADATA_BYTES)?;
    let mut entities: Vec<_> = settings
        .files
        .iter()
        .filter(|file| file.path == path)
        .filter_map(|file| file.entity_id.as_deref())
        .collect();
    entities.sort_unstable();
    entities.dedup();
    if entities.is_empty() {
        return Ok(bytes);
    }
    Ok(Metadata::parse(&bytes)?
        .extract(&entities)?
        .map_or(bytes, String::into_bytes))
}

fn free_name(path: &Path, taken: &Files) -> String {
    let own = path.file_name().unwrap_or_default().to_string_lossy();
    let mut name = own.replace(
        |c: char| !c.is_ascii_alphanumeric() && !".-_".contains(c),
        "_",
    );
    while taken.contains_key(&name)
        || [BOOTSTRAP, SETTINGS_FILE, Fingerprint::FILE].contains(&name.as_str())
    {
        name.insert_str(0, &format!("{}-", taken.len()));
    }
    name
}
