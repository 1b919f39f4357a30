//! The formats and rules that fedbridge implements, with no I/O: the time, keys and files come in as arguments.
//!
//! **This crate is internal:** its Rust interface may change in any release.

pub mod crypto;
pub mod error;
pub mod identity;
pub mod keys;
pub mod limits;
pub mod meeting;
pub mod params;
pub mod phone;
pub mod saml;
pub mod text;
pub mod ticket;
pub mod timestamp;
pub mod urls;
pub mod visible;
pub mod xml;

pub use error::{Cause, Code, Quoted, Refusal};
pub use timestamp::Timestamp;
