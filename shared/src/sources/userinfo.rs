//! When an OIDC provider's userinfo is asked, and what follows if it fails.

use fedbridge_clouds::oidc::OidcError;
use fedbridge_protocol::identity::IdToken;
use fedbridge_protocol::{Code, Refusal};

/// The claims that a flow reads, beside the user's ID.
#[derive(Default)]
pub struct WantedClaims<'a> {
    /// They decide who the user is, or what the user may enter.
    pub decisive: Vec<&'a str>,
    pub optional: Vec<&'a str>,
}

impl WantedClaims<'_> {
    pub fn groups() -> Self {
        Self {
            decisive: vec!["groups"],
            optional: Vec::new(),
        }
    }

    pub(super) fn call_for_userinfo(&self, token: &IdToken<'_>) -> bool {
        let mut wanted = ["sub"].iter().chain(&self.decisive).chain(&self.optional);
        wanted.any(|claim| token.lacks(claim) || token.is_unflagged_email(claim))
            || token.lacks_a_kept_claim()
    }

    /// Goes on with the ID token alone if that is safe, and returns the warning for the log.
    pub(super) fn do_without(
        &self,
        token: &mut IdToken<'_>,
        error: &OidcError,
    ) -> Result<String, Refusal> {
        // Userinfo may be what says that an address is not verified, so a failure must not hide it.
        let doubts_email = !error.is_userinfo_closed();
        for claim in ["sub"].iter().chain(&self.decisive) {
            if token.lacks(claim) || (doubts_email && token.is_unflagged_email(claim)) {
                return Err(Code::LoginUnavailable.because(format!(
                    "{error}, and the ID token does not settle the claim {claim}; if userinfo \
                     never answers, set userinfo = false"
                )));
            }
        }
        if doubts_email {
            token.require_email_flag();
        }
        Ok(format!("{error}; the ID token alone is used"))
    }
}
