//! `secrets/handoff.txt`, in which `init` leaves the handoff's secret for the operator to give to the site.

use std::path::PathBuf;

use fedbridge_protocol::keys::{Material, Secret};
use fedbridge_protocol::{limits, text};
use fedbridge_shared::settings::Settings;

use crate::load;

pub(crate) fn path(settings: &Settings) -> PathBuf {
    settings.path.with_file_name("secrets").join("handoff.txt")
}

/// `None` unless the file holds a usable secret.
pub(crate) fn read(settings: &Settings) -> Option<Material> {
    let bytes = load::file(&path(settings), limits::SMALL_FILE_BYTES).ok()?;
    let material = Material::Text(text::decode(&bytes).ok()?.trim().into());
    Secret::Handoff.check(&material).is_ok().then_some(material)
}
