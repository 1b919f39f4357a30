//! The sources of users: `[login]`, and each `[sources.NAME]`. Each kind at which people sign in is a module behind
//! [`connector::Connector`], and a line in [`KINDS`].

mod call;
mod chat;
mod client;
mod connector;
mod documents;
mod handoff;
mod kind;
mod oidc;
mod read;
mod shared_secret;
mod source;
mod tokens;
mod userinfo;
mod workload;

pub use call::LoginOptions;
pub(crate) use call::{Return, Trip};
pub use client::SourceClient;
pub use connector::{Finding, Outcome, SignOutPage};
pub(crate) use documents::Documents;
pub use kind::{Ask, Kind};
pub use read::KINDS;
pub(crate) use read::{keys, platform_keys, platforms, read, renamed};
pub use source::{Remembered, Source, Sources};
pub use tokens::{TokenKeys, Tokens};
pub use userinfo::WantedClaims;
pub use workload::Platform;
