//! What a source is given: its means, the browser that is sent to it, and the one that comes back.

use std::borrow::Cow;

use fedbridge_protocol::identity::{RequiredAcr, Token, TokenRules, Trust, VerifiedClaims};
use fedbridge_protocol::limits::CODE_BYTES;
use fedbridge_protocol::params::Params;
use fedbridge_protocol::{Cause, Code, Refusal, Timestamp, crypto, text};

use super::client::SourceClient;
use super::tokens::Tokens;
use super::userinfo::WantedClaims;
use crate::context::Context;
use crate::log::Field;
use crate::replay::ReplayGuard;

/// One request's dealings with one source.
pub(super) struct Call<'a> {
    pub(super) context: &'a Context,
    pub(super) client: &'a SourceClient,
    pub(super) trust: &'a Trust,
}

/// What the source is asked to do beyond naming the user.
#[derive(Default)]
pub struct LoginOptions {
    /// The user must sign in again, even with a session.
    pub is_forced: bool,
    /// The user must be shown nothing.
    pub is_passive: bool,
    pub acr_values: Option<String>,
    /// Whom the service provider expects.
    pub login_hint: Option<String>,
}

/// A browser that is about to leave.
pub(crate) struct Trip<'a> {
    pub(crate) return_to: &'a str,
    pub(crate) state: &'a str,
    pub(crate) nonce: &'a str,
    pub(crate) code_verifier: &'a str,
    pub(crate) user_agent: &'a str,
    pub(crate) options: LoginOptions,
}

/// A browser that has come back, with the ticket and the cookie that it left with.
pub(crate) struct Return<'a> {
    pub(crate) params: &'a Params<'a>,
    pub(crate) url: String,
    pub(crate) nonce: String,
    pub(crate) code_verifier: String,
    pub(crate) left: Timestamp,
    pub(crate) wanted: &'a WantedClaims<'a>,
    pub(crate) replay: &'a ReplayGuard,
}

impl Call<'_> {
    /// So that someone who is then refused is refused under their name.
    pub(super) fn name_in_log(&self, id: Option<String>) {
        if let Some(id) = id {
            self.context.audit.set(Field::User, id);
        }
    }

    /// Verifies a token's signature, and applies the rules. It was made after the browser left and before now, so if it
    /// is out of date and says otherwise, a clock is wrong.
    pub(super) async fn judge<'a, T>(
        &'a self,
        back: &'a Return<'_>,
        tokens: &'a Tokens,
        token: &Token<'_>,
        apply: fn(&TokenRules<'a>, VerifiedClaims, &str) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let claims = self
            .client
            .verify(self.context, token, &tokens.keys)
            .await?;
        self.name_in_log(claims.subject(self.trust));
        let (now, skew) = (self.client.clock.now(), self.client.skew);
        let drift = claims.issued_for(&back.nonce).and_then(|issued| {
            match (back.left - issued, issued - now) {
                (slow, _) if slow > skew.min(10) => Some(format!("{slow} s behind")),
                (_, fast) if fast > skew => Some(format!("{fast} s ahead of")),
                _ => None,
            }
        });
        let rules = tokens.rules(self.trust, &back.url, now, skew);
        apply(&rules, claims, &back.nonce).map_err(|refusal| match drift {
            Some(drift) if refusal.code == Code::ExpiredToken => {
                let detail = format!("{refusal}; the site's clock is at least {drift} ours");
                refusal.code.because(detail).caused_by(Cause::Clock)
            }
            _ => refusal,
        })
    }
}

impl LoginOptions {
    pub fn requiring(acr: &RequiredAcr) -> Self {
        Self {
            acr_values: acr.acr_values(Vec::new()),
            ..Self::default()
        }
    }

    /// For a user who is signed in, but not strongly enough.
    pub fn step_up(acr_values: String) -> Self {
        Self {
            acr_values: Some(acr_values),
            ..Self::default()
        }
    }

    /// For a sign-in that begins at a link of ours, which has these parameters.
    pub fn for_link(params: &Params<'_>, acr: &RequiredAcr) -> Self {
        Self {
            is_forced: params.asks_new_login(),
            ..Self::requiring(acr)
        }
    }
}

impl Trip<'_> {
    /// The parameters of OIDC Core 3.1.2.1 that the handoff has too. `anew` is the `prompt` for a new sign-in.
    pub(super) fn parameters(&self, anew: &'static str) -> Vec<(&str, &str)> {
        let options = &self.options;
        let prompt = options
            .is_forced
            .then_some(anew)
            .or(options.is_passive.then_some("none"));
        let all = [
            ("state", Some(self.state)),
            ("nonce", Some(self.nonce)),
            ("prompt", prompt),
            ("acr_values", options.acr_values.as_deref()),
            ("login_hint", options.login_hint.as_deref()),
        ];
        all.into_iter()
            .filter_map(|(name, value)| Some((name, value?)))
            .collect()
    }

    /// RFC 7636, 4.2, with S256.
    pub(super) fn code_challenge(&self) -> String {
        text::base64url(crypto::sha256(self.code_verifier))
    }
}

impl<'a> Return<'a> {
    /// The authorization code in this parameter.
    pub(super) fn code(&self, parameter: &str) -> Result<Cow<'a, str>, Refusal> {
        let code = self.params.required(parameter)?;
        // RFC 6749, A.11. Some providers fail with a 500 on anything else.
        if code.len() > CODE_BYTES || !code.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
            return Err(Code::BadToken.because("the code is too long, or is not printable ASCII"));
        }
        Ok(code)
    }
}
