use fedbridge_samples::{changed, sp_metadata};

use super::*;
use crate::error::Code::*;
use crate::saml::sp_metadata::Metadata;

const NOW: Timestamp = Timestamp(1_798_761_600);
const ISSUER: &str =
    r#"<a:Issuer xmlns:a="urn:oasis:names:tc:SAML:2.0:assertion">https://wiki.test/sp</a:Issuer>"#;

/// Checks a good signed request with one change.
fn check(from: &str, to: &str) -> Result<AuthnRequest, Refusal> {
    let good = format!(
        r#"<p:AuthnRequest xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol"
            Destination="https://sso.test/saml/wiki/login" ID="_1" IssueInstant="{}" Version="2.0"
            >{ISSUER}</p:AuthnRequest>"#,
        NOW.saml()
    );
    let provider = Metadata::parse(sp_metadata().as_bytes())
        .unwrap()
        .provider(None)
        .unwrap();
    let rules = RequestRules {
        provider: &provider,
        destination: "https://sso.test/saml/wiki/login",
        now: NOW,
        skew: 300,
    };
    let root = xml::parse(&changed(&good, from, to)).unwrap();
    rules.authn_request(Message {
        root,
        relay_state: None,
        is_signed: true,
    })
}

fn with_attribute(text: &str) -> Result<AuthnRequest, Refusal> {
    check(" Version", &format!(" {text} Version"))
}

#[test]
fn a_foreign_issuer_or_destination_is_refused() {
    check(
        "<a:Issuer",
        &format!(r#"<a:Issuer Format="{ENTITY_FORMAT}""#),
    )
    .unwrap();
    for (from, to, code) in [
        ("wiki.test/sp<", "wiki.test/sp/<", WrongIssuer),
        ("wiki.test/sp<", "wiki.test/sp<!-- -->evil<", WrongIssuer),
        ("wiki.test/sp<", "wiki.test/sp<a:b/><", WrongIssuer),
        ("<a:Issuer", r#"<a:Issuer Format="urn:other""#, WrongIssuer),
        ("2.0:assertion", "2.0:other", WrongIssuer),
        (ISSUER, "", WrongIssuer),
        (ISSUER, &ISSUER.repeat(2), BadSamlRequest),
        ("sso.test", "other-partner.test", WrongDestination),
        ("/wiki/", "/staff/", WrongDestination),
        ("/login", "/login/", WrongDestination),
        (" Destination=", " Other=", WrongDestination),
    ] {
        assert_eq!(check(from, to).unwrap_err().code, code, "{to}");
    }
}

#[test]
fn a_request_is_good_for_the_skew_either_way() {
    for sign in [1, -1] {
        let issued = |offset: i64| check(&NOW.saml(), &(NOW + sign * offset).saml());
        issued(300).unwrap();
        let refusal = issued(301).unwrap_err();
        assert!(refusal.code == StaleRequest && refusal.detail.contains("300 s"));
    }
}

#[test]
fn malformed_requests_are_refused() {
    check("_1", &"a".repeat(1024)).unwrap();
    for (from, to) in [
        (r#"Version="2.0""#, r#"Version="1.1""#),
        (" IssueInstant=", " Other="),
        (".000Z", " o'clock"),
        (" ID=", " Other="),
        (r#"ID="_"#, r#"ID="0"#),
        (r#"ID="_"#, r#"ID="&quot;>&lt;x"#),
        ("_1", &"a".repeat(1025)),
        ("2.0:protocol", "1.0:protocol"),
        (" Version", r#" ForceAuthn="yes" Version"#),
        (
            "</p:Authn",
            r#"<p:RequestedAuthnContext Comparison="most"/></p:Authn"#,
        ),
        ("</p:Authn", "<p:NameIDPolicy/><p:NameIDPolicy/></p:Authn"),
    ] {
        assert_eq!(check(from, to).unwrap_err().code, BadSamlRequest, "{to}");
    }
}

#[test]
fn the_answer_goes_only_to_a_listed_consumer() {
    for (attribute, url) in [
        ("", "https://wiki.test/eu/acs"),
        (
            r#"AssertionConsumerServiceURL="https://wiki.test/us/acs?a=1&amp;b=2""#,
            "https://wiki.test/us/acs?a=1&b=2",
        ),
        (
            r#"AssertionConsumerServiceIndex="2""#,
            "https://wiki.test/us/acs?a=1&b=2",
        ),
    ] {
        assert_eq!(with_attribute(attribute).unwrap().recipient.url, url);
    }
    for attribute in [
        r#"AssertionConsumerServiceURL="https://evil.test/eu/acs""#,
        r#"AssertionConsumerServiceURL="https://wiki.test/eu/acs?x=1""#,
        r#"AssertionConsumerServiceURL="https://wiki.test/eu/""#,
        r#"AssertionConsumerServiceURL="https://wiki.test/artifact""#,
        r#"AssertionConsumerServiceIndex="3""#,
        r#"AssertionConsumerServiceIndex="x""#,
        r#"AssertionConsumerServiceIndex="2"
               AssertionConsumerServiceURL="https://wiki.test/eu/acs""#,
    ] {
        assert_eq!(
            with_attribute(attribute).unwrap_err().code,
            UnknownAcs,
            "{attribute}"
        );
    }
    let binding = |name| {
        with_attribute(&format!(
            r#"ProtocolBinding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-{name}""#
        ))
    };
    binding("POST").unwrap();
    assert_eq!(binding("Redirect").unwrap_err().code, UnsupportedBinding);
}
