//! What the settings demand of each kind of token. The functions enforce it, and `try` and `inspect` explain it.

use fedbridge_protocol::identity::{EmailTrust, TokenRules};
use fedbridge_protocol::{Code, Refusal, Timestamp};

use crate::settings::{Bearer, LoginKind, Settings};

/// For the token of a sign-in that came back to the URL `return_to`.
pub fn login_rules<'a>(
    settings: &'a Settings,
    return_to: &'a str,
    now: Timestamp,
) -> Result<TokenRules<'a>, Refusal> {
    let login = settings.login()?;
    let audience = match &login.kind {
        LoginKind::Handoff { .. } => return_to,
        LoginKind::Oidc(oidc) => &oidc.client_id,
    };
    Ok(rules(settings, &login.issuer, audience, now))
}

pub fn bearer_rules(
    settings: &Settings,
    now: Timestamp,
) -> Result<(&Bearer, TokenRules<'_>), Refusal> {
    let Some(bearer) = &settings.bearer else {
        return Err(
            Code::BadToken.because("no token is accepted: with OIDC, JSON routes need [bearer]")
        );
    };
    let audience = match &bearer.audience {
        Some(audience) => audience,
        None => settings.public_url()?,
    };
    let rules = TokenRules {
        names: &bearer.claims,
        ..rules(settings, &bearer.issuer, audience, now)
    };
    Ok((bearer, rules))
}

fn rules<'a>(
    settings: &'a Settings,
    issuer: &'a str,
    audience: &'a str,
    now: Timestamp,
) -> TokenRules<'a> {
    let email_trust = settings.login.as_ref().and_then(|login| login.email_trust);
    TokenRules {
        issuer,
        audience,
        names: &settings.claims,
        email_trust: email_trust.unwrap_or(EmailTrust::Always),
        now,
        skew: settings.saml.skew,
    }
}
