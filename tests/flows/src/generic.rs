//! The profile `generic`, and the options of an AuthnRequest.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::saml::{ASSERTION, DSIG, NameIdFormat, signature};
use fedbridge_rotate::manual;
use serde_json::{Value, json};

use crate::rig::*;

const PASSWORD: &str = "urn:oasis:names:tc:SAML:2.0:ac:classes:Password";
const PROTECTED: &str = "urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport";
const MFA: &str = "https://refeds.org/profile/mfa";

fn asking_for(world: &World, app: &str, format: NameIdFormat) -> Authn {
    world
        .authn(app)
        .child(&format!(r#"<p:NameIDPolicy Format="{}"/>"#, format.uri()))
}

#[tokio::test]
async fn attributes_are_mapped_and_huaweis_departures_stay_out() {
    let mapping = r#"memberOf = "groups", "urn:oid:2.5.4.42" = "profile.first",
age = "age", none = "absent" }
fixed_attributes = { role = ["a", "b"], tenant = "t1" }"#;
    let world = Setup::new()
        .edit(r#"memberOf = "groups" }"#, mapping)
        .set("apps.wiki.released_groups", "staff,ops")
        .start()
        .await;
    let answer = world
        .sign_in(
            &world.authn("wiki"),
            json!({"email": "a\u{1}@x", "profile": {"first": "Zoë"}, "age": 30}),
        )
        .await;
    let expected = json!({
        "memberOf": ["staff", "ops"],
        "urn:oid:2.5.4.42": ["Zoë"],
        "age": ["30"],
        "role": ["a", "b"],
        "tenant": ["t1"],
    });
    assert_eq!(
        (attributes(&answer.assertion()), answer.warnings().len()),
        (expected, 1)
    );
    assert!(
        !["SubjectLocality", "Consent", "StatusMessage"]
            .iter()
            .any(|word| answer.saml_text().contains(word))
    );
    let assertion = answer.assertion();
    assert_eq!(
        find(&assertion, "NameID").attribute("NameQualifier"),
        Some("https://sso.test/saml/wiki/metadata")
    );
}

#[tokio::test]
async fn the_assertion_the_response_or_both_are_signed() {
    for (setting, expected) in [
        ("assertion", [false, true]),
        ("response", [true, false]),
        ("both", [true, true]),
    ] {
        let world = Setup::new().set("apps.wiki.sign", setting).start().await;
        let response = world.sign_in(&world.authn("wiki"), json!({})).await.saml();
        let parts = [&response, response.child(ASSERTION, "Assertion").unwrap()];
        assert_eq!(
            parts.map(|part| part.child(DSIG, "Signature").is_some()),
            expected
        );
        assert_eq!(
            parts.map(|part| signature::verify_own(part.clone(), &[Rsa::Ours.public()]).is_ok()),
            expected
        );
    }
    let world = Setup::new().set("apps.wiki.encrypt", "true").start().await;
    let text = world
        .sign_in(&world.authn("wiki"), json!({}))
        .await
        .saml_text();
    assert!(text.contains("EncryptedAssertion") && !text.contains("memberOf"));
}

#[tokio::test]
async fn each_name_id_format_is_given_as_asked() {
    let world = World::new().await;
    let name_id = async |format, claims| {
        find(
            &world
                .sign_in(&asking_for(&world, "wiki", format), claims)
                .await
                .assertion(),
            "NameID",
        )
        .clone()
    };
    assert_eq!(
        name_id(NameIdFormat::Email, json!({"email": "a@example.com"}))
            .await
            .text(),
        "a@example.com"
    );
    assert_eq!(
        name_id(NameIdFormat::Unspecified, json!({}))
            .await
            .attribute("Format"),
        Some(NameIdFormat::Transient.uri())
    );
    for claims in [
        json!({}),
        json!({"email": "a@example.com", "email_verified": false}),
        json!({"email": "a@example.com "}),
        json!({"email": "admin"}),
    ] {
        world
            .sign_in(&asking_for(&world, "wiki", NameIdFormat::Email), claims)
            .await
            .declined("InvalidNameIDPolicy");
    }

    // With no request to answer, there is no status to send.
    let world = Setup::new().set("apps.wiki.name_id", "email").start().await;
    world
        .finish(&world.get("/saml/wiki/start").await.started(), json!({}))
        .await
        .refused(BadUser);

    let world = Setup::new()
        .set("apps.wiki.name_id", "unspecified")
        .start()
        .await;
    assert_eq!(
        find(
            &world
                .sign_in(&world.authn("wiki"), json!({}))
                .await
                .assertion(),
            "NameID"
        )
        .text(),
        "alice"
    );
    for request in [
        asking_for(&world, "wiki", NameIdFormat::Email),
        asking_for(&world, "partner", NameIdFormat::Persistent),
        world
            .authn("wiki")
            .child(r#"<p:NameIDPolicy Format="urn:other"/>"#),
        world
            .authn("wiki")
            .child(r#"<p:NameIDPolicy SPNameQualifier="https://other.test/sp"/>"#),
    ] {
        world
            .answered_at_once(&request)
            .await
            .declined("InvalidNameIDPolicy");
    }
}

#[tokio::test]
async fn where_users_can_write_the_request_the_metadata_limits_the_format() {
    let listed = format!(
        "<NameIDFormat>{}</NameIDFormat><Assertion",
        NameIdFormat::Persistent.uri()
    );
    let setup = || Setup::new().edit_file("wiki.xml", "<Assertion", &listed);
    let (signed, unsigned) = (
        setup().start().await,
        setup()
            .edit_file("wiki.xml", r#"Signed="true""#, r#"Signed="0""#)
            .start()
            .await,
    );
    signed
        .sign_in(
            &asking_for(&signed, "wiki", NameIdFormat::Email),
            json!({"email": "a@example.com"}),
        )
        .await
        .assertion();
    unsigned
        .answered_at_once(&asking_for(&unsigned, "wiki", NameIdFormat::Email))
        .await
        .declined("InvalidNameIDPolicy");
    let assertion = unsigned
        .sign_in(&unsigned.authn("wiki"), json!({}))
        .await
        .assertion();
    assert_eq!(
        find(&assertion, "NameID").attribute("Format"),
        Some(NameIdFormat::Persistent.uri())
    );
}

#[tokio::test]
async fn a_persistent_id_is_pairwise_and_survives_a_new_signing_key() {
    let world = World::new().await;
    let id_of = async |sub| {
        let response = world
            .sign_in(
                &asking_for(&world, "wiki", NameIdFormat::Persistent),
                json!({"sub": sub}),
            )
            .await
            .saml();
        (
            find(&response, "NameID").text(),
            find(&response, "X509Certificate").text(),
        )
    };
    let (alice, first_certificate) = id_of("alice").await;
    assert_ne!(id_of("bob").await.0, alice);
    let secret = Secret::Saml("wiki".into());
    manual::import(&world.rotator(), &secret, Rsa::Stranger.material())
        .await
        .unwrap();
    manual::confirm(&world.rotator(), &secret).await.unwrap();
    world.advance(300);
    let (later, certificate) = id_of("alice").await;
    assert!(later == alice && certificate != first_certificate);
}

#[tokio::test]
async fn start_sends_an_unsolicited_response_to_the_default_consumer() {
    let world = Setup::new()
        .edit_file("wiki.xml", r#"index="2""#, r#"index="2" isDefault="true""#)
        .start()
        .await;
    let answer = world
        .finish(
            &world
                .get("/saml/wiki/start?service=https://wiki.test/page")
                .await
                .started(),
            json!({}),
        )
        .await;
    let (action, fields) = answer.form();
    assert_eq!(
        [action.as_str(), &fields["RelayState"]],
        ["https://wiki.test/us/acs?a=1&b=2", "https://wiki.test/page"]
    );
    assert!(
        !answer.saml_text().contains("InResponseTo")
            && answer.saml_text().contains("/us/acs?a=1&amp;b=2")
    );
    world
        .come_back(
            &world.get("/saml/wiki/start").await.started(),
            &[("error", "access_denied")],
        )
        .await
        .refused(LoginDeclined);
}

#[tokio::test]
async fn force_authn_needs_a_sign_in_that_is_no_older_than_the_ticket() {
    let world = World::new().await;
    for app in ["wiki", "partner"] {
        let (started, then) = (
            world
                .redirect(&world.authn(app).attribute(r#"ForceAuthn="true""#))
                .await
                .started(),
            world.now().0,
        );
        assert_eq!(started.asked["prompt"], "login");
        world.advance(30);
        world
            .finish(&started, json!({}))
            .await
            .declined("AuthnFailed");
        world
            .finish(&started, json!({"auth_time": then - 1}))
            .await
            .declined("AuthnFailed");
        world
            .finish(&started, json!({"auth_time": (then - DAY) * 1000}))
            .await
            .refused(BadToken);
        world
            .finish(&started, json!({"auth_time": then}))
            .await
            .assertion();
    }
}

#[tokio::test]
async fn a_sign_in_is_never_asserted_as_fresher_than_the_site_said() {
    let world = World::new().await;
    let now = world.now();
    for (claims, expected) in [
        (json!({"auth_time": now.0 - 9000}), now - 9000),
        (json!({"iat": now.0 - 50, "exp": now.0 + 9}), now - 50),
        (json!({"auth_time": now.0 + 99}), now),
    ] {
        let assertion = world
            .sign_in(&world.authn("wiki"), claims)
            .await
            .assertion();
        assert_eq!(
            find(&assertion, "AuthnStatement")
                .attribute("AuthnInstant")
                .unwrap(),
            expected.saml()
        );
    }
}

#[tokio::test]
async fn a_passive_request_always_ends_at_the_provider() {
    let world = World::new().await;
    for app in ["wiki", "staff"] {
        let passive = world.authn(app).attribute(r#"IsPassive="true""#);
        let started = world.redirect(&passive).await.started();
        assert_eq!(started.asked["prompt"], "none");
        world
            .come_back(&started, &[("error", "login_required")])
            .await
            .declined("NoPassive");
        world
            .come_back(&started, &[("error", "temporarily_unavailable")])
            .await
            .declined("NoPassive");
        for claims in [json!({"groups": []}), json!({"sub": " "})] {
            world
                .finish(&started, claims)
                .await
                .declined("RequestDenied");
        }
        world.finish(&started, json!({})).await.assertion();
        world
            .answered_at_once(&passive.attribute(r#"ForceAuthn="1""#))
            .await
            .declined("NoPassive");
    }
    for error in ["access_denied", "login_required"] {
        world
            .come_back(&world.begin("wiki").await, &[("error", error)])
            .await
            .declined("AuthnFailed");
        world
            .come_back(&world.begin("partner").await, &[("error", error)])
            .await
            .refused(LoginDeclined);
    }
}

#[tokio::test]
async fn a_context_is_asserted_only_if_it_is_true_and_meets_the_request() {
    let table = format!("acr = {{ pwd = \"{PROTECTED}\", otp = \"{MFA}\" }}\nlogout_url");
    let plain = Setup::new().edit("logout_url", &table).start().await;
    let stated = Setup::new()
        .edit("logout_url", &table)
        .set("login.authn_context", PASSWORD)
        .start()
        .await;
    let request = |world: &World, comparison, class| {
        let class = format!(
            "<AuthnContextClassRef xmlns=\"urn:oasis:names:tc:SAML:2.0:assertion\"> \
             {class} </AuthnContextClassRef>"
        );
        world.authn("wiki").child(&format!(
            "<p:RequestedAuthnContext \
             Comparison=\"{comparison}\">{class}</p:RequestedAuthnContext>"
        ))
    };
    for (world, comparison, asked, acr, class) in [
        (&plain, "minimum", PROTECTED, json!("otp"), MFA),
        (&plain, "better", PROTECTED, json!("otp"), MFA),
        (&stated, "maximum", PROTECTED, json!("otp"), PASSWORD),
        (&stated, "exact", PASSWORD, Value::Null, PASSWORD),
    ] {
        let assertion = world
            .sign_in(&request(world, comparison, asked), json!({"acr": acr}))
            .await
            .assertion();
        assert_eq!(find(&assertion, "AuthnContextClassRef").text(), class);
    }
    for comparison in ["exact", "better"] {
        plain
            .sign_in(&request(&plain, comparison, MFA), json!({"acr": "pwd"}))
            .await
            .declined("NoAuthnContext");
    }
    assert_eq!(
        plain
            .redirect(&request(&plain, "minimum", MFA))
            .await
            .started()
            .asked["acr_values"],
        "otp"
    );
    let declaration_only = plain
        .authn("wiki")
        .child(r#"<p:RequestedAuthnContext Comparison="better"/>"#);
    plain
        .sign_in(&declaration_only, json!({"acr": "otp"}))
        .await
        .declined("NoAuthnContext");
}

#[tokio::test]
async fn force_authn_compares_ages_when_the_sites_clock_differs() {
    let world = World::new().await;
    for (offset, session_age, is_fresh) in [
        (200, 150, false),
        (200, 5, true),
        (-20, 5, true),
        (-20, 6, false),
    ] {
        let started = world
            .redirect(&world.authn("wiki").attribute(r#"ForceAuthn="true""#))
            .await
            .started();
        world.advance(5);
        let issued = world.now().0 + offset;
        let answer = world
            .finish(
                &started,
                json!({"iat": issued, "exp": issued + 120, "auth_time": issued - session_age}),
            )
            .await;
        if is_fresh {
            answer.assertion();
        } else {
            answer.declined("AuthnFailed");
        }
    }
}

#[tokio::test]
async fn holding_a_token_back_does_not_make_its_session_fresh() {
    let world = World::new().await;
    let started = world
        .redirect(&world.authn("wiki").attribute(r#"ForceAuthn="true""#))
        .await
        .started();
    let [old, new] =
        [150, 0].map(|age| world.token(&started, &json!({"auth_time": world.now().0 - age})));
    let now = world.now().0;
    let behind = world.token(
        &started,
        &json!({"iat": now - 2, "exp": now + 290, "auth_time": now - 12}),
    );
    world.advance(200);
    for token in [old, behind] {
        world
            .come_back(&started, &[("token", &token)])
            .await
            .declined("AuthnFailed");
    }
    world
        .come_back(&started, &[("token", &new)])
        .await
        .assertion();
}

#[tokio::test]
async fn a_status_is_logged_with_what_was_asked_and_what_is_allowed() {
    let world = Setup::new()
        .set("apps.wiki.name_id", "persistent")
        .start()
        .await;
    let answer = world
        .answered_at_once(&asking_for(&world, "wiki", NameIdFormat::Email))
        .await;
    let detail = answer.declined("InvalidNameIDPolicy");
    assert!(
        detail.contains(NameIdFormat::Email.uri())
            && detail.contains(NameIdFormat::Persistent.uri())
    );

    let context = format!(
        "<p:RequestedAuthnContext><AuthnContextClassRef \
         xmlns=\"urn:oasis:names:tc:SAML:2.0:assertion\">{PROTECTED}</AuthnContextClassRef>\
         </p:RequestedAuthnContext>"
    );
    let answer = world
        .sign_in(&world.authn("wiki").child(&context), json!({}))
        .await;
    let detail = answer.declined("NoAuthnContext");
    assert!(
        detail.contains(&format!("exactly {PROTECTED:?}"))
            && detail.contains("classes:unspecified")
    );
}
