//! The profile `generic`: any other SAML service provider.

mod advice;
mod attributes;
mod profile;

pub use profile::Generic;
pub(super) use profile::KEYS;
