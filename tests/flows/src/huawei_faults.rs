//! Every call to Huawei, with Huawei slow, down, throttling or answering nonsense.

use fedbridge_protocol::Code::{self, *};
use serde_json::{Value, json};

use crate::rig::*;

/// A route of ours with its scope and body, and the call of Huawei's that fails.
fn calls() -> [(&'static str, &'static str, Value, &'static str); 7] {
    let (link, keys) = (
        json!({"agency": "ops"}),
        json!({
            "app": "staff",
            "kind": "credentials",
            "scope": {"project": {"name": "cn-north-4"}},
        }),
    );
    [
        ("/meeting/token", "meeting", json!({}), "/v2/usg"),
        (
            "/federation/agencies",
            "console",
            Value::Null,
            "/v3.0/OS-AGENCY",
        ),
        (
            "/federation/url",
            "console",
            link.clone(),
            "/v3.0/OS-CREDENTIAL/securitytokens",
        ),
        ("/federation/url", "console", link, "/v3.0/OS-AUTH"),
        (
            "/federation/token",
            "token",
            keys.clone(),
            "/v3.0/OS-FEDERATION/tokens",
        ),
        (
            "/federation/token",
            "token",
            keys.clone(),
            "/v3/auth/tokens",
        ),
        (
            "/federation/token",
            "token",
            keys,
            "/v3.0/OS-CREDENTIAL/securitytokens",
        ),
    ]
}

#[tokio::test]
async fn each_fault_is_a_clear_5xx_after_bounded_tries_and_leaks_nothing() {
    let echo = json!({
        "error_code": "APIGW.0301",
        "error_msg": "canonicalRequest: x-security-token:secret-echo",
    })
    .to_string();
    let faults: [(Value, Code, usize); 8] = [
        (json!({"kind": "stall"}), HuaweiTimeout, 3),
        (json!({"kind": "drop"}), HuaweiUnavailable, 3),
        (
            json!({"kind": "status", "status": 503}),
            HuaweiUnavailable,
            3,
        ),
        (json!({"kind": "status", "status": 429}), HuaweiThrottled, 3),
        (
            json!({"kind": "status", "status": 302}),
            HuaweiUnavailable,
            1,
        ),
        (
            json!({"kind": "status", "status": 401, "body": echo}),
            HuaweiRefused,
            1,
        ),
        (json!({"kind": "nonsense"}), HuaweiUnavailable, 1),
        (
            json!({
                "kind": "nonsense",
                "status": 201,
                "body": "{\"credential\":7,\"agencies\":7,\"x\":\"secret-echo\"}",
            }),
            HuaweiUnavailable,
            1,
        ),
    ];
    let world = World::new().await;
    for (route, scope, body, path) in calls() {
        for (fault, code, tries) in &faults {
            world.advance(60);
            world.wire.take("");
            world.control("fault", merged(fault.clone(), &json!({"path": path})));
            let answer = world.api(route, scope, json!({}), body.clone()).await;
            answer.refused(*code);
            let error = &serde_json::from_str::<Value>(&answer.body).unwrap()["error"];
            assert_eq!(
                (&error["message"], world.wire.take(path).len()),
                (&json!(code.message()), *tries),
                "{path} {fault}"
            );
            world.control("clear-faults", json!({}));
        }
    }
}

#[tokio::test]
async fn a_passing_fault_is_ridden_out_with_a_fresh_nonce_or_assertion() {
    let world = World::new().await;
    for (route, scope, body, path) in calls() {
        world.advance(60);
        world.control(
            "fault",
            json!({"kind": "drop_answer", "path": path, "times": 1}),
        );
        world.control(
            "fault",
            json!({"kind": "status", "status": 429, "path": path, "times": 1}),
        );
        world.api(route, scope, json!({}), body).await.ok();
        assert_eq!(world.control("clear-faults", json!({}))["cleared"], 0);
    }
}

#[tokio::test]
async fn the_log_has_huaweis_code_and_the_likely_cure() {
    let world = Setup::new()
        .set("secrets.cache_seconds", "86400")
        .edit(
            "[broker]",
            "[broker]\nagencies = { ops = [\"ops\"], gone = [\"ops\"] }",
        )
        .start()
        .await;
    let detail = async |agency| {
        world
            .api(
                "/federation/url",
                "console",
                json!({}),
                json!({"agency": agency}),
            )
            .await
            .refused(HuaweiRefused)
            .to_owned()
    };
    for shape in ["flat", "nested"] {
        world.control("switches", json!({"iam_errors": shape}));
        let unknown = detail("gone").await;
        assert!(
            unknown.contains("huawei.account_id") && !unknown.contains("request none"),
            "{unknown}"
        );
    }
    world.control("switches", json!({"clock_offset_seconds": 901}));
    let skewed = detail("ops").await;
    assert!(
        skewed.contains("APIGW.0301") && skewed.contains("15 minutes"),
        "{skewed}"
    );

    let world = World::new().await;
    let key = world.control(
        "user",
        json!({"name": "operator2", "roles": ["agent_operator"]}),
    );
    let material = fedbridge_protocol::keys::Material::AccessKey {
        access: key["access"].as_str().unwrap().into(),
        secret: key["secret"].as_str().unwrap().into(),
    };
    world
        .store(&fedbridge_protocol::keys::Secret::Broker, material)
        .await;
    assert!(
        world
            .api("/federation/agencies", "console", json!({}), Value::Null)
            .await
            .refused(HuaweiRefused)
            .contains("listAgencies")
    );
}
