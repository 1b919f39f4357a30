//! The command's own release.

use fedbridge_shared::Release;

/// `scripts/build` or `build.rs` sets the variable.
pub(crate) const RELEASE: Release = Release::at(option_env!("FEDBRIDGE_COMMIT"));
