//! Huawei's "custom identity broker": console links and temporary keys through an agency.
//!
//! **This crate is internal:** its Rust interface may change in any release.

mod broker;
mod browser;
mod handler;
mod login_link;
mod logins;
mod offer;
mod pages;
mod portal;
mod retry;
mod tickets;

pub use handler::FederationUrl;
