//! Reading and writing files.

mod read;
mod write;

pub use read::{read, read_from};
pub(crate) use write::create;
pub use write::{Access, StagedFile, make_folder, write};
