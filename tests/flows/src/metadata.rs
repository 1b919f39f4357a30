//! Service providers' metadata as it comes, and our own.

use fedbridge_shared::saml::{self, Metadata, ServiceProvider};
use fedbridge_shared::{Code, Timestamp};
use serde_json::json;

use crate::rig::*;

fn load(text: &str) -> Result<ServiceProvider, String> {
    Metadata::parse(text.as_bytes()).and_then(|metadata| metadata.provider(None)).map_err(|error| error.to_string())
}

fn descriptor(purpose: &str, key: Rsa) -> String {
    let info = r#"<KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>"#;
    format!(
        "<KeyDescriptor {purpose}>{info}{}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>",
        key.certificate()
    )
}

#[tokio::test]
async fn every_signing_key_is_tried_and_an_encryption_key_never() {
    for (purpose, is_accepted) in [("", true), (r#"use="signing""#, true), (r#"use="encryption""#, false)] {
        let world = Setup::new()
            .edit_file("wiki.xml", "<SingleLogout", &format!("{}<SingleLogout", descriptor(purpose, Rsa::Stranger)))
            .start()
            .await;
        let request = world.authn("wiki");
        world.redirect(&request).await.started();
        let answer = world
            .get(&request.target_with(&request.covered(RSA_SHA256), Rsa::Stranger.sign(request.covered(RSA_SHA256))))
            .await;
        if is_accepted { drop(answer.started()) } else { _ = answer.refused(Code::BadSignature) }
    }
    let keyless = Setup::new().edit_file("wiki.xml", "<KeyDescriptor>", r#"<KeyDescriptor use="encryption">"#);
    assert!(keyless.settings().unwrap_err().to_string().contains("no RSA signing key"));
    assert_eq!(
        load(&changed(&sp_metadata(), "<KeyDescriptor>", r#"<KeyDescriptor use="signing">"#)).unwrap().encryption_key,
        None
    );
}

#[test]
fn an_aggregate_gives_each_provider_and_skips_other_roles() {
    let idp = r#"<EntityDescriptor entityID="idp"><IDPSSODescriptor/></EntityDescriptor>"#;
    let second = changed(&sp_metadata().replace("wiki.test", "docs.test"), "<SPSSO", "<RoleDescriptor/><SPSSO");
    let aggregate = format!(
        r#"<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" validUntil="2020-01-01T00:00:00Z">{idp}{}<EntitiesDescriptor>{second}</EntitiesDescriptor></EntitiesDescriptor>"#,
        sp_metadata()
    );
    let metadata = Metadata::parse(aggregate.as_bytes()).unwrap();
    for host in ["wiki.test", "docs.test"] {
        let id = format!("https://{host}/sp");
        let provider = metadata.provider(Some(&id)).unwrap();
        assert_eq!(provider.default_consumer, format!("https://{host}/eu/acs"));
        assert_eq!(load(&metadata.extract(&[&id]).unwrap().unwrap()).unwrap(), provider);
        assert!(provider.warnings(Timestamp(1_800_000_000))[0].contains("validUntil"));
        assert!(provider.warnings(Timestamp(2_000_000_000))[1].contains("expired"));
        assert!(provider.warnings(Timestamp(0)).is_empty());
    }
    assert!(load(&aggregate).unwrap_err().contains("2 service providers; choose one with `sp_entity_id`"));
    assert!(metadata.provider(Some("idp")).is_err());
    assert!(load(&aggregate.replace("docs.test", "wiki.test")).unwrap_err().contains("more than once"));
}

#[tokio::test]
async fn a_wrong_or_unsafe_file_is_named_as_such() {
    let (good, ours) = (sp_metadata(), World::new().await.metadata("wiki", false).await);
    for (text, said) in [
        (ours, "an identity provider's metadata"),
        ("<!DOCTYPE html><html><body>Sign in</body></html>".into(), "a saved HTML page"),
        ("-----BEGIN CERTIFICATE-----".into(), "a PEM certificate"),
        ("{}".into(), "JSON"),
        (" \r\n".into(), "empty"),
        ("<feed/>".into(), "root is \"feed\""),
        (format!("<!DOCTYPE x>{good}"), "DOCTYPE"),
        (changed(&good, "</SPSSODescriptor>", ""), "line 8"),
        (changed(&good, "https://wiki.test/eu/acs", "javascript:alert(1)"), "AssertionConsumerService"),
        (changed(&good, "https://wiki.test/slo-done", "data:text/html,x"), "SingleLogoutService"),
        (
            good.replace("https://wiki.test/eu", "http://wiki.test/eu")
                .replace("https://wiki.test/us", "http://wiki.test/us"),
            "there is none",
        ),
        (changed(&good, r#"Signed="true""#, r#"Signed="yes""#), "AuthnRequestsSigned"),
        (changed(&good, "<KeyDescriptor>", r#"<KeyDescriptor use="both">"#), "KeyDescriptor"),
        (changed(&good, "<X509Certificate>MII", "<X509Certificate>AAA"), "X509Certificate"),
        (changed(&good, "2.0:protocol", "1.1:protocol"), "without a SAML 2.0"),
    ] {
        let message = load(&text).unwrap_err();
        assert!(message.contains(said), "{message}");
    }
    let plain_twin = load(&changed(&good, "https://wiki.test/eu", "http://wiki.test/eu")).unwrap();
    assert_eq!((plain_twin.consumers.len(), plain_twin.warnings(Timestamp(0)).len()), (1, 1));
}

#[tokio::test]
async fn our_metadata_has_what_partner_center_asks_for() {
    let world = Setup::new().set("apps.partner.entity_id", "https://old.test/idp?a&b").start().await;
    let answer = world.get("/saml/partner/metadata").await;
    let root = fedbridge_shared::xml::parse(&answer.ok().body).unwrap();
    assert_eq!(root.attribute("entityID"), Some("https://old.test/idp?a&b"));
    let parts: Vec<_> = find(&root, "IDPSSODescriptor")
        .elements()
        .map(|part| (part.local_name(), part.attribute("use").or(part.attribute("Location"))))
        .collect();
    let expected = [
        ("KeyDescriptor", Some("signing")),
        ("KeyDescriptor", Some("encryption")),
        ("SingleLogoutService", Some("https://sso.test/saml/partner/logout")),
        ("NameIDFormat", None),
        ("SingleSignOnService", Some("https://sso.test/saml/partner/login")),
    ];
    assert_eq!(parts, expected);
    assert_eq!(saml::certificates_in(&answer.body), [Rsa::Ours.material().certificate().unwrap()]);
    assert_eq!(
        find(&world.sign_in(&world.authn("partner"), json!({})).await.assertion(), "Issuer").text(),
        "https://old.test/idp?a&b"
    );
}
