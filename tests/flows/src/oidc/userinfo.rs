//! What userinfo may add to an ID token, and how far an address is trusted.

use super::*;

#[tokio::test]
async fn userinfo_fills_in_what_the_id_token_lacks_and_no_more() {
    let world = provider(setup().set("login.claims.groups", "realm.roles"), json!({})).await;
    let sign_in = async |app, info: Value, token: Value| {
        world
            .wire
            .serve_json(USERINFO, merged(json!({"sub": "alice"}), &info));
        finish(&world, &world.begin(app).await, token).await
    };
    let answer = sign_in(
        "wiki",
        json!({
            "email": "a@example.com",
            "realm": {"roles": ["staff"]},
            "acr": "urn:mfa",
            "auth_time": 5,
        }),
        json!({"realm": {}}),
    )
    .await;
    assert_eq!(
        attributes(&answer.assertion()),
        json!({"mail": ["a@example.com"], "memberOf": ["staff"]})
    );
    assert!(!answer.saml_text().contains("urn:mfa") && !answer.saml_text().contains("1970-"));
    sign_in(
        "wiki",
        json!({"realm": {"roles": ["staff"]}}),
        json!({"realm": {"roles": ["guest"]}}),
    )
    .await
    .refused(NotPermitted);
    sign_in("partner", json!({"sub": "bob"}), json!({}))
        .await
        .refused(BadToken);
    assert_eq!(
        attributes(
            &sign_in(
                "partner",
                json!({"phone_number": "+8613900000000"}),
                json!({})
            )
            .await
            .assertion()
        )["mobile"],
        json!(["0086-13900000000"])
    );

    let email = json!({"email": "a@example.com"});
    for (info, token) in [
        (
            json!({"email": "a@example.com", "email_verified": false}),
            json!({}),
        ),
        (json!({"email_verified": false}), email.clone()),
        (
            json!({"email": "a@example.com", "email_verified": true}),
            json!({"email": "a@example.com", "email_verified": "false"}),
        ),
    ] {
        assert_eq!(
            attributes(&sign_in("partner", info, token).await.assertion())["email"],
            json!([""])
        );
    }
    world.wire.take("");
    sign_in(
        "wiki",
        json!({}),
        json!({"email": "a@example.com", "email_verified": true, "realm": {"roles": "staff"}}),
    )
    .await
    .assertion();
    assert!(world.wire.take(USERINFO).is_empty());
}

#[tokio::test]
async fn an_unverified_address_never_becomes_the_user_id() {
    let world = provider(setup().set("login.claims.sub", "email"), json!({})).await;
    let started = world.begin("staff").await;
    world
        .wire
        .serve_json(USERINFO, json!({"sub": "alice", "email_verified": false}));
    finish(&world, &started, json!({"email": "ceo@example.com"}))
        .await
        .refused(BadUser);
    finish(
        &world,
        &started,
        json!({"email": "ceo@example.com", "email_verified": false}),
    )
    .await
    .refused(BadUser);
    finish(
        &world,
        &started,
        json!({"email": "ceo@example.com", "email_verified": true}),
    )
    .await
    .assertion();
}

#[tokio::test]
async fn without_userinfo_a_sign_in_goes_on_unless_a_missing_claim_decides() {
    let sign_in = async |setup: Setup, app: &str, status: u16, claims: Value| {
        let world = provider(setup, json!({})).await;
        world
            .wire
            .serve(USERINFO, move |_| reply(status, &json!({})));
        finish(&world, &world.begin(app).await, claims).await
    };
    for status in [401, 503] {
        let answer = sign_in(setup(), "partner", status, json!({"groups": "-"})).await;
        answer.assertion();
        assert!(answer.warnings()[0].contains("userinfo"));
        for (setup, app, claims) in [
            (setup(), "wiki", json!({"groups": "-"})),
            (
                setup().set("login.claims.bp_id", "reseller"),
                "partner",
                json!({}),
            ),
            (setup().set("login.claims.sub", "oid"), "partner", json!({})),
            (setup().set("apps.wiki.name_id", "email"), "wiki", json!({})),
        ] {
            sign_in(setup, app, status, claims)
                .await
                .refused(LoginUnavailable);
        }
    }

    // Userinfo may be what says that the address is not verified.
    let (by_email, email) = (
        || setup().set("apps.wiki.name_id", "email"),
        json!({"email": "a@example.com"}),
    );
    sign_in(by_email(), "wiki", 401, email.clone())
        .await
        .assertion();
    for status in [403, 429, 503] {
        sign_in(by_email(), "wiki", status, email.clone())
            .await
            .refused(LoginUnavailable);
    }
    assert!(
        attributes(
            &sign_in(setup(), "wiki", 503, email.clone())
                .await
                .assertion()
        )
        .get("mail")
        .is_none()
    );
    let answer = sign_in(
        by_email().set("login.userinfo", "false"),
        "wiki",
        503,
        email,
    )
    .await;
    answer.assertion();
    assert!(answer.warnings().is_empty());
}

#[tokio::test]
async fn an_address_is_sent_only_as_far_as_it_is_trusted() {
    for (trust, token, info, is_sent) in [
        ("", json!({}), json!({}), true),
        ("always", json!({}), json!({}), true),
        ("always", json!({"xms_edov": false}), json!({}), false),
        (
            "always",
            json!({"emailVerified": false}),
            json!({"email_verified": true}),
            false,
        ),
        ("verified", json!({}), json!({}), false),
        ("verified", json!({"xms_edov": true}), json!({}), true),
        (
            "verified",
            json!({"https://shop.test/email": "a@example.com"}),
            json!({"email_verified": true}),
            true,
        ),
        ("verified", json!({}), json!({"email_verified": true}), true),
        (
            "verified",
            json!({}),
            json!({"emailVerified": true, "email": "other@example.com"}),
            false,
        ),
    ] {
        let world = provider(
            setup()
                .set("login.trust_email", trust)
                .set("apps.wiki.name_id", "email"),
            json!({}),
        )
        .await;
        let user = json!({"sub": "alice", "email": "a@example.com"});
        world.wire.serve_json(USERINFO, merged(user.clone(), &info));
        let answer = finish(&world, &world.begin("wiki").await, merged(user, &token)).await;
        if is_sent {
            assert_eq!(
                attributes(&answer.assertion())["mail"],
                json!(["a@example.com"])
            );
        } else {
            answer.declined("InvalidNameIDPolicy");
            assert!(
                answer.warnings()[0].contains("withheld"),
                "{trust} {token} {info}"
            );
        }
    }
}

#[tokio::test]
async fn how_a_user_signed_in_comes_only_from_the_id_token() {
    let setup = setup()
        .set("login.claims.acr", "ext.acr")
        .set("apps.wiki.require_acr", "mfa");
    let world = provider(setup, json!({})).await;
    let started = world.begin("wiki").await;
    for claims in [json!({"ext": {"acr": "mfa"}}), json!({"ext.acr": "mfa"})] {
        world
            .wire
            .serve_json(USERINFO, merged(json!({"sub": "alice"}), &claims));
        finish(&world, &started, json!({}))
            .await
            .declined("NoAuthnContext");
        finish(&world, &world.begin("wiki").await, claims)
            .await
            .assertion();
    }
}
