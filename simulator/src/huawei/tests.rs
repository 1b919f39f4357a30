//! The partner sign-in, against an identity provider small enough to be made wrong in one place at a time.

use std::sync::LazyLock;

use serde_json::{Value, json};

use super::sp::{BINDINGS, CONSOLE_ACS, Key, TRANSIENT};
use super::{Huawei, HuaweiOptions};
use crate::clock::saml_time;
use crate::crypto::{base64, random_id};
use crate::web::{Response, encode};
use crate::xml::{ASSERTION, METADATA, PROTOCOL, signature};

const BASE: &str = "https://huawei.test";
const NOW: i64 = 1_800_000_000;

static FIRST: LazyLock<Key> = LazyLock::new(|| Key::new(None, NOW).unwrap());
static SECOND: LazyLock<Key> = LazyLock::new(|| Key::new(None, NOW).unwrap());

fn huawei(keys: &[&Key]) -> Huawei {
    let huawei = Huawei::new(HuaweiOptions { clock: std::sync::Arc::new(|| NOW), ..HuaweiOptions::new(BASE) }).unwrap();
    let keys: String = keys.iter().map(|key| format!("<KeyDescriptor>{}</KeyDescriptor>", key.key_info())).collect();
    let metadata = format!(
        r#"<EntityDescriptor xmlns="{METADATA}" entityID="urn:idp"><IDPSSODescriptor>{keys}
        <SingleSignOnService Binding="{BINDINGS}:HTTP-Redirect" Location="https://idp.test/login"/>
        </IDPSSODescriptor></EntityDescriptor>"#
    );
    huawei.control("partner", json!({ "account_type": "ZXT", "bp_ids": ["bp-1"], "metadata": metadata })).unwrap();
    huawei
}

/// Starts a sign-in and returns the form that answers it. `before` edits the assertion; `after`, the signed response.
fn answer(huawei: &Huawei, key: &Key, before: (&str, &str), after: (&str, &str)) -> String {
    huawei.cloud().pending.0.clear();
    let link = format!("/authui/saml/login?xAccountType=ZXT&service={BASE}/console/");
    let redirect = huawei.handle(http::Request::get(link).body(Vec::new()).unwrap());
    let relay_state = redirect.headers()["location"].to_str().unwrap().split('&').nth(1).unwrap();
    let request = huawei.cloud().pending.0.keys().next().unwrap().clone();

    let (id, now, end) = (format!("_{}", random_id(32)), saml_time(NOW), saml_time(NOW + 300));
    let attributes = [
        ("xUserId", "alice"),
        ("xAccountId", "alice"),
        ("bpId", "bp-1"),
        ("email", "alice@example.com"),
        ("name", "archer"),
        ("mobile", "0086-13900000000"),
    ]
    .map(|(name, value)| format!(r#"<Attribute Name="{name}"><AttributeValue>{value}</AttributeValue></Attribute>"#))
    .concat();
    let assertion = format!(
        r#"<Assertion xmlns="{ASSERTION}" ID="{id}" IssueInstant="{now}" Version="2.0"><Issuer>urn:idp</Issuer><Subject>
        <NameID Format="{TRANSIENT}" NameQualifier="{BASE}/">n</NameID>
        <SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">
        <SubjectConfirmationData InResponseTo="{request}" NotOnOrAfter="{end}" Recipient="{BASE}{CONSOLE_ACS}"/>
        </SubjectConfirmation></Subject><Conditions NotBefore="{now}" NotOnOrAfter="{end}">
        <AudienceRestriction><Audience>{BASE}/</Audience></AudienceRestriction></Conditions>
        <AttributeStatement>{attributes}</AttributeStatement>
        <AuthnStatement><SubjectLocality Address="{BASE}/"/></AuthnStatement></Assertion>"#
    )
    .replace(before.0, before.1);
    let signature = signature::create(&assertion, &id, &key.key_info(), |bytes| key.sign(bytes)).unwrap();
    let assertion = assertion.replace("<Subject>", &format!("{signature}<Subject>"));
    let response = format!(
        r#"<p:Response xmlns:p="{PROTOCOL}" ID="_r" InResponseTo="{request}" IssueInstant="{now}" Version="2.0"
        Destination="{BASE}{CONSOLE_ACS}"><Issuer xmlns="{ASSERTION}">urn:idp</Issuer>
        <p:Status><p:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></p:Status>{assertion}</p:Response>"#
    );
    format!("SAMLResponse={}&{relay_state}", encode(&base64(response.replace(after.0, after.1))))
}

const AS_IS: (&str, &str) = ("", "");

fn post(huawei: &Huawei, form: &str) -> Response {
    let request = http::Request::post(CONSOLE_ACS).header("content-type", "application/x-www-form-urlencoded");
    huawei.handle(request.header("accept", "application/json").body(form.into()).unwrap())
}

#[track_caller]
fn assert_refused(huawei: &Huawei, form: &str, reason: &str) {
    let response = post(huawei, form);
    let body = String::from_utf8_lossy(response.body());
    assert!(response.status() == 403 && body.contains(reason), "wanted {reason:?}, got {} {body}", response.status());
}

#[test]
fn a_good_response_works_once() {
    let huawei = huawei(&[&FIRST]);
    let form = answer(&huawei, &FIRST, AS_IS, AS_IS);
    assert_eq!(post(&huawei, &form).headers()["location"], format!("{BASE}/console/"));
    assert_eq!(huawei.control("sign-ins", Value::Null).unwrap()[0]["user"], "alice");
    assert_refused(&huawei, &form, "already answered");
}

#[test]
fn a_signed_assertion_that_breaks_a_rule_is_refused() {
    let huawei = huawei(&[&FIRST]);
    let (now, end) = (saml_time(NOW), saml_time(NOW + 300));
    for (from, to, reason) in [
        ("urn:idp", "urn:other", "Assertion Issuer"),
        ("/</Audience>", "</Audience>", "Audience"),
        ("Recipient=\"", "Recipient=\"x", "Recipient"),
        ("InResponseTo=\"", "InResponseTo=\"x", "InResponseTo"),
        ("NameQualifier", "SPNameQualifier", "NameQualifier"),
        (&end, &now, "expired"),
        (&now, &end, "not valid before"),
        ("\"xAccountId\"><AttributeValue>", "\"xAccountId\"><AttributeValue>x", "xAccountId differs"),
        ("\"mobile\"", "\"phone\"", "mobile is missing"),
        ("0086-", "86-", "mobile is not"),
        ("bp-1", "bp-2", "bpId"),
        ("@example.com", "@-example.com", "email"),
        ("archer", "op_archer", "account name"),
    ] {
        assert_refused(&huawei, &answer(&huawei, &FIRST, (from, to), AS_IS), reason);
    }
}

#[test]
fn a_forged_or_altered_response_is_refused() {
    let huawei = huawei(&[&FIRST]);
    assert_refused(&huawei, &answer(&huawei, &SECOND, AS_IS, AS_IS), "trusted certificate");
    assert_refused(&huawei, &(answer(&huawei, &FIRST, AS_IS, AS_IS) + "x"), "RelayState");
    let second_assertion = format!(r#"</p:Status><Assertion xmlns="{ASSERTION}"/>"#);
    for (from, to, reason) in [
        ("alice", "admin", "digest"),
        ("ds:Signature", "ds:Other", "no Signature"),
        ("</p:Status>", &second_assertion, "more than one Assertion"),
        ("Destination=\"", "Destination=\" ", "Destination"),
        ("status:Success", "status:Responder", "Responder"),
    ] {
        assert_refused(&huawei, &answer(&huawei, &FIRST, AS_IS, (from, to)), reason);
    }
}

#[test]
fn a_second_certificate_counts_only_under_its_switch() {
    let huawei = huawei(&[&FIRST, &SECOND]);
    let form = answer(&huawei, &SECOND, AS_IS, AS_IS);
    assert_refused(&huawei, &form, "only the first");
    huawei.control("switches", json!({ "any_certificate": true })).unwrap();
    assert_eq!(post(&huawei, &form).status(), 302);
}

#[test]
fn an_expired_certificate_is_refused() {
    let mut key = Key::new(None, NOW).unwrap();
    key.reissue(NOW, crate::web::input(json!({ "not_after": NOW - 1 })).unwrap()).unwrap();
    let huawei = huawei(&[&key]);
    assert_refused(&huawei, &answer(&huawei, &key, AS_IS, AS_IS), "certificate is valid only");
}
