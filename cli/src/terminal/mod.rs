//! The user's side of terminal sign-ins. It needs no settings, and none of the deployment's secrets.

mod child;
mod deployment;
mod keys;
mod listener;
mod logins;
pub(crate) mod profile;
mod session;
mod trip;
mod turn;
mod vault;
mod wish;
pub(crate) mod workload;

pub(crate) use child::Child;
pub(crate) use deployment::Deployment;
pub(crate) use keys::{Duration, Keys};
pub(crate) use logins::{Record, SavedLogin};
pub(crate) use session::{Address, Session};
pub(crate) use trip::Trip;
pub(crate) use vault::Removal;
pub(crate) use wish::Wish;
