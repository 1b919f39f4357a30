//! What a site may say of a user. Only what the claims really hold may come out, and only where the settings allow it.

use std::path::Path;
use std::sync::LazyLock;

use fedbridge_clouds::Variables;
use fedbridge_protocol::identity::{
    EmailTrust, RequiredAcr, Token, TokenRules, Trust, User, VerifiedClaims,
};
use fedbridge_protocol::{crypto, text, visible};
use fedbridge_shared::settings::Settings;
use serde_json::{Map, Value, json};

use crate::{NOW, PROVIDER, PUBLIC_URL};

const SECRET: &str = "the secret that signs every input";

static SETTINGS: LazyLock<Settings> = LazyLock::new(|| {
    let own = Path::new("fedbridge.toml");
    let file: &[u8] = include_bytes!("../seeds/stored/mapped.toml");
    let read = |path: &Path, _| Ok(if path == own { file } else { PROVIDER }.to_vec());
    Settings::read(own, &Variables::default(), &read).expect("the settings are refused")
});

/// The input is a JSON object, which is signed with the claims that make it valid.
pub(crate) fn run(input: &[u8]) -> bool {
    let Ok(claims) = serde_json::from_slice::<Map<String, Value>>(input) else {
        return false;
    };
    assert_is_kept_apart(&claims);
    let Some(user) = user_with(claims.clone()) else {
        return false;
    };
    assert!(!user.id().is_empty() && !visible::is_padded(user.id()));
    if claims.get("email_verified") == Some(&json!(false)) {
        assert_eq!(user.text("email"), None);
    }
    if RequiredAcr(vec!["mfa".into()]).admit(user.member()).is_ok() {
        assert!(
            claims
                .get("acr")
                .is_some_and(|acr| acr.to_string().contains("\"mfa\""))
        );
    }
    for app in SETTINGS.apps.values() {
        for attribute in app
            .attributes(&user, None)
            .map(|all| all.list)
            .unwrap_or_default()
        {
            for value in &attribute.values {
                assert!(
                    is_allowed(&attribute.name, value, &user),
                    "{} = {value:?}",
                    attribute.name
                );
            }
        }
    }
    true
}

fn is_allowed(attribute: &str, value: &str, user: &User) -> bool {
    match attribute {
        "Role" => {
            value == "role/admin" && user.member().groups().iter().any(|group| group == "admins")
        }
        "Groups" => !value.contains([';', ',', '"']) && !visible::is_padded(value),
        "eduPersonPrincipalName" => value.to_ascii_lowercase().ends_with("@corp.example"),
        "xUserId" | "xAccountId" => value == user.id(),
        _ => !visible::is_padded(value),
    }
}

/// Whatever a second source or a workload says, it has no ID, group or `acr` of the first source's.
fn assert_is_kept_apart(claims: &Map<String, Value>) {
    let trust = Trust {
        source: Some("other".into()),
        groups: Some(Default::default()),
        email_domains: Some(vec!["other.example".into()]),
        ..Trust::default()
    };
    let user = verified(claims.clone()).and_then(|claims| rules(&trust).handoff(claims, "n").ok());
    let email = user.as_ref().and_then(|user| user.text("email"));
    assert!(email.is_none_or(|email| email.to_ascii_lowercase().ends_with("@other.example")));
    let workload =
        verified(claims.clone()).and_then(|claims| rules(&trust).workload(claims, 60).ok());
    for member in user.iter().map(User::member).chain(&workload) {
        assert!(
            member.id().starts_with("other/")
                && member.groups().is_empty()
                && member.acr().is_empty()
        );
    }
}

fn user_with(claims: Map<String, Value>) -> Option<User> {
    let trust = Trust {
        email: EmailTrust::Verified,
        ..Trust::default()
    };
    rules(&trust).handoff(verified(claims)?, "n").ok()
}

fn verified(mut claims: Map<String, Value>) -> Option<VerifiedClaims> {
    let valid =
        json!({"iss": "site", "aud": PUBLIC_URL, "nonce": "n", "iat": NOW.0, "exp": NOW.0 + 60});
    claims.extend(valid.as_object()?.clone());
    let signed = format!(
        "{}.{}",
        text::base64url(r#"{"alg":"HS256"}"#),
        text::base64url(Value::from(claims).to_string())
    );
    let token = format!(
        "{signed}.{}",
        text::base64url(crypto::hmac_sha256(SECRET, &signed))
    );
    Token::parse(&token)
        .ok()?
        .verify_with_secrets([SECRET].into_iter())
        .ok()?
}

fn rules(trust: &Trust) -> TokenRules<'_> {
    TokenRules {
        issuer: "site",
        audience: PUBLIC_URL,
        trust,
        now: NOW,
        skew: 300,
    }
}
