//! Who the user is: what a source of users says in a token or a directory, and how much of it is believed.

mod algorithm;
mod claims;
mod contact;
mod directory;
mod expected;
mod groups;
mod jwks;
mod jwt;
mod member;
mod near_miss;
mod required_acr;
mod rules;
mod session_name;
mod trust;
mod user;

pub use claims::ClaimNames;
pub use contact::EmailTrust;
pub use directory::{DirectoryEntry, Standing};
pub use expected::{Expected, Rule, TokenKind, scopes};
pub use groups::Groups;
pub use jwks::KeySet;
pub use jwt::{Token, VerifiedClaims};
pub use member::Member;
pub use near_miss::near_miss;
pub use required_acr::RequiredAcr;
pub use rules::{IdToken, TokenRules};
pub use session_name::{session_name, session_name_showing};
pub use trust::{FIRST_SOURCE, Trust};
pub use user::User;
