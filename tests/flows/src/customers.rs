//! A customer's account is made at most once, and is returned only to the user whose it is.

use fedbridge_protocol::Code::*;
use serde_json::{Value, json};

use crate::rig::*;

const CREATE: &str = "/v2/partners/sub-customers";

fn setup() -> Setup {
    Setup::new().set("apps.partner.customers", "true")
}

async fn create(world: &Instance, claims: Value) -> Answer {
    world
        .api("/customers/partner", "customer", claims, json!({}))
        .await
}

async fn ask(world: &World, claims: Value, account_id: &Value) -> Answer {
    let path = format!(
        "/customers/partner?account_id={}",
        account_id.as_str().unwrap()
    );
    world.api(&path, "customer", claims, Value::Null).await
}

async fn is_linked(world: &World, claims: Value, account_id: &Value) -> bool {
    ask(world, claims, account_id).await.json()["linked"]
        .as_bool()
        .unwrap()
}

fn accounts(world: &World) -> Vec<Value> {
    world
        .control("customers", json!({}))
        .as_array()
        .unwrap()
        .clone()
}

/// The bodies of the calls that would make an account.
fn creations(world: &World) -> Vec<Value> {
    let calls = world.wire.take(CREATE).into_iter();
    calls
        .filter(|call| call.url.path() == CREATE)
        .map(|call| serde_json::from_slice(&call.body).unwrap())
        .collect()
}

/// Each way in which Huawei may answer.
fn readings() -> [Value; 5] {
    [
        json!({}),
        json!({"customer_name_is_checked_first": true}),
        json!({"customer_errors_are_200": true}),
        json!({"customer_link_seconds": 1}),
        json!({"customer_link_seconds": 30, "customer_link_times_out": true}),
    ]
}

#[tokio::test]
async fn the_account_is_made_once_and_its_user_can_sign_in_to_it() {
    let world = setup().start().await;
    world.control("switches", json!({"require_customer": true}));
    world.partner_sign_in().await.unwrap_err();
    let (first, second) = (
        create(&world, json!({})).await,
        create(&world, json!({})).await,
    );
    let made = &accounts(&world)[0];
    let expected = |created| {
        json!({
            "account_id": made["customer_id"],
            "account_name": made["account_name"],
            "created": created,
        })
    };
    assert_eq!(
        [first.json(), second.json()],
        [expected(true), expected(false)]
    );
    assert_eq!(creations(&world).len(), 1);
    let audit = |answer: &Answer, field: &str| answer.log.last().unwrap()[field].clone();
    assert_eq!(
        [
            audit(&first, "granted"),
            audit(&second, "granted"),
            audit(&first, "user"),
            audit(&first, "account_id")
        ],
        [
            json!("new_customer"),
            json!("known_customer"),
            json!("alice"),
            made["customer_id"].clone()
        ]
    );
    world.partner_sign_in().await.unwrap();
}

/// An account is found again by this name, so it must never change. It is from `sha256sum`.
#[tokio::test]
async fn the_derived_name_depends_on_the_account_type_and_the_user() {
    let world = setup().start().await;
    assert_eq!(
        create(&world, json!({})).await.json()["account_name"],
        "c4f185f1d0c0cba8fad2ec303398620e"
    );
}

#[tokio::test]
#[ignore = "slow: a long simulation"]
async fn whichever_call_is_cut_a_repeat_finds_the_one_account() {
    let mut hits = 0;
    for reading in readings() {
        for claims in [json!({}), json!({"account_name": "alice-shop"})] {
            for fate in [
                Fate::CutBefore,
                Fate::CutAfter,
                Fate::AnswerLost,
                Fate::Unreachable,
            ] {
                for number in 0.. {
                    let world = setup().start().await;
                    world.control("switches", reading.clone());
                    let count = world.wire.doom(number, fate);
                    let first = tokio::select! {
                        answer = create(&world, claims.clone()) => Some(answer),
                        () = world.wire.cut.notified() => None,
                    };
                    let was_hit = count.load(std::sync::atomic::Ordering::SeqCst) > number;
                    world.wire.mend();
                    let mut answers: Vec<_> = first.into_iter().collect();
                    for seconds in [0, 60, 60] {
                        world.advance(seconds);
                        answers.push(create(&world.another_instance(), claims.clone()).await);
                    }
                    let (made, context) = (
                        accounts(&world),
                        format!("{reading} {claims} {fate:?} {number}"),
                    );
                    assert_eq!(
                        (made.len(), answers.last().unwrap().status),
                        (1, 200),
                        "{context}"
                    );
                    for answer in answers.iter().filter(|answer| answer.status == 200) {
                        assert_eq!(
                            answer.json()["account_id"],
                            made[0]["customer_id"],
                            "{context}"
                        );
                    }
                    if !was_hit {
                        break;
                    }
                    hits += 1;
                }
            }
        }
    }
    assert!(hits > 150, "{hits}");
}

#[tokio::test]
async fn two_requests_at_once_get_the_same_account() {
    for reading in &readings()[..4] {
        for turns in 1..4 {
            let world = setup().start().await;
            world.control("switches", reading.clone());
            world.wire.rule(move |_| Fate::Late(turns));
            let other = world.another_instance();
            let (one, two) = tokio::join!(create(&world, json!({})), create(&other, json!({})));
            assert_eq!(
                (creations(&world).len(), accounts(&world).len()),
                (2, 1),
                "{reading}"
            );
            assert_eq!(one.json()["account_id"], two.json()["account_id"]);
            assert_ne!(one.json()["created"], two.json()["created"]);
        }
    }
}

#[tokio::test]
async fn an_account_that_is_not_listed_yet_is_pending() {
    for name_first in [false, true] {
        let world = setup().start().await;
        world.control(
            "switches",
            json!({
                "customer_link_seconds": 30,
                "customer_link_times_out": true,
                "customer_name_is_checked_first": name_first,
            }),
        );
        create(&world, json!({})).await.refused(CustomerPending);
        let repeat = create(&world, json!({})).await;
        assert!(repeat.status == 409 && repeat.body.contains("again"));
        world.advance(30);
        assert_eq!(create(&world, json!({})).await.json()["created"], false);
    }
}

#[tokio::test]
async fn it_waits_only_for_an_account_that_may_exist_and_only_while_there_is_time() {
    for (seconds, code, lists) in [
        ("8", "CBC.99000050", 4),
        ("1", "CBC.99000050", 2),
        ("8", "CBC.0100", 1),
    ] {
        let world = setup()
            .set("network.deadline_seconds", seconds)
            .start()
            .await;
        let body = json!({"error_code": code, "error_msg": "no"}).to_string();
        world.control(
            "fault",
            json!({
                "kind": "status",
                "status": 400,
                "body": body,
                "path": CREATE,
                "skip": 1,
                "times": 1,
            }),
        );
        assert!(create(&world, json!({})).await.status >= 500);
        assert_eq!(world.wire.take("/query").len(), lists);
    }
}

#[tokio::test]
async fn a_name_does_not_lead_to_somebody_elses_account() {
    let world = setup().start().await;
    world.control(
        "partner",
        json!({
            "account_type": "OTHER",
            "bp_ids": ["bp-2"],
            "metadata": world.metadata("partner", false).await,
        }),
    );
    for (account_type, sub, name) in [
        ("ZXT", "bob", "of-bob"),
        ("ZXT", "Alice", "of-capital"),
        ("OTHER", "alice", "of-other-type"),
    ] {
        let theirs = world.control(
            "customer",
            json!({"account_type": account_type, "xaccount_id": sub, "domain_name": name}),
        );
        create(&world, json!({"account_name": name}))
            .await
            .refused(AccountNameTaken);
        assert!(!is_linked(&world, json!({}), &theirs["domain_id"]).await);
    }
    let own = create(&world, json!({"account_name": "of-alice"}))
        .await
        .json();
    assert!(is_linked(&world, json!({}), &own["account_id"]).await);
    assert!(!is_linked(&world, json!({"sub": "bob"}), &own["account_id"]).await);
    assert!(!is_linked(&world, json!({}), &json!("0")).await);
}

#[tokio::test]
async fn huaweis_answer_is_checked_against_what_was_asked() {
    let world = setup().start().await;
    let listed = json!({
        "customer_id": "1",
        "account_name": "name",
        "xaccount_id": "alice",
        "xaccount_type": "ZXT",
    });
    let query = format!("{HUAWEI}{CREATE}/query");
    world
        .wire
        .serve_json(&query, json!({"count": 1, "customer_infos": [listed]}));
    assert!(is_linked(&world, json!({}), &json!("1")).await);
    assert!(!is_linked(&world, json!({}), &json!("2")).await);

    world.wire.serve_json(&query, json!({"customer_infos": []}));
    let made = json!({
        "domain_id": "1",
        "domain_name": "name",
        "xaccount_id": "alice",
        "xaccount_type": "ZXT",
    });
    for (changes, status) in [
        (json!({}), 200),
        (json!({"xaccount_id": "bob"}), 502),
        (json!({"xaccount_type": "X"}), 502),
    ] {
        world
            .wire
            .serve_json(&format!("{HUAWEI}{CREATE}"), merged(made.clone(), &changes));
        assert_eq!(create(&world, json!({})).await.status, status, "{changes}");
    }
}

#[tokio::test]
async fn an_account_under_an_unknown_name_is_found_if_the_whole_list_can_be_read() {
    let world = setup().start().await;
    world.control(
        "customer",
        json!({"account_type": "ZXT", "xaccount_id": "alice", "domain_name": "made-before"}),
    );
    world
        .wire
        .rule(|request| match String::from_utf8_lossy(&request.body) {
            body if body.contains("offset") && !body.contains("account_name") => Fate::Unreachable,
            _ => Fate::Normal,
        });
    create(&world, json!({})).await.refused(CustomerNotFound);
    world.wire.mend();
    let found = create(&world, json!({})).await.json();
    assert_eq!(
        json!([found["account_name"], found["created"]]),
        json!(["made-before", false])
    );
    assert_eq!(accounts(&world).len(), 1);
}

#[tokio::test]
async fn the_account_is_found_on_a_later_page() {
    let world = setup().start().await;
    world.control("switches", json!({"customer_page_size": 2}));
    for sub in ["a", "b", "c", "d", "e"] {
        create(
            &world,
            json!({"sub": sub, "account_name": format!("shop-name-{sub}")}),
        )
        .await
        .ok();
    }
    for created in [true, false] {
        assert_eq!(
            create(&world, json!({"sub": "z", "account_name": "shop-name"}))
                .await
                .json()["created"],
            created
        );
    }
}

#[tokio::test]
async fn only_another_bp_id_names_a_reseller() {
    let world = setup().start().await;
    world.control(
        "partner",
        json!({
            "account_type": "ZXT",
            "bp_ids": ["bp-1", "bp-9"],
            "metadata": world.metadata("partner", false).await,
        }),
    );
    for (sub, bp_id, sent) in [
        ("a", "-", Value::Null),
        ("b", "bp-1", Value::Null),
        ("c", "bp-9", json!("bp-9")),
    ] {
        let claims = json!({"sub": sub, "bp_id": bp_id});
        let made = create(&world, claims.clone()).await.json();
        assert_eq!(creations(&world)[0]["indirect_partner_id"], sent);
        assert_eq!(
            create(&world, claims.clone()).await.json()["account_id"],
            made["account_id"]
        );
        assert!(is_linked(&world, claims, &made["account_id"]).await);
    }
}

#[tokio::test]
async fn without_the_setting_the_accounts_own_id_is_no_reseller() {
    let world = setup().edit("bp_id = \"bp-1\"", "").start().await;
    create(&world, json!({"bp_id": OWN_ACCOUNT})).await.ok();
    assert_eq!(creations(&world)[0].get("indirect_partner_id"), None);
}

#[tokio::test]
async fn only_the_international_site_is_told_a_country_and_it_needs_one() {
    let china = setup().start().await;
    create(&china, json!({"domain_area": "SG"})).await.ok();

    let abroad = || setup().set("huawei.site", "international");
    let world = abroad().start().await;
    world.control("switches", json!({"international": true}));
    for area in [json!("-"), json!("SGP"), json!("S1"), json!(65)] {
        create(&world, json!({"domain_area": area}))
            .await
            .refused(BadUser);
    }
    create(&world, json!({"domain_area": "sg"})).await.ok();
    assert_eq!(creations(&world)[0]["domain_area"], "SG");

    let world = abroad().set("apps.partner.domain_area", "TH").start().await;
    world.control("switches", json!({"international": true}));
    for (claims, sent) in [
        (json!({}), "TH"),
        (json!({"sub": "bob", "domain_area": "MX"}), "MX"),
    ] {
        create(&world, claims).await.ok();
        assert_eq!(creations(&world)[0]["domain_area"], sent);
    }
}

#[tokio::test]
async fn both_routes_hold_the_scope_the_groups_and_the_acr() {
    let world = setup()
        .set("apps.partner.groups", "buyers")
        .set("apps.partner.require_acr", "mfa")
        .start()
        .await;
    let good = json!({"groups": ["buyers"], "acr": "mfa"});
    for (changes, code) in [
        (json!({"scope": "console"}), InsufficientScope),
        (json!({"groups": ["staff"]}), NotPermitted),
        (json!({"acr": "password"}), NotPermitted),
    ] {
        let claims = merged(good.clone(), &changes);
        create(&world, claims.clone()).await.refused(code);
        ask(&world, claims, &json!("1")).await.refused(code);
    }
    assert!(world.wire.take(CREATE).is_empty());
    create(&world, good.clone()).await.ok();
    ask(&world, good, &json!("1")).await.ok();
}

#[tokio::test]
async fn a_doubtful_request_makes_no_account() {
    let world = setup().start().await;
    for claims in [
        json!({"account_name": "1 bad"}),
        json!({"account_name": ["a-name"]}),
        json!({"sub": "a".repeat(129)}),
    ] {
        create(&world, claims).await.refused(BadUser);
    }
    world
        .api(
            "/customers/partner",
            "customer",
            json!({}),
            json!({"sub": "bob"}),
        )
        .await
        .refused(BadRequest);
    world
        .api("/customers/staff", "customer", json!({}), json!({}))
        .await
        .refused(UnknownApp);
    for account_id in ["", "a%20b", &"a".repeat(65)] {
        ask(&world, json!({}), &json!(account_id))
            .await
            .refused(BadRequest);
    }
    assert!(world.wire.take(CREATE).is_empty());
    ask(&world, json!({}), &json!("a".repeat(64))).await.ok();

    let off = World::new().await;
    create(&off, json!({})).await.refused(NotFound);
}

#[tokio::test]
async fn a_bad_answer_is_never_taken_for_an_empty_list_or_a_new_account() {
    let error = json!({"error_code": "CBC.0999", "error_msg": "busy"}).to_string();
    for fault in [
        json!({"kind": "status", "status": 429}),
        json!({"kind": "status", "status": 500}),
        json!({"kind": "status", "status": 200, "body": error}),
        json!({"kind": "nonsense"}),
        json!({"kind": "nonsense", "body": "{}"}),
        json!({"kind": "nonsense", "body": r#"{"count": 1, "customer_infos": []}"#}),
        json!({"kind": "stall"}),
        json!({"kind": "drop"}),
    ] {
        let world = setup().start().await;
        world.control(
            "fault",
            merged(fault.clone(), &json!({"path": format!("{CREATE}/query")})),
        );
        assert!(create(&world, json!({})).await.status >= 500, "{fault}");
        assert!(
            ask(&world, json!({}), &json!("1")).await.status >= 500,
            "{fault}"
        );
        assert!(creations(&world).is_empty(), "{fault}");

        world.control("clear-faults", json!({}));
        world.control(
            "fault",
            merged(
                fault.clone(),
                &json!({"path": CREATE, "skip": 1, "times": 1}),
            ),
        );
        let answer = create(&world, json!({})).await;
        assert_eq!(answer.status == 200, accounts(&world).len() == 1, "{fault}");
        create(&world, json!({})).await.ok();
        assert_eq!(accounts(&world).len(), 1);
    }
}
