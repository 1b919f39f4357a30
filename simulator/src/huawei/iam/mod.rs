//! Identity and Access Management: who exists, and what proves it.
//!
//! `state` holds one collection for each kind of thing. `auth`, `api`, `controls` and
//! `federation_proxy` work on them.

mod access_keys;
mod account;
mod agencies;
mod api;
mod auth;
mod codes;
mod controls;
mod directory;
mod federation_proxy;
mod other_accounts;
mod principal;
mod signing;
mod state;
mod temporary_keys;
mod tokens;
mod users;

pub(super) use api::route;
pub(super) use auth::{authenticate_in_account, authenticate_in_project, secret_of};
pub(super) use controls::control;
pub(super) use federation_proxy::sign_in_with_login_token;
pub(super) use principal::Principal;
pub(super) use state::Iam;
