//! Bearer tokens on the JSON routes.

use fedbridge_protocol::Code::*;
use serde_json::{Value, json};

use crate::rig::*;

const JWKS: &str = "https://shop.test/jwks";

#[tokio::test]
async fn a_bearer_token_opens_only_its_scope() {
    let world = World::new().await;
    for (path, scope, body) in json_routes() {
        world.api(path, scope, json!({}), body.clone()).await.ok();
        world
            .api(path, &format!("openid {scope} x"), json!({}), body.clone())
            .await
            .ok();
        world
            .api(
                path,
                "",
                json!({"scope": "-", "scp": [scope]}),
                body.clone(),
            )
            .await
            .ok();
        let others = ["meeting", "console", "token"]
            .map(|other| {
                if other == scope {
                    format!("{scope}s")
                } else {
                    other.into()
                }
            })
            .join(" ");
        for scopes in [others.as_str(), ""] {
            world
                .api(path, scopes, json!({}), body.clone())
                .await
                .refused(InsufficientScope);
        }
        let method = if body.is_null() { "GET" } else { "POST" };
        let token = format!(
            "Bearer {}",
            jwt(
                &json!({"alg": "HS256"}),
                &world.bearer_claims(scope, &json!({})),
                hs256(HANDOFF)
            )
        );
        let basic = token.replace("Bearer", "Basic");
        for headers in [
            &[][..],
            &[("authorization", basic.as_str())],
            &[("authorization", token.as_str()); 2],
        ] {
            let answer = world.request(method, path, headers, "").await;
            answer.refused(MissingToken);
            assert_eq!(answer.header("www-authenticate"), Some("Bearer"));
        }
    }
}

#[tokio::test]
async fn a_handoff_token_is_no_bearer_token_nor_the_reverse() {
    let world = World::new().await;
    let started = world.begin("partner").await;
    for (path, scope, body) in json_routes() {
        world
            .api_with(
                path,
                &world.token(&started, &json!({"scope": scope})),
                body.clone(),
            )
            .await
            .refused(BadToken);
        world
            .api(path, scope, json!({"nonce": "n"}), body.clone())
            .await
            .refused(BadToken);
        world
            .api(path, scope, json!({"aud": started.back}), body)
            .await
            .refused(BadToken);
    }
    let bearer = jwt(
        &json!({"alg": "HS256"}),
        &world.bearer_claims("meeting", &json!({"exp": world.now().0 + 60})),
        hs256(HANDOFF),
    );
    world
        .come_back(&started, &[("token", &bearer)])
        .await
        .refused(BadToken);
}

#[tokio::test]
async fn a_bearer_token_lives_an_hour_and_can_come_from_another_issuer() {
    let world = World::new().await;
    let sign = async |changes| {
        world
            .api("/meeting/signature", "meeting", changes, json!({}))
            .await
    };
    sign(json!({"exp": world.now().0 + 3600})).await.ok();
    sign(json!({"exp": world.now().0 + 3601}))
        .await
        .refused(BadToken);
    sign(json!({"exp": world.now().0}))
        .await
        .refused(ExpiredToken);

    let setup = Setup::new()
        .set("bearer.issuer", "keycloak")
        .set("bearer.audience", "bridge")
        .set("bearer.jwks_url", JWKS);
    let world = setup.set("bearer.scopes.meeting", "hw:meet").start().await;
    world
        .wire
        .serve_json(JWKS, json!({"keys": [Rsa::Provider.jwk("k")]}));
    let sign = async |scope, audience: Value| {
        let claims = world.bearer_claims(scope, &json!({"iss": "keycloak", "aud": audience}));
        world
            .api_with(
                "/meeting/signature",
                &Rsa::Provider.jwt("k", &claims),
                json!({}),
            )
            .await
    };
    sign("hw:meet", json!("bridge")).await.ok();
    sign("hw:meet", json!(["bridge", "account"])).await.ok();
    let answer = sign("hw:meet", json!("account")).await;
    for name in ["aud", r#""account""#, r#""bridge""#] {
        assert!(answer.refused(BadToken).contains(name), "{name}");
    }
    sign("meeting", json!("bridge"))
        .await
        .refused(InsufficientScope);
    world
        .api(
            "/meeting/signature",
            "hw:meet",
            json!({"iss": "keycloak", "aud": "bridge"}),
            json!({}),
        )
        .await
        .refused(BadToken);
}

#[tokio::test]
async fn a_bearer_token_can_have_claims_of_its_own() {
    let world = Setup::new()
        .set("login.claims.groups", "roles")
        .set("bearer.claims.sub", "uid")
        .start()
        .await;
    let claims =
        json!({"sub": "alice@example.com", "uid": "00u1", "groups": "-", "roles": ["staff"]});
    assert_eq!(
        world
            .api("/meeting/signature", "meeting", claims.clone(), json!({}))
            .await
            .json()["userId"],
        "00u1"
    );
    assert_eq!(
        attributes(
            &world
                .sign_in(&world.authn("partner"), claims)
                .await
                .assertion()
        )["xUserId"],
        json!(["alice@example.com"])
    );
}
