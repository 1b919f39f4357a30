//! An OpenID Connect provider, as a relying party sees it.

mod client;
mod discovery;
mod error;
mod exchange;

pub use client::OidcClient;
pub use discovery::{Discovery, Provider};
pub use error::{DiscoveryError, OidcError};
pub use exchange::{ClientAuth, CodeExchange, Tokens};
