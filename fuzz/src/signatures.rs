//! Every signature that we verify. A fuzzer cannot sign, so whatever verifies must say just what the seeds say.

use std::sync::LazyLock;

use fedbridge_protocol::identity::{EmailTrust, KeySet, Token, TokenRules, Trust};
use fedbridge_protocol::params::Params;
use fedbridge_protocol::saml::{
    EncodedRequest, Metadata, RequestRules, ServiceProvider, signature, unpack,
};
use fedbridge_protocol::xml::{Canonical, Element, parse};
use fedbridge_protocol::{crypto, text};
use fedbridge_shared::apps::BindNotice;
use fedbridge_shared::web::{Query, Request};

use crate::xml::assert_reads_alike;
use crate::{NOW, PUBLIC_URL};

const RELAY_STATE: &str = "a b/é~*";
const NOTICE: &[u8] = include_bytes!("../fixtures/notice.json");
const HANDOFF_SECRET: &str = "a made-up secret for the fuzz seeds";
const TOKENS: [&str; 4] = [
    include_str!("../seeds/signatures/hs256.jwt"),
    include_str!("../seeds/signatures/rs256.jwt"),
    include_str!("../seeds/signatures/es256.jwt"),
    include_str!("../seeds/signatures/eddsa.jwt"),
];

static PROVIDER: LazyLock<ServiceProvider> = LazyLock::new(|| {
    Metadata::parse(crate::PROVIDER)
        .and_then(|file| file.provider(None))
        .expect("bad metadata")
});
static REQUEST: LazyLock<Element> =
    LazyLock::new(|| parse(include_str!("../fixtures/request.xml")).expect("bad request"));
static KEYS: LazyLock<KeySet> = LazyLock::new(|| {
    KeySet::parse(include_bytes!("../seeds/signatures/jwks.json")).expect("bad key set")
});

/// The input is tried as signed XML, a Redirect query, a bind notice's form, a JWT and a key set.
pub(crate) fn run(input: &[u8]) -> bool {
    let Ok(input) = str::from_utf8(input) else {
        return false;
    };
    enveloped(input) | query(input) | token(input) | key_set(input)
}

fn enveloped(input: &str) -> bool {
    let Ok(root) = parse(input) else { return false };
    let Ok(signed) = signature::verify(root, &PROVIDER.signing_keys) else {
        return false;
    };
    assert_is_the_request(&signed);
    true
}

fn assert_is_the_request(root: &Element) {
    assert_eq!(
        Canonical::default().write(root),
        Canonical::default().write(&REQUEST),
        "a changed request verifies"
    );
    assert_reads_alike(root, &REQUEST);
}

/// As it was sent, and as a gateway that decodes it would pass it on.
fn query(input: &str) -> bool {
    let pairs = url::form_urlencoded::parse(input.as_bytes())
        .into_owned()
        .collect();
    let mut verified = false;
    for query in [Query::Raw(input.into()), Query::Decoded(pairs)] {
        if let Ok(params) = (Request {
            query,
            ..Request::default()
        })
        .params()
        {
            verified |= redirect(&params) | notice(&params);
        }
    }
    verified
}

fn redirect(params: &Params<'_>) -> bool {
    let opened = EncodedRequest::read(params, false)
        .and_then(|envelope| envelope.verify(&PROVIDER.signing_keys, true));
    let Ok(message) = opened else { return false };
    let root = params
        .required("SAMLRequest")
        .and_then(|encoded| unpack(&encoded));
    assert_is_the_request(&root.expect("a changed request verifies"));
    let destination = format!("{PUBLIC_URL}/saml/app/login");
    let expected = RequestRules {
        provider: &PROVIDER,
        destination: &destination,
        now: NOW,
        skew: 300,
    };
    let request = expected
        .authn_request(message)
        .expect("the signed request is refused");
    assert_eq!(
        request.recipient.relay_state.as_deref(),
        Some(RELAY_STATE),
        "a changed RelayState verifies"
    );
    true
}

fn notice(params: &Params<'_>) -> bool {
    let Ok(notice) = BindNotice::verify(params, &PROVIDER.signing_keys) else {
        return false;
    };
    assert_eq!(
        notice.id,
        text::hex(crypto::sha256(NOTICE)),
        "a changed notice verifies"
    );
    assert_eq!(
        (notice.domain_id.as_str(), notice.user_id.as_str()),
        ("domain-1", "user-1")
    );
    true
}

fn token(input: &str) -> bool {
    let Ok(token) = Token::parse(input) else {
        return false;
    };
    let outcomes = [
        token.verify_with_secrets([HANDOFF_SECRET].into_iter()),
        token.verify_with_keys(&KEYS),
    ];
    let Some(signed) = outcomes.into_iter().flatten().flatten().next() else {
        return false;
    };
    // ECDSA has two valid signatures for each message, so only the signed part is compared.
    assert!(
        TOKENS
            .iter()
            .any(|seed| signed_part(seed) == signed_part(input)),
        "a changed token verifies"
    );
    let trust = Trust {
        email: EmailTrust::Verified,
        ..Trust::default()
    };
    let rules = TokenRules {
        issuer: "https://shop.example",
        audience: PUBLIC_URL,
        trust: &trust,
        now: NOW,
        skew: 300,
    };
    assert_eq!(
        rules
            .handoff(signed, "nonce-1")
            .expect("the signed token is refused")
            .id(),
        "user-1"
    );
    true
}

fn signed_part(token: &str) -> &str {
    token.trim().rsplit_once('.').unwrap_or_default().0
}

/// No key, however malformed, may make a seed's signature fit other claims.
fn key_set(input: &str) -> bool {
    let Some(keys) = KeySet::parse(input.as_bytes()) else {
        return false;
    };
    for seed in TOKENS {
        let (header, rest) = seed.split_once('.').unwrap_or_default();
        let (_, signature) = rest.split_once('.').unwrap_or_default();
        let forged = format!(
            "{header}.{}.{signature}",
            text::base64url(r#"{"sub":"user-2"}"#)
        );
        let outcome = Token::parse(&forged)
            .expect("bad token")
            .verify_with_keys(&keys);
        assert!(!matches!(outcome, Ok(Some(_))), "a changed token verifies");
    }
    keys.usable() > 0
}
