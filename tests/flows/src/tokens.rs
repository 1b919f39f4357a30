//! IAM tokens and temporary keys, by bearer token and by the terminal sign-in.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::Timestamp;
use fedbridge_protocol::crypto::sha256;
use fedbridge_protocol::identity::session_name;
use fedbridge_protocol::text::{base64url, form};
use serde_json::{Value, json};

use crate::rig::*;

const VERIFIER: &str = "a-verifier-that-only-the-terminal-knows-0123456789";

async fn order(world: &World, claims: Value, body: Value) -> Answer {
    world
        .api(
            "/federation/token",
            "token",
            claims,
            merged(json!({"app": "staff"}), &body),
        )
        .await
}

fn authorize() -> String {
    let query = form(&[
        ("app", "staff"),
        ("port", "5000"),
        ("state", "a&b"),
        ("code_challenge", &base64url(sha256(VERIFIER))),
    ]);
    format!("/federation/token/authorize?{query}")
}

async fn confirming(world: &World, claims: Value) -> Started {
    let started = world.get(&authorize()).await.started();
    let page = world.finish(&started, claims).await;
    assert!(
        page.header("content-security-policy")
            .unwrap()
            .contains("frame-ancestors 'none'")
            && !page.body.contains("<script")
    );
    Started {
        state: page.form().1["state"].clone(),
        ..started
    }
}

async fn code(world: &World, claims: Value) -> String {
    let answer = world.come_back(&confirming(world, claims).await, &[]).await;
    assert!(
        answer
            .location()
            .starts_with("http://127.0.0.1:5000/?code=")
            && answer.location().ends_with("&state=a%26b")
            && answer.body.is_empty()
    );
    query_of(answer.location())["code"].clone()
}

async fn redeem(world: &World, code: &str, changes: Value) -> Answer {
    let body = merged(
        json!({"code": code, "code_verifier": VERIFIER, "app": "staff", "kind": "credentials"}),
        &changes,
    );
    world
        .request("POST", "/federation/token/redeem", &[], body.to_string())
        .await
}

#[tokio::test]
async fn each_kind_is_issued_for_the_bearer() {
    let world = World::new().await;
    let project = json!({"project": {"name": "cn-north-4"}});
    for (body, fields) in [
        (json!({"kind": "unscoped"}), "expires_at token"),
        (json!({"kind": "scoped"}), "expires_at token"),
        (
            json!({"kind": "scoped", "scope": project}),
            "expires_at token",
        ),
        (
            json!({"kind": "credentials"}),
            "access expires_at secret securitytoken",
        ),
        (
            json!({"kind": "credentials", "scope": project}),
            "access expires_at secret securitytoken",
        ),
    ] {
        let answer = order(&world, json!({}), body).await.json();
        assert_eq!(
            answer
                .as_object()
                .unwrap()
                .keys()
                .cloned()
                .collect::<Vec<_>>()
                .join(" "),
            fields
        );
        let seen = world.last_sign_in();
        assert_eq!(
            (&seen["user"], &seen["attributes"]["Groups"]),
            (
                &json!(session_name("alice")),
                &json!(["staff", "ops", "billing"])
            )
        );
    }
    let keys = order(
        &world,
        json!({}),
        json!({"kind": "credentials", "duration_seconds": 7200}),
    )
    .await
    .json();
    assert_eq!(
        Timestamp::parse(keys["expires_at"].as_str().unwrap()),
        Some(world.now() + 7200)
    );
}

#[tokio::test]
async fn a_bad_order_or_an_outsider_is_refused_before_any_call() {
    let world = World::new().await;
    let good = json!({"kind": "credentials"});
    order(&world, json!({"groups": ["ops"]}), good.clone())
        .await
        .refused(NotPermitted);
    for (change, code) in [
        (json!({"app": "partner"}), UnknownApp),
        (json!({"app": null}), BadRequest),
        (json!({"kind": "root"}), BadRequest),
        (
            json!({"kind": "unscoped", "scope": {"domain": {"id": "x"}}}),
            BadRequest,
        ),
        (json!({"scope": "cn-north-4"}), BadRequest),
        (json!({"scope": {"system": {"id": "x"}}}), BadRequest),
        (json!({"scope": {"project": {}}}), BadRequest),
        (json!({"duration_seconds": 899}), BadDuration),
        (json!({"duration_seconds": 86_401}), BadDuration),
        (
            json!({"kind": "scoped", "duration_seconds": 900}),
            BadDuration,
        ),
    ] {
        order(&world, json!({}), merged(good.clone(), &change))
            .await
            .refused(code);
    }
    assert!(world.wire.take("/v3").is_empty());
}

#[tokio::test]
async fn a_code_works_once_for_a_minute_and_only_with_its_verifier() {
    let world = World::new().await;
    let (first, second) = (
        code(&world, json!({"sub": "bob"})).await,
        code(&world, json!({})).await,
    );
    world.advance(59);
    redeem(&world, &first, json!({"code_verifier": "another"}))
        .await
        .refused(BadVerifier);
    redeem(&world, &first, json!({"code_verifier": "-"}))
        .await
        .refused(BadRequest);
    redeem(&world, &first, json!({"app": "wiki"}))
        .await
        .refused(NotPermitted);
    redeem(&world, &first, json!({})).await.ok();
    assert_eq!(world.last_sign_in()["user"], session_name("bob"));
    redeem(&world, &first, json!({})).await.refused(Replayed);
    world.advance(1);
    redeem(&world, &second, json!({}))
        .await
        .refused(ExpiredTicket);
}

#[tokio::test]
async fn there_is_no_code_without_the_users_click() {
    let world = World::new().await;
    let waiting = confirming(&world, json!({})).await;
    redeem(&world, &waiting.state, json!({}))
        .await
        .refused(BadTicket);
    world
        .request(
            "GET",
            &format!("{}?state={}", waiting.back, waiting.state),
            &[("cookie", &waiting.cookie)],
            "",
        )
        .await
        .refused(BadRequest);
    world
        .come_back(
            &Started {
                cookie: String::new(),
                ..waiting.clone()
            },
            &[],
        )
        .await
        .refused(WrongBrowser);
    assert_eq!(
        world
            .come_back(&waiting, &[("cancel", "1")])
            .await
            .location(),
        "http://127.0.0.1:5000/?error=access_denied&state=a%26b"
    );
    let code = query_of(world.come_back(&waiting, &[]).await.location())["code"].clone();
    redeem(&world, &code, json!({})).await.refused(Replayed);

    let started = world.get(&authorize()).await.started();
    assert!(
        !world
            .finish(&started, json!({"iss": "another"}))
            .await
            .body
            .contains("127.0.0.1")
    );
    let page = world.finish(&started, json!({"groups": ["ops"]})).await;
    page.refused(NotPermitted);
    assert!(
        page.body
            .contains(r#"<a href="http://127.0.0.1:5000/?error=access_denied&#38;state=a%26b">"#)
    );
    world.finish(&started, json!({})).await.ok();
    world.finish(&started, json!({})).await.refused(Replayed);
}

#[tokio::test]
async fn authorize_leads_only_to_a_loopback_port() {
    let world = World::new().await;
    for (from, to) in [
        ("port=5000", "port=80"),
        ("port=5000", "port=65536"),
        ("port=5000", "port=5000%40evil.test"),
        ("state=a%26b", ""),
        ("state=a", &format!("state={}", "a".repeat(511))),
        ("code_challenge=", "code_challenge=AAAA"),
        (
            "code_challenge=",
            "code_challenge_method=plain&code_challenge=",
        ),
    ] {
        world
            .get(&changed(&authorize(), from, to))
            .await
            .refused(BadRequest);
    }
    world
        .get(&changed(
            &authorize(),
            "state=a",
            &format!("state={}", "a".repeat(510)),
        ))
        .await
        .started();
    world
        .get(&changed(&authorize(), "staff", "partner"))
        .await
        .refused(UnknownApp);
}

#[tokio::test]
async fn the_confirmation_page_is_in_the_browsers_language() {
    let world = World::new().await;
    let started = world.get(&authorize()).await.started();
    let body = form(&[
        ("state", &started.state),
        ("token", &world.token(&started, &json!({}))),
    ]);
    let page = world
        .request(
            "POST",
            &started.back,
            &[("cookie", &started.cookie), ("accept-language", "zh")],
            body,
        )
        .await;
    assert!(
        page.ok().body.contains(r#"lang="zh-CN""#)
            && page.body.contains("<h1>是否授权此终端？</h1>")
    );
    assert!(
        [
            "以您的身份访问华为云",
            "<dd>alice</dd>",
            "<dd>127.0.0.1:5000</dd>"
        ]
        .iter()
        .all(|shown| page.body.contains(shown))
    );
}

#[tokio::test]
async fn many_groups_are_cut_to_those_in_use_or_refused_with_a_page() {
    let groups: Vec<_> = (0..300)
        .map(|n| format!("0b7e2c1a-5d34-4f6e-9a10-{n:012}"))
        .chain(["staff".into(), "ops".into()])
        .collect();
    let world = World::new().await;
    assert!(
        world
            .finish(
                &world.get(&authorize()).await.started(),
                json!({"groups": groups})
            )
            .await
            .refused(TooManyGroups)
            .contains("released_groups")
    );
    let world = Setup::new()
        .set("apps.staff.released_groups", "ops")
        .start()
        .await;
    redeem(
        &world,
        &code(&world, json!({"groups": groups})).await,
        json!({}),
    )
    .await
    .ok();
    assert_eq!(world.last_sign_in()["attributes"]["Groups"], json!(["ops"]));
}
