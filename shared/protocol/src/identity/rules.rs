//! From a verified token to its user, if the token meets every rule of its kind.

use std::borrow::Cow;

use serde_json::{Map, Value};

use super::claims::remove_path;
use super::contact::{self, EmailTrust};
use super::expected::{Expected, TokenKind};
use super::jwt::VerifiedClaims;
use super::member::Member;
use super::trust::Trust;
use super::user::User;
use crate::error::{Code, Refusal};
use crate::timestamp::Timestamp;

pub struct TokenRules<'a> {
    pub issuer: &'a str,
    pub audience: &'a str,
    pub trust: &'a Trust,
    pub now: Timestamp,
    pub skew: i64,
}

/// A valid ID token, which userinfo may add to.
pub struct IdToken<'a> {
    claims: Map<String, Value>,
    trust: Cow<'a, Trust>,
    issued: Timestamp,
}

impl<'a> TokenRules<'a> {
    pub fn handoff(
        &self,
        VerifiedClaims(claims): VerifiedClaims,
        nonce: &str,
    ) -> Result<User, Refusal> {
        let issued = self
            .expected(TokenKind::Handoff { nonce })
            .enforce(&claims)?;
        User::new(claims, self.trust, issued)
    }

    pub fn bearer(
        &self,
        VerifiedClaims(claims): VerifiedClaims,
        max_lifetime: i64,
        scope: &str,
    ) -> Result<User, Refusal> {
        let issued = self
            .expected(TokenKind::Bearer {
                max_lifetime,
                scope,
            })
            .enforce(&claims)?;
        User::new(claims, self.trust, issued)
    }

    pub fn workload(
        &self,
        VerifiedClaims(claims): VerifiedClaims,
        max_lifetime: i64,
    ) -> Result<Member, Refusal> {
        let issued = self
            .expected(TokenKind::Workload { max_lifetime })
            .enforce(&claims)?;
        Member::of_workload(claims, self.trust, issued)
    }

    /// The audience is the client's ID.
    pub fn id_token(
        &self,
        VerifiedClaims(claims): VerifiedClaims,
        nonce: &str,
    ) -> Result<IdToken<'a>, Refusal> {
        let issued = self.expected(TokenKind::Id { nonce }).enforce(&claims)?;
        contact::require_bounded(&claims, &self.trust.names)?;
        Ok(IdToken {
            claims,
            trust: Cow::Borrowed(self.trust),
            issued,
        })
    }

    pub fn expected<'k>(&'k self, kind: TokenKind<'k>) -> Expected<'k> {
        Expected {
            kind,
            issuer: self.issuer,
            audience: self.audience,
            now: self.now,
            skew: self.skew,
        }
    }
}

impl IdToken<'_> {
    pub fn lacks_a_kept_claim(&self) -> bool {
        self.trust.names.kept.iter().any(|claim| self.lacks(claim))
    }

    pub fn lacks(&self, claim: &str) -> bool {
        self.trust.names.find(&self.claims, claim).is_none()
    }

    /// Whether the claim is an address, and no flag says if it is verified.
    pub fn is_unflagged_email(&self, claim: &str) -> bool {
        contact::lacks_flag(
            &self.claims,
            &self.trust.names,
            self.trust.names.path(claim),
        )
    }

    /// Withholds such an address, for when userinfo could not be asked.
    pub fn require_email_flag(&mut self) {
        self.trust.to_mut().email = EmailTrust::Verified;
    }

    pub fn add_userinfo(&mut self, mut info: Map<String, Value>) -> Result<(), Refusal> {
        // OIDC Core 5.3.2.
        if info.get("sub") != self.claims.get("sub") {
            return Err(Code::BadToken.because("userinfo is about another user than the ID token"));
        }
        // Only the signed token may say how and when the user signed in.
        for claim in ["acr", "amr", "auth_time"] {
            remove_path(&mut info, claim);
            remove_path(&mut info, self.trust.names.path(claim));
        }
        contact::require_bounded(&info, &self.trust.names)?;
        contact::reconcile(&mut self.claims, &mut info, &self.trust.names);
        fill(&mut self.claims, info);
        Ok(())
    }

    pub fn into_user(self) -> Result<User, Refusal> {
        User::new(self.claims, &self.trust, self.issued)
    }
}

/// Adds what `claims` lacks, at any depth.
fn fill(claims: &mut Map<String, Value>, more: Map<String, Value>) {
    for (name, value) in more {
        match (claims.entry(name).or_insert(Value::Null), value) {
            (Value::Object(inner), Value::Object(more)) => fill(inner, more),
            (slot @ Value::Null, value) => *slot = value,
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use fedbridge_samples::merged;
    use serde_json::json;

    use super::*;
    use crate::error::Code::*;

    const NOW: i64 = 1_798_761_600;
    const RETURN_TO: &str = "https://sso.test/saml/post";

    /// Checks a good handoff token with these changes.
    fn handoff(changes: &Value) -> Result<User, Code> {
        let good = json!({
            "iss": "https://shop.test",
            "aud": RETURN_TO,
            "nonce": "n1",
            "iat": NOW,
            "exp": NOW + 300,
            "sub": "alice",
        });
        let claims = VerifiedClaims(merged(good, changes).as_object().unwrap().clone());
        let rules = TokenRules {
            issuer: "https://shop.test",
            audience: RETURN_TO,
            trust: &Trust::default(),
            now: Timestamp(NOW),
            skew: 300,
        };
        rules.handoff(claims, "n1").map_err(|refusal| refusal.code)
    }

    #[test]
    fn a_token_with_a_wrong_claim_is_refused() {
        for (change, code) in [
            (json!({"nonce": "n2"}), BadToken),
            (json!({"nonce": "-"}), BadToken),
            (json!({"iss": "https://shop.test/"}), BadToken),
            (json!({"iss": "-"}), BadToken),
            (json!({"aud": "https://sso.test"}), BadToken),
            (
                json!({"aud": "https://sso.test/federation/callback"}),
                BadToken,
            ),
            (json!({"aud": [RETURN_TO, "https://other.test"]}), BadToken),
            (json!({"aud": "-"}), BadToken),
            (json!({"exp": "-"}), BadToken),
            (json!({"iat": "-"}), BadToken),
            (json!({"exp": NOW.to_string()}), BadToken),
            (json!({"exp": NOW + 301}), BadToken),
            (json!({"iat": NOW - 1}), BadToken),
            (json!({"iat": i64::MIN, "exp": i64::MAX}), BadToken),
            (json!({"exp": NOW}), ExpiredToken),
            (json!({"iat": NOW + 301, "exp": NOW + 400}), ExpiredToken),
            (json!({"nbf": NOW + 301}), ExpiredToken),
        ] {
            assert_eq!(handoff(&change).unwrap_err(), code, "{change}");
        }
        for change in [
            json!({"exp": NOW + 1}),
            json!({"iat": NOW + 300, "exp": NOW + 400}),
            json!({"iat": NOW as f64 + 0.5, "nbf": null}),
            json!({"aud": [RETURN_TO]}),
        ] {
            handoff(&change).unwrap();
        }
    }

    #[test]
    fn the_user_id_is_text_or_an_integer_and_never_blank() {
        for sub in [
            json!("-"),
            json!(null),
            json!(""),
            json!(" \u{3000}"),
            json!("alice "),
            json!("\u{200B}"),
            json!("\u{FEFF}alice"),
            json!("a\u{0}b"),
            json!(1.5),
            json!(1e30),
            json!(true),
            json!(["alice"]),
        ] {
            assert_eq!(handoff(&json!({"sub": sub})).unwrap_err(), BadUser, "{sub}");
        }
        assert_eq!(handoff(&json!({"sub": 42})).unwrap().id(), "42");
        assert_eq!(
            handoff(&json!({"sub": u64::MAX})).unwrap().id(),
            u64::MAX.to_string()
        );
    }
}
