//! A token's claims, against each rule of its kind.

use fedbridge_protocol::identity::{Rule, Token, TokenKind, TokenRules, User};
use fedbridge_protocol::{Code, Refusal, crypto, text};
use fedbridge_shared::Runtime;
use fedbridge_shared::sources::TokenKeys;
use serde_json::{Map, Value, json};

use super::signature;
use crate::report::Report;

type Claims = Map<String, Value>;

pub(crate) struct TokenCheck<'a> {
    pub(crate) kind: TokenKind<'a>,
    pub(crate) rules: TokenRules<'a>,
    pub(crate) keys: &'a TokenKeys,
    /// What an OIDC provider added to its ID token.
    pub(crate) userinfo: Option<Claims>,
}

impl TokenCheck<'_> {
    /// Returns the user that the token would name, once its other faults are mended.
    pub(crate) async fn run(
        self,
        report: &mut Report,
        runtime: &Runtime,
        token: &Token<'_>,
        claims: &Claims,
    ) -> Option<User> {
        self.judge(report, runtime, token, claims).await;
        self.name_user(report, claims)
    }

    pub(crate) async fn judge(
        &self,
        report: &mut Report,
        runtime: &Runtime,
        token: &Token<'_>,
        claims: &Claims,
    ) {
        signature::check(report, runtime, token, self.keys).await;
        let mut reported = Vec::new();
        for (rule, outcome) in self.rules.expected(self.kind).judge(claims) {
            let (name, cure) = self.describe(rule);
            match outcome {
                Ok(()) => report.pass(name, ""),
                // A missing time breaks each rule that needs it.
                Err(refusal) if reported.contains(&refusal.detail) => {
                    report.not_tried(name, refusal)
                }
                Err(refusal) => {
                    report.fail(name, &refusal, cure);
                    reported.push(refusal.detail);
                }
            }
        }
    }

    fn name_user(self, report: &mut Report, claims: &Claims) -> Option<User> {
        match self.user_if_valid(claims.clone()) {
            Ok(user) => {
                report.pass("user", user.id());
                for warning in user.warnings() {
                    report.warn(
                        "user",
                        warning,
                        "send a flag that is true beside a verified value, or leave the claim out",
                    );
                }
                Some(user)
            }
            Err(refusal) => {
                report.fail(
                    "user",
                    refusal,
                    "send the user's permanent ID as sub, and any auth_time in seconds",
                );
                None
            }
        }
    }

    /// The rule's name and its cure.
    fn describe(&self, rule: Rule) -> (&'static str, &'static str) {
        match (rule, self.kind) {
            (Rule::Issuer, _) => (
                "iss",
                "make the token's iss and the issuer in the settings equal",
            ),
            (Rule::Audience, TokenKind::Handoff { .. }) => {
                ("aud", "send return_to as aud, unchanged and alone")
            }
            (Rule::Audience, TokenKind::Bearer { .. }) => {
                ("aud", "send public_url as aud, or set bearer.audience")
            }
            (Rule::Audience, TokenKind::Workload { .. }) => {
                ("aud", "have the platform send public_url as aud, and alone")
            }
            (Rule::Audience, TokenKind::Id { .. }) => ("aud", "check client_id"),
            (Rule::IssueTime, _) => ("iat", "send the time now as iat, in Unix seconds"),
            (Rule::Expiry, _) => (
                "exp",
                "send iat + 120 as exp, and check the site's clock; to judge an old token, pass \
                 --at to `fedbridge inspect`",
            ),
            (Rule::Start, _) => (
                "start",
                "send times in Unix seconds, and check the site's clock",
            ),
            (Rule::Lifetime, TokenKind::Bearer { .. }) => (
                "lifetime",
                "shorten it, or raise bearer.max_lifetime_seconds",
            ),
            (Rule::Lifetime, TokenKind::Workload { .. }) => (
                "lifetime",
                "shorten it, or raise the source's max_lifetime_seconds",
            ),
            (Rule::Lifetime, _) => ("lifetime", "send iat + 120 as exp"),
            (Rule::Nonce, TokenKind::Bearer { .. } | TokenKind::Workload { .. }) => {
                ("nonce", "leave nonce out of a bearer token")
            }
            (Rule::Nonce, _) => ("nonce", "copy the parameter nonce into the claim nonce"),
            (Rule::Scope, _) => (
                "scope",
                "name meeting, console, token or customer in the claim scope, or see bearer.scopes",
            ),
            (Rule::AuthorizedParty, _) => ("azp", "check client_id"),
            (Rule::Subject, _) => ("sub", "have the provider send sub"),
        }
    }

    /// Only a valid token gives a [`User`], so the claims are put in one, under a key that is then forgotten.
    fn user_if_valid(self, mut claims: Claims) -> Result<User, Refusal> {
        let Self {
            rules, userinfo, ..
        } = self;
        let (key, now) = (crypto::random_id(), rules.now.0);
        for (name, value) in [
            ("iss", json!(rules.issuer)),
            ("aud", json!(rules.audience)),
            ("azp", Value::Null),
            ("nonce", json!(key)),
            ("iat", json!(now)),
            ("nbf", Value::Null),
            ("exp", json!(now + 1)),
        ] {
            claims.insert(name.into(), value);
        }
        let signed = [json!({"alg": "HS256"}), claims.into()]
            .map(|part| text::base64url(part.to_string()))
            .join(".");
        let jwt = format!(
            "{signed}.{}",
            text::base64url(crypto::hmac_sha256(&key, &signed))
        );
        let verified = Token::parse(&jwt)?.verify_with_secrets([key.as_str()].into_iter())?;
        let verified =
            verified.ok_or_else(|| Code::BadToken.because("the claims could not be read"))?;
        let Some(userinfo) = userinfo else {
            return rules.handoff(verified, &key);
        };
        let mut id_token = rules.id_token(verified, &key)?;
        id_token.add_userinfo(userinfo)?;
        id_token.into_user()
    }
}

/// Each claim's name and its value in JSON, so that text and numbers can be told apart.
pub(crate) fn as_text(claims: &Claims) -> Vec<(String, String)> {
    claims
        .iter()
        .map(|(name, value)| (name.clone(), value.to_string()))
        .collect()
}
