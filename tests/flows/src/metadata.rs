//! Service providers' metadata as it comes, and our own.

use fedbridge_protocol::{Code, saml};
use serde_json::json;

use crate::rig::*;

fn descriptor(purpose: &str, key: Rsa) -> String {
    let info = r#"<KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>"#;
    format!(
        "<KeyDescriptor {purpose}>{info}{}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>",
        key.certificate()
    )
}

#[tokio::test]
async fn every_signing_key_is_tried_and_an_encryption_key_never() {
    for (purpose, is_accepted) in [
        ("", true),
        (r#"use="signing""#, true),
        (r#"use="encryption""#, false),
    ] {
        let world = Setup::new()
            .edit_file(
                "wiki.xml",
                "<SingleLogout",
                &format!("{}<SingleLogout", descriptor(purpose, Rsa::Stranger)),
            )
            .start()
            .await;
        let request = world.authn("wiki");
        world.redirect(&request).await.started();
        let answer = world
            .get(&request.target_with(
                &request.covered(RSA_SHA256),
                Rsa::Stranger.sign(request.covered(RSA_SHA256)),
            ))
            .await;
        if is_accepted {
            drop(answer.started())
        } else {
            _ = answer.refused(Code::BadSignature)
        }
    }
    let keyless = Setup::new().edit_file(
        "wiki.xml",
        "<KeyDescriptor>",
        r#"<KeyDescriptor use="encryption">"#,
    );
    assert!(keyless.settings().unwrap_err().to_string().contains("RSA"));
}

#[tokio::test]
async fn our_metadata_has_what_partner_center_asks_for() {
    let world = Setup::new()
        .set("apps.partner.entity_id", "https://old.test/idp?a&b")
        .start()
        .await;
    let answer = world.get("/saml/partner/metadata").await;
    let root = fedbridge_protocol::xml::parse(&answer.ok().body).unwrap();
    assert_eq!(root.attribute("entityID"), Some("https://old.test/idp?a&b"));
    let parts: Vec<_> = find(&root, "IDPSSODescriptor")
        .elements()
        .map(|part| {
            (
                part.local_name(),
                part.attribute("use").or(part.attribute("Location")),
            )
        })
        .collect();
    let expected = [
        ("KeyDescriptor", Some("signing")),
        ("KeyDescriptor", Some("encryption")),
        (
            "SingleLogoutService",
            Some("https://sso.test/saml/partner/logout"),
        ),
        ("NameIDFormat", None),
        (
            "SingleSignOnService",
            Some("https://sso.test/saml/partner/login"),
        ),
    ];
    assert_eq!(parts, expected);
    assert_eq!(
        saml::certificates_in(&answer.body),
        [Rsa::Ours.material().certificate().unwrap()]
    );
    assert_eq!(
        find(
            &world
                .sign_in(&world.authn("partner"), json!({}))
                .await
                .assertion(),
            "Issuer"
        )
        .text(),
        "https://old.test/idp?a&b"
    );
}
