//! Who the user is: tokens from the operator's site or an OIDC provider, and the claims in them.

mod jwks;
mod jwt;
mod rules;
mod session_name;
mod user;

pub use jwks::KeySet;
pub use jwt::{Signed, Token};
pub use rules::{IdToken, Rules};
pub use session_name::session_name;
pub use user::{ClaimNames, Member, User};
