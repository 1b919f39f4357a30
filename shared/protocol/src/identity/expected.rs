//! What a signed token must say to be a handoff token, a bearer token, an ID token or a workload's. No token can be two
//! of them: the last has an issuer of its own.

use serde_json::{Map, Value};

use super::claims::seconds;
use crate::error::{Code, Quoted, Refusal};
use crate::limits::HANDOFF_TOKEN_SECONDS;
use crate::timestamp::{DAY, Timestamp};

type Claims = Map<String, Value>;

/// In seconds this is the year 5138, and in milliseconds 1973.
const MILLISECONDS_FROM: i64 = 100_000_000_000;

#[derive(Clone, Copy)]
pub enum TokenKind<'a> {
    Handoff { nonce: &'a str },
    Bearer { max_lifetime: i64, scope: &'a str },
    Id { nonce: &'a str },
    Workload { max_lifetime: i64 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Issuer,
    Audience,
    /// `iat` is a number.
    IssueTime,
    /// `exp` is a number, and has not passed.
    Expiry,
    /// Neither `iat` nor `nbf` is in the future.
    Start,
    Lifetime,
    Nonce,
    Scope,
    AuthorizedParty,
    Subject,
}

/// What one token is compared with.
pub struct Expected<'a> {
    pub kind: TokenKind<'a>,
    pub issuer: &'a str,
    pub audience: &'a str,
    pub now: Timestamp,
    pub skew: i64,
}

impl Expected<'_> {
    /// Each rule with its outcome. The first failure is the token's refusal; `try` and `inspect` show them all.
    pub fn judge(&self, claims: &Claims) -> impl Iterator<Item = (Rule, Result<(), Refusal>)> {
        use Rule::*;
        let own: &[Rule] = match self.kind {
            TokenKind::Handoff { .. } => &[Lifetime, Nonce],
            TokenKind::Bearer { .. } => &[Lifetime, Nonce, Scope],
            // OIDC Core 3.1.3.7.
            TokenKind::Id { .. } => &[AuthorizedParty, Nonce, Subject],
            TokenKind::Workload { .. } => &[Lifetime, Nonce, Subject],
        };
        let rules = [Issuer, Audience, IssueTime, Expiry, Start]
            .iter()
            .chain(own);
        rules.map(move |rule| (*rule, self.apply(*rule, claims)))
    }

    /// Returns `iat`.
    pub(super) fn enforce(&self, claims: &Claims) -> Result<Timestamp, Refusal> {
        for (_, outcome) in self.judge(claims) {
            outcome?;
        }
        time(claims, "iat")
    }

    fn apply(&self, rule: Rule, claims: &Claims) -> Result<(), Refusal> {
        match rule {
            Rule::Issuer => self.issuer(claims),
            Rule::Audience => self.audience(claims),
            Rule::IssueTime => time(claims, "iat").map(drop),
            Rule::Expiry => self.expiry(claims),
            Rule::Start => self.start(claims),
            Rule::Lifetime => self.lifetime(claims),
            Rule::Nonce => self.nonce(claims),
            Rule::Scope => self.scope(claims),
            Rule::AuthorizedParty => match present(claims, "azp") {
                Some(party) if party != self.audience => bad(format!(
                    "the ID token's azp is {}, another client",
                    Quoted(&party.to_string())
                )),
                _ => Ok(()),
            },
            Rule::Subject => match present(claims, "sub") {
                Some(_) => Ok(()),
                None => bad("the token has no sub"),
            },
        }
    }

    fn issuer(&self, claims: &Claims) -> Result<(), Refusal> {
        match claims.get("iss").and_then(Value::as_str) {
            Some(issuer) if issuer == self.issuer => Ok(()),
            Some(issuer) => bad(differs("iss", issuer, self.issuer)),
            None => bad(format!(
                "the token has no iss; it must be {:?}",
                self.issuer
            )),
        }
    }

    fn audience(&self, claims: &Claims) -> Result<(), Refusal> {
        let audiences: Vec<_> = strings(claims.get("aud")).collect();
        if audiences.is_empty() {
            return bad(format!(
                "the token has no aud; it must be {:?}",
                self.audience
            ));
        }
        if !audiences.contains(&self.audience) {
            return bad(differs("aud", &audiences.join(" "), self.audience));
        }
        // Each other audience is shown the token, and could bring it here.
        match self.kind {
            _ if audiences.len() == 1 => Ok(()),
            TokenKind::Handoff { .. } => bad("a handoff token's aud must be return_to alone"),
            TokenKind::Workload { .. } => bad("a workload's aud must be public_url alone"),
            TokenKind::Bearer { .. } | TokenKind::Id { .. } => Ok(()),
        }
    }

    fn expiry(&self, claims: &Claims) -> Result<(), Refusal> {
        let (expires, now) = (time(claims, "exp")?, self.now);
        if now < expires {
            return Ok(());
        }
        Err(
            Code::ExpiredToken.because(if (1..=DAY).contains(&expires.0) {
                format!(
                    "the token's exp is {}, a length of time; it must be iat plus that",
                    expires.0
                )
            } else {
                format!("the token expired at {expires}; it is {now}")
            }),
        )
    }

    fn start(&self, claims: &Claims) -> Result<(), Refusal> {
        let mut times = Vec::new();
        // An `iat` that is no number breaks its own rule.
        times.extend(time(claims, "iat").map(|issued| ("iat", issued)));
        if present(claims, "nbf").is_some() {
            times.push(("nbf", time(claims, "nbf")?));
        }
        match times
            .into_iter()
            .find(|(_, starts)| *starts > self.now + self.skew)
        {
            None => Ok(()),
            Some((name, starts)) if starts.0 >= MILLISECONDS_FROM => {
                Err(Code::ExpiredToken.because(in_milliseconds(name, starts)))
            }
            Some((name, starts)) => Err(Code::ExpiredToken.because(format!(
                "the token starts at {starts}, by its {name}; it is {}",
                self.now
            ))),
        }
    }

    fn lifetime(&self, claims: &Claims) -> Result<(), Refusal> {
        let most = match self.kind {
            TokenKind::Bearer { max_lifetime, .. } | TokenKind::Workload { max_lifetime } => {
                max_lifetime
            }
            _ => HANDOFF_TOKEN_SECONDS,
        };
        let expires = time(claims, "exp")?;
        let lifetime = expires - time(claims, "iat")?;
        if lifetime <= most {
            return Ok(());
        }
        if expires.0 >= MILLISECONDS_FROM {
            return bad(in_milliseconds("exp", expires));
        }
        let hint = if lifetime == most + 1 {
            ", so the site may read its clock twice; choose a shorter life"
        } else {
            ""
        };
        bad(format!(
            "the token lives {lifetime} s from iat to exp; the most is {most}{hint}"
        ))
    }

    fn nonce(&self, claims: &Claims) -> Result<(), Refusal> {
        match (self.kind, present(claims, "nonce")) {
            (TokenKind::Bearer { .. } | TokenKind::Workload { .. }, None) => Ok(()),
            (TokenKind::Bearer { .. } | TokenKind::Workload { .. }, Some(_)) => {
                bad("the token has a nonce, so it is a sign-in token and no bearer token")
            }
            (_, None) => bad("the token has no nonce"),
            (TokenKind::Handoff { nonce } | TokenKind::Id { nonce }, Some(sent))
                if sent == nonce =>
            {
                Ok(())
            }
            (_, Some(_)) => bad("the token's nonce is not the one that this sign-in sent"),
        }
    }

    fn scope(&self, claims: &Claims) -> Result<(), Refusal> {
        match self.kind {
            TokenKind::Bearer { scope, .. } if !scopes(claims).any(|granted| granted == scope) => {
                Err(Code::InsufficientScope.public(format!("this route needs the scope {scope:?}")))
            }
            _ => Ok(()),
        }
    }
}

/// The scopes that a bearer token names. Entra and Okta call the claim `scp`.
pub fn scopes(claims: &Claims) -> impl Iterator<Item = &str> {
    let lists = ["scope", "scp"]
        .into_iter()
        .flat_map(|name| strings(claims.get(name)));
    lists.flat_map(|list| list.split(' '))
}

fn bad(detail: impl Into<String>) -> Result<(), Refusal> {
    Err(Code::BadToken.because(detail.into()))
}

fn differs(name: &str, sent: &str, expected: &str) -> String {
    let hint = if sent.trim_end_matches('/') == expected.trim_end_matches('/') {
        "; a final slash differs"
    } else {
        ""
    };
    format!(
        "the token's {name} is {}, not {expected:?}{hint}",
        Quoted(sent)
    )
}

fn in_milliseconds(name: &str, time: Timestamp) -> String {
    format!(
        "the token's {name}, {}, is in milliseconds; it must be in seconds",
        time.0
    )
}

fn time(claims: &Claims, name: &str) -> Result<Timestamp, Refusal> {
    let value = present(claims, name);
    seconds(value).ok_or_else(|| {
        Code::BadToken.because(match value {
            None => format!("the token has no {name}"),
            Some(Value::String(_)) => {
                format!("the token's {name} is text; it must be a number of seconds")
            }
            Some(_) => format!("the token's {name} is not a number of seconds"),
        })
    })
}

fn present<'c>(claims: &'c Claims, name: &str) -> Option<&'c Value> {
    claims.get(name).filter(|value| !value.is_null())
}

fn strings(value: Option<&Value>) -> impl Iterator<Item = &str> {
    let items = match value {
        Some(Value::Array(items)) => items.as_slice(),
        other => other.map(std::slice::from_ref).unwrap_or_default(),
    };
    items.iter().filter_map(Value::as_str)
}

#[cfg(test)]
mod tests {
    use fedbridge_samples::merged;
    use serde_json::json;

    use super::*;

    const NOW: i64 = 1_798_761_600;

    /// What is wrong with a good handoff token after these changes.
    fn faults(changes: &Value) -> Vec<(Rule, String)> {
        let good = json!({
            "iss": "https://shop.test",
            "aud": "https://sso.test/saml/post",
            "nonce": "n1",
            "iat": NOW,
            "exp": NOW + 120,
        });
        let claims = merged(good, changes).as_object().unwrap().clone();
        let expected = Expected {
            kind: TokenKind::Handoff { nonce: "n1" },
            issuer: "https://shop.test",
            audience: "https://sso.test/saml/post",
            now: Timestamp(NOW),
            skew: 300,
        };
        expected
            .judge(&claims)
            .filter_map(|(rule, outcome)| Some((rule, outcome.err()?.detail)))
            .collect()
    }

    #[test]
    fn each_mistake_is_named() {
        assert_eq!(faults(&json!({})), []);
        for (change, words) in [
            (
                json!({"iat": NOW * 1000}),
                "iat, 1798761600000, is in milliseconds",
            ),
            (
                json!({"nbf": NOW * 1000}),
                "nbf, 1798761600000, is in milliseconds",
            ),
            (
                json!({"exp": NOW * 1000}),
                "exp, 1798761600000, is in milliseconds",
            ),
            (json!({"iat": "-"}), "has no iat"),
            (json!({"iat": NOW.to_string()}), "iat is text"),
            (json!({"exp": 120}), "a length of time"),
            (json!({"exp": NOW + 301}), "read its clock twice"),
            (
                json!({"iss": "https://shop.test/"}),
                "a final slash differs",
            ),
            (json!({"iss": "-"}), "has no iss"),
            (json!({"aud": "-"}), "has no aud"),
            (json!({"nonce": "-"}), "has no nonce"),
        ] {
            let faults = faults(&change);
            assert!(faults[0].1.contains(words), "{change}: {faults:?}");
        }
    }

    #[test]
    fn one_fault_hides_no_other() {
        let faults = faults(&json!({"iss": "x", "aud": "y", "exp": NOW + 999, "nonce": "n2"}));
        let rules: Vec<_> = faults.iter().map(|(rule, _)| *rule).collect();
        assert_eq!(
            rules,
            [Rule::Issuer, Rule::Audience, Rule::Lifetime, Rule::Nonce]
        );
    }
}
