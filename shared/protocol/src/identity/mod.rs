//! Who the user is: tokens from the operator's site or an OIDC provider, and the claims in them.

mod algorithm;
mod claims;
mod contact;
mod expected;
mod groups;
mod jwks;
mod jwt;
mod near_miss;
mod required_acr;
mod rules;
mod session_name;
mod user;

pub use claims::ClaimNames;
pub use contact::EmailTrust;
pub use expected::{Expected, Rule, TokenKind, scopes};
pub use groups::Groups;
pub use jwks::KeySet;
pub use jwt::{Token, VerifiedClaims};
pub use near_miss::near_miss;
pub use required_acr::RequiredAcr;
pub use rules::{IdToken, TokenRules};
pub use session_name::{session_name, session_name_showing};
pub use user::{Member, User};
