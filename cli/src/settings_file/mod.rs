//! Editing the settings on disk, and keeping all that the user wrote in them.

mod draft;
mod file;
pub(crate) mod for_functions;

pub(crate) use draft::{Draft, Section};
pub(crate) use file::{NewFiles, SettingsFile};
