//! Meeting signatures and tokens: each signed form, and nobody else's.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::text::hex;
use serde_json::{Value, json};

use crate::rig::*;

const ROUTES: [&str; 2] = ["/meeting/signature", "/meeting/token"];

async fn provider() -> World {
    Setup::new().set("meeting.mode", "provider").start().await
}

#[tokio::test]
async fn every_form_is_signed_and_huawei_signs_in_the_same_subject() {
    let (enterprise, provider) = (World::new().await, provider().await);
    let admin = json!({"groups": ["staff", "owners", "providers"], "corp_id": 100});
    for (world, role, parts) in [
        (&enterprise, "user", "alice"),
        (&enterprise, "corp_admin", ""),
        (&provider, "user", "100:alice"),
        (&provider, "corp_admin", "100:"),
        (&provider, "provider_admin", ":"),
    ] {
        let answer = world
            .api(ROUTES[0], "meeting", admin.clone(), json!({"role": role}))
            .await
            .json();
        let (nonce, expires) = (answer["nonce"].as_str().unwrap(), world.now().0 + 600);
        let signature = hex(hs256("the first appKey")(&format!(
            "app1:{parts}:{expires}:{nonce}"
        )));
        let (corp_id, user_id) = parts.split_once(':').unwrap_or(("-", parts));
        let expected = json!({
            "appId": "app1",
            "userId": user_id,
            "signature": signature,
            "expireTime": expires,
            "nonce": nonce,
        });
        assert_eq!(answer, merged(expected, &json!({"corpId": corp_id})));
        assert!((32..=64).contains(&nonce.len()));
        assert_ne!(
            world
                .api(ROUTES[0], "meeting", admin.clone(), json!({"role": role}))
                .await
                .json()["nonce"],
            nonce
        );

        world
            .api(ROUTES[1], "meeting", admin.clone(), json!({"role": role}))
            .await
            .ok();
        assert_eq!(world.last_sign_in()["role"], role);
    }
}

#[tokio::test]
async fn the_token_route_passes_the_contact_and_returns_no_credential() {
    let world = World::new().await;
    let user = json!({
        "name": "张三",
        "email": "z@example.com",
        "mobile": "0086-13900000000",
        "groups": ["staff", "owners"],
    });
    let answer = world
        .api(ROUTES[1], "meeting", user.clone(), json!({}))
        .await
        .json();
    assert_eq!(
        answer.as_object().unwrap().keys().collect::<Vec<_>>(),
        ["accessToken", "expireTime"]
    );
    assert!(answer["expireTime"].as_i64().unwrap() > world.now().0);
    let seen = world.last_sign_in();
    assert_eq!(
        [&seen["user"], &seen["name"], &seen["email"], &seen["phone"]],
        ["alice", "张三", "z@example.com", "+8613900000000"]
    );
    world
        .api(ROUTES[1], "meeting", user, json!({"role": "corp_admin"}))
        .await
        .ok();
    assert!(!world.last_sign_in().to_string().contains("z@example.com"));
}

#[tokio::test]
async fn nobody_gets_anothers_signature() {
    let world = provider().await;
    for route in ROUTES {
        let ask = async |claims: Value, body: Value| {
            world
                .api(
                    route,
                    "meeting",
                    merged(json!({"corp_id": "c1"}), &claims),
                    body,
                )
                .await
        };
        ask(json!({}), json!({"userId": "alice", "role": null}))
            .await
            .ok();
        ask(json!({"sub": 7}), json!({"userId": 7})).await.ok();
        for user_id in [
            json!("bob"),
            json!(""),
            json!("Alice"),
            json!(7),
            json!(["alice"]),
        ] {
            ask(json!({}), json!({"userId": user_id}))
                .await
                .refused(NotPermitted);
        }
        ask(json!({"sub": 7}), json!({"userId": 8}))
            .await
            .refused(NotPermitted);
        for body in [
            json!({"corpId": "c2"}),
            json!({"expireTime": 0}),
            json!({"role": "owner"}),
            json!({"role": 1}),
            json!([]),
        ] {
            ask(json!({}), body).await.refused(BadRequest);
        }
        for id in [
            json!(""),
            json!(" "),
            json!(null),
            json!(":"),
            json!("c2:bob"),
            json!("x\ty"),
            json!(" x"),
            json!("\u{200B}"),
            json!("x\u{200B}y"),
        ] {
            ask(json!({"sub": id}), json!({})).await.refused(BadUser);
            ask(json!({"corp_id": id}), json!({}))
                .await
                .refused(BadUser);
            ask(
                json!({"corp_id": id, "groups": ["staff", "owners"]}),
                json!({"role": "corp_admin"}),
            )
            .await
            .refused(BadUser);
        }
        ask(json!({"groups": ["ops"]}), json!({}))
            .await
            .refused(NotPermitted);
    }
}

#[tokio::test]
async fn an_administrators_signature_needs_that_roles_group() {
    let (enterprise, provider) = (World::new().await, provider().await);
    let unset = Setup::new().edit("corp_admin_groups", "# ").start().await;
    for route in ROUTES {
        for (world, role, group) in [
            (&enterprise, "corp_admin", "providers"),
            (&enterprise, "provider_admin", "providers"),
            (&provider, "corp_admin", "providers"),
            (&provider, "provider_admin", "owners"),
            (&unset, "corp_admin", "owners"),
        ] {
            world
                .api(
                    route,
                    "meeting",
                    json!({"groups": ["staff", group], "corp_id": "c1"}),
                    json!({"role": role}),
                )
                .await
                .refused(NotPermitted);
        }
    }
}
