//! Clients for the services that fedbridge calls. Each is a plain value, built from an [`http::HttpClient`] and an
//! address, and each call takes a [`Deadline`]. Nothing here reads the settings or knows a route.
//!
//! **This crate is internal:** its Rust interface may change in any release.

pub mod aws;
mod clock;
mod deadline;
pub mod http;
pub mod huawei;
pub mod kms;
pub mod oidc;
mod operator;
mod preconnect;
pub mod redis;
pub mod robot;
mod sync;
#[cfg(test)]
mod testing;
mod trace;
mod variables;
pub mod webhook;

pub use clock::{Clock, SystemClock};
pub use deadline::Deadline;
pub use operator::Operator;
pub use preconnect::{Connecting, Preconnection};
pub use sync::lock;
pub use trace::{Span, Tracer};
pub use variables::Variables;
