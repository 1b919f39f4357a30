//! Who the user is: the browser's trip to the operator's site and back, and bearer tokens.

mod bearer;
mod callback;
mod documents;
mod redirect;
mod rules;
mod shared_secret;
mod userinfo;
mod verifier;

pub use bearer::BearerAuth;
pub use callback::{LoginCallback, LoginResult};
pub(crate) use documents::IssuerDocuments;
pub use redirect::{LoginOptions, LoginRedirect};
pub use rules::{bearer_rules, login_rules};
pub use userinfo::WantedClaims;
pub use verifier::TokenVerifier;
