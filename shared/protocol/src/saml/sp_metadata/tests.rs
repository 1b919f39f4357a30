use fedbridge_samples::{changed, sp_metadata};

use super::*;

fn load(text: &str) -> Result<ServiceProvider, String> {
    Metadata::parse(text.as_bytes())
        .and_then(|metadata| metadata.provider(None))
        .map_err(|error| error.to_string())
}

#[test]
fn an_aggregate_gives_each_provider_and_skips_other_roles() {
    let idp = r#"<EntityDescriptor entityID="idp"><IDPSSODescriptor/></EntityDescriptor>"#;
    let second = changed(
        &sp_metadata().replace("wiki.test", "docs.test"),
        "<SPSSO",
        "<RoleDescriptor/><SPSSO",
    );
    let aggregate = format!(
        r#"<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata"
            validUntil="2020-01-01T00:00:00Z">{idp}{}
            <EntitiesDescriptor>{second}</EntitiesDescriptor></EntitiesDescriptor>"#,
        sp_metadata()
    );
    let metadata = Metadata::parse(aggregate.as_bytes()).unwrap();
    for host in ["wiki.test", "docs.test"] {
        let id = format!("https://{host}/sp");
        let provider = metadata.provider(Some(&id)).unwrap();
        assert_eq!(provider.default_acs_url, format!("https://{host}/eu/acs"));
        assert_eq!(
            load(&metadata.extract(&[&id]).unwrap().unwrap()).unwrap(),
            provider
        );
        assert!(provider.warnings(Timestamp(1_800_000_000))[0].contains("validUntil"));
        assert!(provider.warnings(Timestamp(2_000_000_000))[1].contains("expired"));
        assert!(provider.warnings(Timestamp(0)).is_empty());
    }
    assert!(load(&aggregate).unwrap_err().contains("`sp_entity_id`"));
    assert!(metadata.provider(Some("idp")).is_err());
    assert!(
        load(&aggregate.replace("docs.test", "wiki.test"))
            .unwrap_err()
            .contains("more than once")
    );
}

#[test]
fn a_wrong_or_unsafe_file_is_named_as_such() {
    let good = sp_metadata();
    for (text, said) in [
        (
            good.replace("SPSSODescriptor", "IDPSSODescriptor"),
            "an identity provider's metadata",
        ),
        (
            "<!DOCTYPE html><html><body>Sign in</body></html>".into(),
            "a saved HTML page",
        ),
        ("-----BEGIN CERTIFICATE-----".into(), "a PEM certificate"),
        ("{}".into(), "JSON"),
        (" \r\n".into(), "empty"),
        (changed(&good, "xmlns=", "other="), "lacks SAML's namespace"),
        (
            format!(
                r#"<EntitiesDescriptor xmlns="{}">{}{}</EntitiesDescriptor>"#,
                METADATA.uri,
                good.replace("SPSSO", "IDPSSO"),
                changed(&good, "2.0:protocol", "1.1:protocol")
            ),
            "older versions are not served",
        ),
        ("<feed/>".into(), "root is \"feed\""),
        (format!("<!DOCTYPE x>{good}"), "DOCTYPE"),
        (changed(&good, "</SPSSODescriptor>", ""), "line 8"),
        (
            good.replace("https://wiki.test/eu", "http://wiki.test/eu")
                .replace("https://wiki.test/us", "http://wiki.test/us"),
            "there is none",
        ),
        (
            changed(&good, r#"Signed="true""#, r#"Signed="yes""#),
            "AuthnRequestsSigned",
        ),
        (
            changed(&good, "2.0:protocol", "1.1:protocol"),
            "older versions are not served",
        ),
    ] {
        let message = load(&text).unwrap_err();
        assert!(message.contains(said), "{message}");
    }
    let plain_twin = load(&changed(
        &good,
        "https://wiki.test/eu",
        "http://wiki.test/eu",
    ))
    .unwrap();
    assert_eq!(
        (
            plain_twin.acs_endpoints.len(),
            plain_twin.warnings(Timestamp(0)).len()
        ),
        (1, 1)
    );
}

#[test]
fn a_signing_key_is_no_encryption_key() {
    assert!(load(&sp_metadata()).unwrap().encryption_key.is_some());
    let for_signing = changed(
        &sp_metadata(),
        "<KeyDescriptor>",
        r#"<KeyDescriptor use="signing">"#,
    );
    assert_eq!(load(&for_signing).unwrap().encryption_key, None);
}

#[test]
fn a_broken_part_is_skipped_with_a_warning() {
    let good = sp_metadata();
    // The numbers of keys, consumers and logout endpoints that are left.
    for (from, to, said, left) in [
        (
            "https://wiki.test/eu/acs",
            "javascript:alert(1)",
            "AssertionConsumerService",
            (1, 1, 1),
        ),
        (
            "https://wiki.test/eu/acs",
            "",
            "AssertionConsumerService",
            (1, 1, 1),
        ),
        (
            "https://wiki.test/slo-done",
            "data:text/html,x",
            "SingleLogoutService",
            (1, 2, 0),
        ),
        (
            r#"https://wiki.test/slo" ResponseLocation="https://wiki.test/slo-done?x=1"#,
            "",
            "SingleLogoutService",
            (1, 2, 0),
        ),
        (
            "<KeyDescriptor>",
            r#"<KeyDescriptor use="both">"#,
            "KeyDescriptor",
            (0, 2, 1),
        ),
        (
            "<X509Certificate>",
            "<X509Certificate>AAAA</X509Certificate><X509Certificate>",
            "X509Certificate",
            (0, 2, 1),
        ),
        (
            r#"index="2""#,
            r#"index="2" isDefault="yes""#,
            "isDefault",
            (1, 2, 1),
        ),
    ] {
        let provider = load(&changed(&good, from, to)).unwrap();
        assert_eq!(
            (
                provider.signing_keys.len(),
                provider.acs_endpoints.len(),
                provider.logout.iter().count()
            ),
            left,
            "{to}"
        );
        assert!(provider.warnings(Timestamp(0))[0].contains(said), "{to}");
    }
    let none_left = load(
        &good
            .replace("https://wiki.test/eu", "javascript:")
            .replace("https://wiki.test/us", "javascript:"),
    );
    assert!(none_left.unwrap_err().contains("javascript:"));
}

#[test]
fn the_first_logout_endpoint_counts_and_redirect_is_preferred() {
    for (bindings, chosen) in [
        (["POST", "POST"], 0),
        (["Redirect", "Redirect"], 0),
        (["POST", "Redirect"], 1),
        (["Redirect", "POST"], 0),
    ] {
        let services = [0, 1].map(|n| {
            format!(
                r#"<SingleLogoutService
                    Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-{}"
                    Location="https://wiki.test/{n}"/>"#,
                bindings[n]
            )
        });
        let provider = load(&changed(
            &sp_metadata(),
            "<SingleLogoutService",
            &format!("{}<Other", services.concat()),
        ))
        .unwrap();
        assert_eq!(
            provider.logout.unwrap().url,
            format!("https://wiki.test/{chosen}")
        );
    }
}
