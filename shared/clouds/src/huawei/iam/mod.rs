//! IAM. [`Iam`] makes the calls that carry their own proof; the others are made as one of the account's users.

pub mod access_keys;
mod account;
pub mod agencies;
mod backoff;
pub mod directory;
pub mod federation;
pub mod grants;
pub mod identity_providers;
mod own_account;
pub mod quotas;
mod temporary_keys;
pub mod tokens;
mod user;

pub use account::Iam;
pub use own_account::{account_of, own_account};
pub use temporary_keys::TemporaryKeys;
pub use user::{Caller, IamUser};
