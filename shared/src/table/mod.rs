//! Reading the settings' TOML, with variables laid over it and a place for every error.

mod lookup;
mod paths;
mod source;
mod syntax;
mod unknown;
mod values;

pub(crate) use lookup::Table;
pub(crate) use source::Source;
pub use source::{NamedFile, ReadFile, SettingsError};
pub(crate) use unknown::TableKeys;
pub use values::check_name;
pub(crate) use values::is_word;
