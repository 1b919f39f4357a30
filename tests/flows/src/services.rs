//! What particular service providers need of a generic app.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::saml::NameIdFormat;
use fedbridge_protocol::text::percent;
use fedbridge_protocol::xml;
use serde_json::{Value, json};

use crate::rig::*;

const ATTRIBUTES: &str = r#"attributes = { mail = "email", memberOf = "groups" }"#;
const EPPN: &str = "urn:oid:1.3.6.1.4.1.5923.1.1.1.6";

fn with(settings: &str) -> Setup {
    Setup::new().edit(ATTRIBUTES, settings)
}

async fn sign_in(world: &World, claims: Value) -> Answer {
    world.sign_in(&world.authn("wiki"), claims).await
}

#[tokio::test]
async fn released_groups_holds_under_every_name_of_the_claim() {
    let setup = with(
        r#"released_groups = ["staff"]
attributes = { a = "groups", b = "cognito:groups", c = "name",
d = { claim = "cognito:groups", values = { staff = "s", admin = "a" } } }"#,
    );
    let world = setup
        .set("login.claims.groups", "cognito:groups")
        .set("login.claims.name", "cognito:groups")
        .start()
        .await;
    for groups in [
        json!(["staff", "admin"]),
        json!({"staff": {"1": "a.test"}, "admin": {"1": "a.test"}}),
    ] {
        let answer = sign_in(&world, json!({"cognito:groups": groups})).await;
        assert_eq!(
            attributes(&answer.assertion()),
            json!({"a": ["staff"], "b": ["staff"], "c": ["staff"], "d": ["s"]})
        );
    }
}

#[tokio::test]
async fn a_padded_value_is_left_out_with_a_warning() {
    let world = World::new().await;
    let answer = sign_in(
        &world,
        json!({"email": "ceo@example.com ", "groups": ["staff", " admin", "admin\u{FEFF}", "a b"]}),
    )
    .await;
    assert_eq!(
        attributes(&answer.assertion()),
        json!({"memberOf": ["staff", "a b"]})
    );
    assert_eq!(answer.warnings().len(), 2);
}

#[tokio::test]
async fn groups_become_roles_and_other_values_are_left_out() {
    let world = with(
        r#"attributes.Role = { claim = "groups", format = "uri", values = {
ops = ["role/ops,idp/ours", "role/read"], billing = "role/read", root = "role/root" } }"#,
    )
    .start()
    .await;
    let answer = sign_in(
        &world,
        json!({"groups": ["staff", "ops", "billing", "role/root"]}),
    )
    .await;
    let assertion = answer.assertion();
    assert_eq!(
        attributes(&assertion),
        json!({"Role": ["role/ops,idp/ours", "role/read"]})
    );
    assert!(
        find(&assertion, "Attribute")
            .attribute("NameFormat")
            .unwrap()
            .ends_with(":uri")
    );
    for name in ["2 ", "groups", "Role"] {
        assert!(answer.warnings()[0].contains(name), "{name}");
    }
    assert_eq!(
        attributes(
            &sign_in(&world, json!({"groups": ["staff"]}))
                .await
                .assertion()
        ),
        json!({})
    );
}

#[tokio::test]
async fn an_attribute_has_one_source_and_warns_only_of_what_it_leaves_out() {
    for wrong in [
        "name_id = 'persistent', values = { a = 'b' }",
        "name_id = 'persistent', claim = 'a'",
        "format = 'uri'",
    ] {
        let error = with(&format!("attributes.x = {{ {wrong} }}"))
            .settings()
            .unwrap_err();
        assert!(
            ["`claim`", "`name_id`"]
                .iter()
                .all(|key| error.to_string().contains(key)),
            "{error}"
        );
    }
    let world = with(
        "attributes = { a = { claim = 'groups' }, b = { claim = 'groups', values = { staff = 's' \
         } } }",
    )
    .start()
    .await;
    let answer = sign_in(&world, json!({"groups": ["staff"]})).await;
    assert_eq!(
        attributes(&answer.assertion()),
        json!({"a": ["staff"], "b": ["s"]})
    );
    assert!(answer.warnings().is_empty());
}

#[tokio::test]
async fn a_name_id_can_come_from_a_claim() {
    let world = with("name_id = 'persistent'\nname_id_claim = 'immutable_id'")
        .start()
        .await;
    let assertion = sign_in(&world, json!({"immutable_id": "Ab+c/=="}))
        .await
        .assertion();
    let name_id = find(&assertion, "NameID");
    assert_eq!(
        (name_id.text().as_str(), name_id.attribute("Format")),
        ("Ab+c/==", Some(NameIdFormat::Persistent.uri()))
    );
    for value in [
        json!("-"),
        json!(""),
        json!("Ab+c/== "),
        json!("\u{200B}"),
        json!(["Ab+c/=="]),
        json!(1.5),
        json!("x".repeat(257)),
    ] {
        assert!(
            sign_in(&world, json!({"immutable_id": value}))
                .await
                .declined("InvalidNameIDPolicy")
                .contains("immutable_id")
        );
    }
}

#[tokio::test]
async fn a_name_id_is_an_address_where_it_says_so_and_never_a_withheld_group() {
    for (settings, claim, good, bad) in [
        (
            "name_id = 'email'\nname_id_claim = 'login'",
            "login",
            "a@corp.test",
            ["corp.test", "a b@corp.test"],
        ),
        (
            "name_id = 'persistent'\nname_id_claim = 'groups'\nreleased_groups = ['staff']",
            "groups",
            "staff",
            ["ops", "Staff"],
        ),
    ] {
        let world = with(settings).set("apps.wiki.groups", "*").start().await;
        let assertion = sign_in(&world, json!({claim: good})).await.assertion();
        assert_eq!(find(&assertion, "NameID").text(), good);
        for value in bad {
            let answer = sign_in(&world, json!({claim: value})).await;
            assert_eq!(
                answer.declined("InvalidNameIDPolicy").contains("e-mail"),
                claim == "login"
            );
        }
    }
}

#[tokio::test]
async fn a_scoped_value_is_held_to_the_scopes_and_a_name_id_can_be_a_value() {
    let settings = format!(
        "scopes = ['corp.test']\nattributes = {{ '{EPPN}' = 'upn', targeted = {{ name_id = \
         'persistent' }} }}"
    );
    let world = with(&settings).start().await;
    let metadata = xml::parse(&world.get("/saml/wiki/metadata").await.body).unwrap();
    assert_eq!(find(&metadata, "Scope").text(), "corp.test");
    assert_eq!(
        attributes(
            &sign_in(&world, json!({"upn": "a@corp.test"}))
                .await
                .assertion()
        )[EPPN],
        json!(["a@corp.test"])
    );
    let answer = sign_in(&world, json!({"upn": "a@other.test"})).await;
    let assertion = answer.assertion();
    assert!(attributes(&assertion).get(EPPN).is_none() && answer.warnings()[0].contains("scopes"));

    let policy = format!(
        r#"<p:NameIDPolicy Format="{}"/>"#,
        NameIdFormat::Persistent.uri()
    );
    let persistent = world
        .sign_in(&world.authn("wiki").child(&policy), json!({}))
        .await
        .assertion();
    let targeted = find(find(&assertion, "AttributeValue"), "NameID");
    assert_eq!(
        (targeted.text(), targeted.attribute("SPNameQualifier")),
        (find(&persistent, "NameID").text(), Some(WIKI))
    );
}

#[tokio::test]
async fn audience_session_and_landing_page_are_as_set() {
    let world = with(
        "audience = 'urn:mail'\nsession_seconds = 28800\nrelay_state = \
         '{\"org\":1}'\nservice_hosts = ['console.test']",
    )
    .start()
    .await;
    let start = async |query: &str| {
        world
            .finish(
                &world
                    .get(&format!("/saml/wiki/start{query}"))
                    .await
                    .started(),
                json!({}),
            )
            .await
    };
    let answer = start("").await;
    let assertion = answer.assertion();
    assert_eq!(answer.form().1["RelayState"], r#"{"org":1}"#);
    assert_eq!(find(&assertion, "Audience").text(), "urn:mail");
    assert_eq!(
        find(&assertion, "AuthnStatement")
            .attribute("SessionNotOnOrAfter")
            .unwrap(),
        (world.now() + 28800).saml()
    );
    assert_eq!(
        start("?service=https://console.test/a").await.form().1["RelayState"],
        "https://console.test/a"
    );
    for service in [
        "https://console.test.evil.test/a",
        "https://console.test:8443/a",
        "https://a.console.test/a",
    ] {
        world
            .get(&format!("/saml/wiki/start?service={}", percent(service)))
            .await
            .refused(BadService);
    }
}

#[tokio::test]
async fn a_provider_without_metadata_is_answered_only_at_its_one_url() {
    let setup = Setup::new().edit(
        r#"metadata = "wiki.xml""#,
        &format!("sp_entity_id = '{WIKI}'\nacs_url = 'https://wiki.test/acs'"),
    );
    let world = setup.start().await;
    // It is signed, with a key that we do not know.
    let answer = sign_in(&world, json!({})).await;
    assert_eq!(answer.form().0, "https://wiki.test/acs");
    assert_eq!(
        find(&answer.assertion(), "NameID").attribute("Format"),
        Some(NameIdFormat::Transient.uri())
    );
    let request = world.authn("wiki");
    world
        .redirect(&request.attribute(r#"AssertionConsumerServiceURL="https://wiki.test/other""#))
        .await
        .refused(UnknownAcs);
    let policy = format!(
        r#"<p:NameIDPolicy Format="{}"/>"#,
        NameIdFormat::Email.uri()
    );
    world
        .answered_at_once(&request.child(&policy))
        .await
        .declined("InvalidNameIDPolicy");
    world
        .redirect(&world.message("wiki", "LogoutRequest", "logout"))
        .await
        .refused(BadSignature);
}

#[tokio::test]
async fn a_request_that_names_a_user_is_met_only_by_that_user() {
    let world = World::new().await;
    let naming = |content: &str| {
        world.authn("wiki").child(&format!(
            r#"<Subject xmlns="urn:oasis:names:tc:SAML:2.0:assertion">{content}</Subject>"#
        ))
    };
    let with_format = |format: NameIdFormat, value: &str| {
        format!(r#"<NameID Format="{}">{value}</NameID>"#, format.uri())
    };
    let alice = json!({"email": "Alice@example.com"});
    let policy = format!(
        r#"<p:NameIDPolicy Format="{}"/>"#,
        NameIdFormat::Persistent.uri()
    );
    let persistent = find(
        &world
            .sign_in(&world.authn("wiki").child(&policy), json!({}))
            .await
            .assertion(),
        "NameID",
    )
    .text();
    for (name_id, hint) in [
        ("<NameID>alice</NameID>".to_owned(), Some("alice")),
        (
            "<NameID>alice</NameID><SubjectConfirmation \
         Method=\"urn:oasis:names:tc:SAML:2.0:cm:bearer\"/>"
                .to_owned(),
            Some("alice"),
        ),
        (
            "<NameID>alice@example.com</NameID>".to_owned(),
            Some("alice@example.com"),
        ),
        (
            with_format(NameIdFormat::Email, "alice@example.com"),
            Some("alice@example.com"),
        ),
        (with_format(NameIdFormat::Persistent, &persistent), None),
    ] {
        let started = world.redirect(&naming(&name_id)).await.started();
        assert_eq!(started.asked.get("login_hint").map(String::as_str), hint);
        world
            .finish(&started, json!({"sub": "bob", "email": "bob@example.com"}))
            .await
            .declined("AuthnFailed");
        world.finish(&started, alice.clone()).await.assertion();
    }
    let unverified = json!({"sub": "bob", "email": "alice@example.com", "email_verified": false});
    world
        .sign_in(&naming("<NameID>alice@example.com</NameID>"), unverified)
        .await
        .declined("AuthnFailed");
    for content in [
        "<EncryptedID/>",
        "<NameID/>",
        "<NameID>alice</NameID><NameID>bob</NameID>",
        &with_format(NameIdFormat::Transient, "_1"),
    ] {
        world
            .answered_at_once(&naming(content))
            .await
            .declined("RequestUnsupported");
    }
}

#[tokio::test]
async fn a_subject_in_the_format_that_is_issued_must_be_that_very_name_id() {
    let world = with("name_id = 'unspecified'\nname_id_claim = 'number'")
        .start()
        .await;
    let request = world.authn("wiki").child(
        r#"<Subject xmlns="urn:oasis:names:tc:SAML:2.0:assertion"><NameID>1001</NameID></Subject>"#,
    );
    world
        .sign_in(&request, json!({"sub": "1001", "number": "2002"}))
        .await
        .declined("AuthnFailed");
    world
        .sign_in(&request, json!({"sub": "1001", "number": "1001"}))
        .await
        .assertion();
}

#[tokio::test]
async fn the_longest_request_id_and_relay_state_fit_in_a_url() {
    let world = World::new().await;
    let request = world.authn("wiki").relay(&"r".repeat(2048));
    let id = format!("_2CAAAA{}", "x".repeat(1017));
    let answer = world.redirect(&request.edit(&request.id, &id)).await;
    assert!(answer.location().len() < fedbridge_protocol::limits::URL_TICKET_BYTES);
    assert_eq!(
        world
            .finish(&answer.started(), json!({}))
            .await
            .saml()
            .attribute("InResponseTo"),
        Some(id.as_str())
    );
}

#[tokio::test]
async fn logout_is_offered_only_where_it_can_work() {
    let offers = async |setup: Setup, app: &str| {
        setup
            .start()
            .await
            .get(&format!("/saml/{app}/metadata"))
            .await
            .ok()
            .body
            .contains("SingleLogoutService")
    };
    assert!(offers(Setup::new(), "wiki").await);
    assert!(offers(Setup::new().edit("logout_url", "# "), "partner").await);
    for setup in [
        Setup::new().edit("logout_url", "# "),
        Setup::new().set("login.logout", "false"),
        Setup::new().edit_file("wiki.xml", "<SingleLogoutService", "<Other"),
        Setup::new()
            .edit_file("wiki.xml", r#"Signed="true""#, r#"Signed="false""#)
            .edit_file(
                "wiki.xml",
                "<KeyDescriptor>",
                r#"<KeyDescriptor use="encryption">"#,
            ),
    ] {
        assert!(!offers(setup, "wiki").await);
    }
}
