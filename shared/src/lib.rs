//! What fedbridge's functions share.
//!
//! **This crate is internal.** Its Rust interface may change in any release; the public interface is the routes,
//! settings and commands.
//!
//! Everything outside [`runtime`] is a core without I/O: time, keys and files come in as arguments. [`runtime`] holds
//! the adapters for clouds, stores and other people's services.

pub mod crypto;
pub mod error;
pub mod identity;
pub mod keys;
pub mod limits;
pub mod meeting;
pub mod runtime;
pub mod saml;
pub mod settings;
pub mod text;
pub mod ticket;
pub mod timestamp;
pub mod web;
pub mod xml;

pub use error::{Code, Refusal};
pub use timestamp::Timestamp;
