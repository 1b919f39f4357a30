//! What fedbridge's functions are built from. `docs/internals/architecture.md` shows how the pieces fit.
//!
//! A [`Runtime`] holds a process's settings, clients and caches. A function's handler never sees it: the handler is
//! built from [`Parts`], which gives only what [`functions`] declares for that function.
//!
//! **This crate is internal:** its Rust interface may change in any release.

pub mod access;
pub mod apps;
mod backend;
pub mod cache;
mod clients;
mod context;
pub mod evidence;
pub mod files;
pub mod front_page;
pub mod functions;
pub mod host;
mod huawei_settings;
pub mod issuer;
pub mod log;
pub mod login;
mod parts;
mod release;
pub mod replay;
mod router;
mod routes;
mod runtime;
pub mod secrets;
pub mod settings;
pub mod signers;
pub mod sources;
pub mod spelling;
mod table;
pub mod terminal;
pub mod tickets;
pub mod web;

pub use backend::{Cloud, StoreError};
pub use clients::Clients;
pub use context::Context;
pub use huawei_settings::HuaweiSettings;
pub use parts::Parts;
pub use release::Release;
pub use router::{Handler, Router};
pub use routes::Route;
pub use runtime::{Environment, Runtime};
pub use table::check_name;
