//! The site's handoff tokens, and the keys that verify them.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::text::base64url;
use ring::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, Ed25519KeyPair, KeyPair};
use serde_json::{Value, json};

use crate::rig::*;

const JWKS: &str = "https://shop.test/jwks";

type Sign<'a> = &'a dyn Fn(&str) -> Vec<u8>;

#[tokio::test]
async fn a_token_with_the_wrong_key_or_algorithm_is_refused() {
    let world = World::new().await;
    let started = world.begin("partner").await;
    let claims = world.claims(&started, &json!({}));
    let good = jwt(&json!({"alg": "HS256"}), &claims, hs256(HANDOFF));
    let other_payload = changed(
        &good,
        &base64url(claims.to_string()),
        &base64url(world.claims(&started, &json!({"sub": "root"})).to_string()),
    );
    for token in [
        jwt(
            &json!({"alg": "HS256"}),
            &claims,
            hs256("another secret that is long enough"),
        ),
        jwt(&json!({"alg": "HS256"}), &claims, hs256("")),
        jwt(&json!({"alg": "HS256"}), &claims, |text| {
            hs256(HANDOFF)(text)[..16].to_vec()
        }),
        jwt(&json!({"alg": "none"}), &claims, |_| Vec::new()),
        jwt(&json!({"alg": "HS512"}), &claims, hs256(HANDOFF)),
        jwt(
            &json!({"alg": "HS256", "crit": ["b64"]}),
            &claims,
            hs256(HANDOFF),
        ),
        jwt(
            &json!({"alg": "RS256", "jwk": Rsa::Stranger.jwk("k")}),
            &claims,
            |text| Rsa::Stranger.sign(text),
        ),
        jwt(&json!({"alg": "HS256"}), &json!([claims]), hs256(HANDOFF)),
        other_payload,
        format!("{good}.x"),
        "not a token".into(),
    ] {
        world
            .come_back(&started, &[("token", &token)])
            .await
            .refused(BadToken);
    }
    world.come_back(&started, &[]).await.refused(MissingToken);
    world
        .come_back(&started, &[("token", &good), ("error", "access_denied")])
        .await
        .refused(LoginDeclined);
    world
        .come_back(&started, &[("token", &good), ("error", "server_error")])
        .await
        .refused(LoginDeclined);
    let by_get = format!("/saml/post?state={}&token={good}", started.state);
    world
        .request("GET", &by_get, &[("cookie", &started.cookie)], "")
        .await
        .assertion();
}

#[tokio::test]
async fn a_user_outside_the_apps_groups_is_refused() {
    let world = Setup::new()
        .set("apps.partner.groups", "staff,7")
        .start()
        .await;
    let many: Vec<_> = (0..500)
        .map(|n| format!("0b7e2c1a-5d34-4f6e-9a10-{n:012}"))
        .chain(["staff".into()])
        .collect();
    for app in ["partner", "staff", "wiki"] {
        let started = world.begin(app).await;
        for groups in [
            json!("-"),
            json!(null),
            json!([]),
            json!(["Staff"]),
            json!(["staff2"]),
            json!(["*"]),
            json!("staff,x"),
            json!({"staff": true}),
            json!({"staff": {}, "name": "x"}),
        ] {
            assert!(
                !world
                    .finish(&started, json!({"groups": groups}))
                    .await
                    .refused(NotPermitted)
                    .contains("overage")
            );
        }
        let overage = world
            .finish(
                &started,
                json!({"groups": "-", "_claim_names": {"groups": "src1"}}),
            )
            .await;
        assert!(overage.refused(NotPermitted).contains("overage"));
        for groups in [
            json!("staff"),
            json!([null, "staff"]),
            json!({"staff": {"1": "a.test"}}),
            json!(many),
        ] {
            world
                .sign_in(&world.authn(app), json!({"groups": groups}))
                .await
                .assertion();
        }
    }
    world
        .sign_in(&world.authn("partner"), json!({"groups": [7]}))
        .await
        .assertion();
    world
        .sign_in(&world.authn("partner"), json!({"name": "x".repeat(25_000)}))
        .await
        .refused(TooLarge);
}

#[tokio::test]
async fn claims_can_be_renamed_and_nested() {
    let setup = Setup::new()
        .set("login.claims.sub", "user.id")
        .set("login.claims.groups", "https://a.test/claims.roles");
    let world = setup.start().await;
    let claims = json!({"user": {"id": 7}, "https://a.test/claims": {"roles": ["staff", "x"]}});
    assert_eq!(
        attributes(
            &world
                .sign_in(&world.authn("partner"), claims.clone())
                .await
                .assertion()
        )["xUserId"],
        json!(["7"])
    );
    assert_eq!(
        attributes(
            &world
                .sign_in(&world.authn("wiki"), claims)
                .await
                .assertion()
        )["memberOf"],
        json!(["staff", "x"])
    );
    world
        .sign_in(&world.authn("wiki"), json!({"user": {"id": 7}}))
        .await
        .refused(NotPermitted);
}

#[tokio::test]
async fn with_a_jwks_the_three_algorithms_pass_and_hmac_does_not() {
    let world = Setup::new().set("login.jwks_url", JWKS).start().await;
    let random = ring::rand::SystemRandom::new();
    let p256 = EcdsaKeyPair::generate_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, &random).unwrap();
    let p256 =
        EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, p256.as_ref(), &random).unwrap();
    let (ed25519, point) = (
        Ed25519KeyPair::from_seed_unchecked(&[7; 32]).unwrap(),
        p256.public_key().as_ref(),
    );
    let keys = json!([
        {"kty": "oct", "kid": "oct", "k": base64url(HANDOFF)},
        Rsa::Provider.jwk("rsa"),
        merged(Rsa::Stranger.jwk("enc"), &json!({"use": "enc"})),
        merged(Rsa::Stranger.jwk("ops"), &json!({"key_ops": ["encrypt"]})),
        merged(Rsa::Stranger.jwk("pss"), &json!({"alg": "PS256"})),
        {"kty": "EC", "kid": "ec", "crv": "P-256",
         "x": base64url(&point[1..33]), "y": base64url(&point[33..])},
        {"kty": "OKP", "kid": "ed", "crv": "Ed25519", "x": base64url(ed25519.public_key())},
    ]);
    world.wire.serve_json(JWKS, json!({"keys": keys}));
    let attempt = async |header: Value, sign: Sign<'_>| {
        let started = world.begin("partner").await;
        world
            .come_back(
                &started,
                &[(
                    "token",
                    &jwt(&header, &world.claims(&started, &json!({})), sign),
                )],
            )
            .await
    };
    let signers: [(&str, &str, Sign<'_>); 3] = [
        ("RS256", "rsa", &|text| Rsa::Provider.sign(text)),
        ("ES256", "ec", &|text| {
            p256.sign(&random, text.as_bytes())
                .unwrap()
                .as_ref()
                .to_vec()
        }),
        ("EdDSA", "ed", &|text| {
            ed25519.sign(text.as_bytes()).as_ref().to_vec()
        }),
    ];
    for (alg, kid, sign) in signers {
        attempt(json!({"alg": alg, "kid": kid}), sign)
            .await
            .assertion();
        attempt(json!({"alg": alg}), sign).await.assertion();
        attempt(json!({"alg": alg, "kid": "other"}), sign)
            .await
            .refused(BadToken);
        attempt(json!({"alg": alg, "kid": kid}), &|_| sign("other text"))
            .await
            .refused(BadToken);
        attempt(
            json!({"alg": if alg == "RS256" { "ES256" } else { "RS256" }, "kid": kid}),
            sign,
        )
        .await
        .refused(BadToken);
    }
    for kid in ["rsa", "enc", "ops", "pss"] {
        attempt(json!({"alg": "RS256", "kid": kid}), &|text| {
            Rsa::Stranger.sign(text)
        })
        .await
        .refused(BadToken);
    }
    attempt(json!({"alg": "HS256", "kid": "oct"}), &hs256(HANDOFF))
        .await
        .refused(BadToken);
    attempt(
        json!({"alg": "HS256", "kid": "rsa"}),
        &hs256(Rsa::Provider.public().modulus()),
    )
    .await
    .refused(BadToken);
}

#[tokio::test]
async fn the_logins_keys_and_the_bearer_issuers_keys_never_stand_in_for_each_other() {
    let world = Setup::new()
        .set("login.jwks_url", JWKS)
        .set("bearer.jwks_url", "https://api.test/jwks")
        .start()
        .await;
    world
        .wire
        .serve_json(JWKS, json!({"keys": [Rsa::Provider.jwk("k")]}));
    world.wire.serve_json(
        "https://api.test/jwks",
        json!({"keys": [Rsa::Stranger.jwk("k")]}),
    );
    let sign_in = async |key: Rsa| {
        let started = world.begin("partner").await;
        world
            .come_back(
                &started,
                &[("token", &key.jwt("k", &world.claims(&started, &json!({}))))],
            )
            .await
    };
    let call = async |key: Rsa| {
        world
            .api_with(
                "/meeting/signature",
                &key.jwt("k", &world.bearer_claims("meeting", &json!({}))),
                json!({}),
            )
            .await
    };
    sign_in(Rsa::Provider).await.assertion();
    call(Rsa::Provider).await.refused(BadToken);
    call(Rsa::Stranger).await.ok();
    sign_in(Rsa::Stranger).await.refused(BadToken);
}

/// The rules themselves are tested in `identity::rules`.
#[tokio::test]
async fn a_token_is_held_to_its_own_sign_in() {
    let world = World::new().await;
    let (started, other, now) = (
        world.begin("partner").await,
        world.begin("partner").await,
        world.now().0,
    );
    for (change, code) in [
        (json!({"nonce": other.asked["nonce"]}), BadToken),
        (json!({"iss": "https://shop.test/"}), BadToken),
        (json!({"aud": URL}), BadToken),
        (
            json!({"aud": "https://sso.test/federation/callback"}),
            BadToken,
        ),
        (json!({"exp": now}), ExpiredToken),
        (json!({"nbf": now + 301}), ExpiredToken),
        (json!({"sub": ""}), BadUser),
        (json!({"sub": "x".repeat(129)}), BadUser),
    ] {
        world.finish(&started, change).await.refused(code);
    }
    let longest = "张".repeat(128);
    let answer = world
        .finish(&started, json!({"nbf": now + 300, "sub": longest}))
        .await;
    assert_eq!(attributes(&answer.assertion())["xUserId"], json!([longest]));
}
