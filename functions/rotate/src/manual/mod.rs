//! What an operator does to a ring by hand. Each function that changes one returns what the operator should be told.

mod outlook;
mod provider;
mod revoke;
mod store;
mod switch;

pub use outlook::outlook;
pub use revoke::revoke;
pub use store::{import, init, set};
pub use switch::{confirm, former_key, next_key, rollback};
