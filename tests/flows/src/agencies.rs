//! Console links through an agency.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::identity::session_name;
use fedbridge_protocol::keys::{Material, Secret};
use serde_json::{Value, json};

use crate::rig::*;

const PASSWORD_CALL: &str = "/v3/auth/tokens";

async fn link(world: &World, body: Value) -> Answer {
    world
        .api("/federation/url", "console", json!({}), body)
        .await
}

async fn listed(world: &World, groups: Value) -> Value {
    world
        .api(
            "/federation/agencies",
            "console",
            json!({"groups": groups}),
            Value::Null,
        )
        .await
        .json()["agencies"]
        .clone()
}

/// Opens the link at Huawei, and returns where it leads.
fn follow(world: &World, url: &str) -> String {
    world
        .huawei
        .handle(http::Request::get(url).body(Vec::new()).unwrap())
        .headers()["location"]
        .to_str()
        .unwrap()
        .to_owned()
}

#[tokio::test]
async fn a_link_opens_the_console_as_that_agency_under_both_name_rules() {
    let world = World::new().await;
    let service = "https://huawei.test/console/apm?region=a&b=c#/top";
    for (rule, sub) in [("page", "张三@example.com"), ("sdk", "7")] {
        world.control("switches", json!({"session_name": rule}));
        let answer = world
            .api(
                "/federation/url",
                "console",
                json!({"sub": sub}),
                json!({"agency": "ops", "service": service, "duration_seconds": 3600}),
            )
            .await;
        let (body, audit) = (answer.json(), answer.log.last().unwrap());
        assert_eq!(follow(&world, body["url"].as_str().unwrap()), service);
        assert_eq!(
            [&audit["user"], &audit["session_name"], &audit["agency"]],
            [sub, &session_name(sub), "ops"]
        );
        assert_eq!(
            [
                &world.last_sign_in()["user"],
                &world.last_sign_in()["agency"]
            ],
            [&session_name(sub), "ops"]
        );
        assert_eq!(
            fedbridge_protocol::Timestamp::parse(body["expires_at"].as_str().unwrap()),
            Some(world.now() + 3600)
        );
    }
}

#[tokio::test]
async fn a_rejected_token_leads_to_a_page_that_waits_for_a_click() {
    let world = World::new().await;
    let url = link(&world, json!({"agency": "ops"})).await.json()["url"].clone();
    world.advance(601);
    let page = world.get(&follow(&world, url.as_str().unwrap())).await;
    assert_eq!(
        (
            page.status,
            page.header("location"),
            page.body.contains("<script")
        ),
        (200, None, false)
    );
    assert!(
        page.body
            .contains(r#"<a href="https://sso.test/federation/login?service="#)
    );
}

#[tokio::test]
async fn nobody_takes_an_agency_outside_their_groups() {
    let world = World::new().await;
    world.control(
        "agency",
        json!({"name": "billing", "expires_at": world.now().0 + 30}),
    );
    assert_eq!(
        listed(&world, json!(["staff", "ops", "billing", "*"])).await,
        json!(["billing", "ops"])
    );
    world.advance(30);
    for agency in ["root", "OPS", "staff", "billing", ""] {
        link(&world, json!({"agency": agency}))
            .await
            .refused(AgencyNotPermitted);
    }
    world
        .finish(
            &world.get("/federation/login?agency=root").await.started(),
            json!({}),
        )
        .await
        .refused(AgencyNotPermitted);
    world
        .finish(
            &world.get("/federation/login").await.started(),
            json!({"groups": ["staff"]}),
        )
        .await
        .refused(NotPermitted);
    assert!(world.wire.take("securitytokens").is_empty());
}

#[tokio::test]
async fn an_agency_whose_end_cannot_be_read_is_left_out() {
    let world = World::new().await;
    let agencies = json!([
        {"name": "a", "expire_time": ""},
        {"name": "b", "expire_time": "soon"},
        {"name": "c", "expire_time": 7},
        {"name": "d"},
    ]);
    world.wire.serve_json(
        "https://huawei.test/v3.0/OS-AGENCY/agencies",
        json!({"agencies": agencies}),
    );
    assert_eq!(
        listed(&world, json!(["a", "b", "c", "d"])).await,
        json!(["a", "d"])
    );
}

#[tokio::test]
async fn the_table_replaces_the_name_match_and_needs_no_list() {
    let world = Setup::new()
        .edit("[broker]", "[broker]\nagencies = { root = [\"sre\"] }")
        .start()
        .await;
    assert_eq!(
        [
            listed(&world, json!(["sre", "ops"])).await,
            listed(&world, json!(["root"])).await
        ],
        [json!(["root"]), json!([])]
    );
    link(&world, json!({"agency": "ops"}))
        .await
        .refused(AgencyNotPermitted);
    world
        .api(
            "/federation/url",
            "console",
            json!({"groups": "sre"}),
            json!({"agency": "root"}),
        )
        .await
        .ok();
    assert!(world.wire.take("OS-AGENCY").is_empty());
}

#[tokio::test]
async fn the_list_is_paged_and_briefly_cached() {
    let world = World::new().await;
    (0..600).for_each(|n| drop(world.control("agency", json!({"name": format!("team-{n:03}")}))));
    assert_eq!(
        listed(&world, json!(["team-000", "team-599", "new"])).await,
        json!(["team-000", "team-599"])
    );
    world.control("agency", json!({"name": "new"}));
    world.advance(59);
    assert_eq!(
        (
            listed(&world, json!(["new"])).await,
            world.wire.take("OS-AGENCY").len()
        ),
        (json!([]), 2)
    );
    world.advance(1);
    assert_eq!(listed(&world, json!(["new"])).await, json!(["new"]));
}

#[tokio::test]
async fn a_duration_out_of_range_is_refused() {
    let world = World::new().await;
    for seconds in [600, 43_200] {
        link(
            &world,
            json!({"agency": "ops", "duration_seconds": seconds}),
        )
        .await
        .ok();
    }
    for seconds in [
        json!(599),
        json!(43_201),
        json!(0),
        json!("600"),
        json!(600.5),
    ] {
        link(
            &world,
            json!({"agency": "ops", "duration_seconds": seconds}),
        )
        .await
        .refused(BadDuration);
    }
}

#[tokio::test]
async fn the_portal_offers_only_the_users_agencies() {
    let world = World::new().await;
    let single = world
        .finish(
            &world.get("/federation/login").await.started(),
            json!({"groups": ["ops"]}),
        )
        .await;
    assert_eq!(
        follow(&world, single.location()),
        "https://huawei.test/console/"
    );

    let started = world.get("/federation/login").await.started();
    let page = world.finish(&started, json!({})).await;
    assert!(page.body.contains(r#"value="billing""#) && !page.body.contains(r#"value="root""#));
    world.finish(&started, json!({})).await.refused(Replayed);
    let picking = Started {
        state: page.form().1["state"].clone(),
        ..started
    };
    world
        .come_back(&picking, &[("agency", "root")])
        .await
        .refused(AgencyNotPermitted);
    world
        .come_back(
            &Started {
                cookie: String::new(),
                ..picking.clone()
            },
            &[("agency", "billing")],
        )
        .await
        .refused(WrongBrowser);
    world.advance(299);
    let answer = world.come_back(&picking, &[("agency", "billing")]).await;
    follow(&world, answer.location());
    assert_eq!(world.last_sign_in()["agency"], "billing");
    world.advance(1);
    world
        .come_back(&picking, &[("agency", "ops")])
        .await
        .refused(ExpiredTicket);
}

async fn with_password(password: &str) -> World {
    let world = Setup::new()
        .set("huawei.account_name", "example-corp")
        .start()
        .await;
    world.control("user", json!({"name": "broker", "password": "right"}));
    world.control("switches", json!({"password_needs_account_name": true}));
    world
        .store(
            &Secret::Broker,
            Material::Password {
                user: "broker".into(),
                password: password.into(),
            },
        )
        .await;
    world
}

#[tokio::test]
async fn a_passwords_token_is_cached_and_renewed_once() {
    let world = with_password("right").await;
    let sign_ins = async || {
        link(&world, json!({"agency": "ops"})).await.ok();
        world.wire.take(PASSWORD_CALL).len()
    };
    assert_eq!([sign_ins().await, sign_ins().await], [1, 0]);
    world.control("revoke-tokens", json!({}));
    assert_eq!([sign_ins().await, sign_ins().await], [1, 0]);
    world.advance(DAY - 200);
    assert_eq!(sign_ins().await, 1);
    world.control(
        "fault",
        json!({"kind": "status", "status": 401, "path": "/v3.0/OS-CREDENTIAL"}),
    );
    link(&world, json!({"agency": "ops"}))
        .await
        .refused(HuaweiRefused);
    assert_eq!(world.wire.take(PASSWORD_CALL).len(), 1);
}

#[tokio::test]
async fn a_wrong_password_is_sent_once() {
    let world = with_password("wrong").await;
    for _ in 0..10 {
        assert!(
            link(&world, json!({"agency": "ops"}))
                .await
                .refused(HuaweiRefused)
                .contains("password")
        );
        world.advance(1000);
    }
    assert_eq!(world.wire.take(PASSWORD_CALL).len(), 1);
    world
        .store(
            &Secret::Broker,
            Material::Password {
                user: "broker".into(),
                password: "right".into(),
            },
        )
        .await;
    link(&world, json!({"agency": "ops"})).await.ok();
}

#[tokio::test]
async fn an_agency_that_trusts_someone_else_is_not_offered() {
    let world = World::new().await;
    world.control("agency", json!({"name": "ours"}));
    world.control(
        "agency",
        json!({"name": "theirs", "trust_domain_id": "another-account"}),
    );
    let answer = world
        .api(
            "/federation/agencies",
            "console",
            json!({"groups": ["ours", "theirs"]}),
            Value::Null,
        )
        .await;
    assert_eq!(answer.json()["agencies"], json!(["ours"]));
}
