//! Every check on a token from the site, all at once, as `try` and `inspect` show them.

mod access;
mod claims;
mod signature;

pub(crate) use access::{admission, offer, other_flows};
pub(crate) use claims::{TokenCheck, as_text};
