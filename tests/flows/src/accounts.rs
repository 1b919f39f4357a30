//! One broker for many accounts.

use fedbridge_protocol::Code::*;
use serde_json::{Value, json};

use crate::rig::*;

async fn link(world: &World, groups: Value, body: Value) -> Answer {
    world
        .api(
            "/federation/url",
            "console",
            json!({"groups": groups}),
            body,
        )
        .await
}

async fn sign_in(world: &World, query: &str, groups: Value) -> (Started, Answer) {
    let started = world
        .get(&format!("/federation/login?{query}"))
        .await
        .started();
    let answer = world.finish(&started, json!({"groups": groups})).await;
    (started, answer)
}

async fn picking(world: &World, groups: Value) -> (Started, Answer) {
    let (started, page) = sign_in(world, "", groups).await;
    (
        Started {
            state: page.form().1["state"].clone(),
            ..started
        },
        page,
    )
}

/// The account in which Huawei was last asked for an agency.
fn assumed_in(world: &World) -> Value {
    let call = world.wire.take("/securitytokens").pop().unwrap();
    serde_json::from_slice::<Value>(&call.body).unwrap()["auth"]["identity"]["assume_role"]
        ["domain_id"]
        .clone()
}

#[tokio::test]
async fn an_agencys_name_in_one_account_opens_nothing_in_another() {
    let world = World::with_accounts(Setup::new()).await;
    let places = [
        ("ops", Value::Null, OWN_ACCOUNT),
        ("sre", json!("prod"), "prod0id"),
        ("dev", json!("test"), "test0id"),
    ];
    for (group, home, account_id) in &places {
        for (_, account, _) in &places {
            let answer = link(
                &world,
                json!([group]),
                json!({"agency": "ops", "account": account}),
            )
            .await;
            if account == home {
                let audit = answer.ok().log.last().unwrap();
                assert_eq!(
                    [&audit["account"], &audit["account_id"], &assumed_in(&world)],
                    [account, &json!(account_id), &json!(account_id)]
                );
            } else {
                answer.refused(AgencyNotPermitted);
                assert!(world.wire.take("/securitytokens").is_empty());
            }
        }
    }
    for account in ["PROD", "prod0id", "nowhere", ""] {
        link(
            &world,
            json!(["sre", "ops"]),
            json!({"agency": "ops", "account": account}),
        )
        .await
        .refused(AgencyNotPermitted);
    }
}

#[tokio::test]
async fn the_list_keeps_its_field_and_adds_only_the_users_accounts() {
    let world = World::with_accounts(Setup::new()).await;
    let listed = world
        .api(
            "/federation/agencies",
            "console",
            json!({"groups": ["ops", "sre"]}),
            Value::Null,
        )
        .await;
    assert_eq!(
        listed.json(),
        json!({
            "agencies": ["ops"],
            "accounts": [{"name": "prod", "label": "Live <b>", "agencies": ["ops"]}],
        })
    );
}

#[tokio::test]
async fn a_link_may_name_the_account_and_a_single_agency_needs_no_choice() {
    let world = World::with_accounts(Setup::new()).await;
    for (query, groups, account_id) in [
        ("", json!(["sre"]), "prod0id"),
        ("account=test", json!(["sre", "dev"]), "test0id"),
        ("account=prod&agency=ops", json!(["sre", "ops"]), "prod0id"),
        ("agency=ops", json!(["sre", "ops"]), OWN_ACCOUNT),
    ] {
        let (_, answer) = sign_in(&world, query, groups).await;
        let retry = query_of(&query_of(answer.location())["idp_login_url"]);
        assert_eq!(assumed_in(&world), account_id);
        assert_eq!(retry.contains_key("account"), account_id != OWN_ACCOUNT);
    }
    world
        .get("/federation/login?account=&agency=ops")
        .await
        .refused(BadRequest);
    for query in ["agency=ops", "account=test", "account=test&agency=ops"] {
        sign_in(&world, query, json!(["sre"]))
            .await
            .1
            .refused(AgencyNotPermitted);
    }
}

#[tokio::test]
async fn the_portal_groups_by_account_and_takes_only_what_it_offered() {
    let world = World::with_accounts(Setup::new()).await;
    let (started, page) = picking(&world, json!(["ops", "sre"])).await;
    assert!(
        page.body.contains("<h2>Live &#60;b&#62; <small>prod0id")
            && page.body.contains(r#"value="prod/ops""#),
        "{}",
        page.body
    );
    assert!(!page.body.contains("test/ops") && !page.body.contains("<script"));
    world
        .come_back(&started, &[("choice", "/ops")])
        .await
        .refused(BadRequest);
    for choice in ["test/ops", "prod/root"] {
        world
            .come_back(&started, &[("choice", choice)])
            .await
            .refused(AgencyNotPermitted);
    }
    world
        .come_back(&started, &[("choice", "prod/ops")])
        .await
        .location();
    assert_eq!(assumed_in(&world), "prod0id");
    world
        .come_back(&started, &[("agency", "ops")])
        .await
        .location();
    assert_eq!(assumed_in(&world), OWN_ACCOUNT);
}

#[tokio::test]
async fn require_acr_covers_every_account() {
    let world = World::with_accounts(Setup::new().set("broker.require_acr", "mfa")).await;
    let ask = async |acr| {
        world
            .api(
                "/federation/url",
                "console",
                json!({"groups": ["sre"], "acr": acr}),
                json!({"agency": "ops", "account": "prod"}),
            )
            .await
    };
    ask("password").await.refused(NotPermitted);
    ask("mfa").await.ok();
}

#[tokio::test]
async fn five_hundred_accounts_cost_no_call_to_huawei() {
    let tables: String = (0..500)
        .map(|number| {
            format!(
                "[broker.accounts.customer-{number}]\naccount_id = \"{number:032}\"\nagencies = \
                 {{ ops = [\"msp\"], audit = [\"msp\"] }}\n"
            )
        })
        .collect();
    let world = Setup::new()
        .edit("[broker]", &format!("[broker]\nagencies = {{}}\n{tables}"))
        .start()
        .await;
    world.control(
        "agency",
        json!({"name": "audit", "domain_id": format!("{:032}", 499)}),
    );
    let listed = world
        .api(
            "/federation/agencies",
            "console",
            json!({"groups": ["msp"]}),
            Value::Null,
        )
        .await;
    assert_eq!(listed.json()["accounts"].as_array().unwrap().len(), 500);
    let (started, page) = picking(&world, json!(["msp"])).await;
    assert_eq!(page.body.matches(r#"name="choice""#).count(), 1000);
    assert!(started.state.len() < 1000 && world.wire.take("/v3").is_empty());
    world
        .come_back(&started, &[("choice", "customer-499/audit")])
        .await
        .location();
    assert_eq!(world.wire.take("/v3").len(), 2);
}

#[test]
fn settings_that_would_match_by_name_are_refused() {
    let error = |from, to| {
        Setup::new()
            .edit("[broker]", ACCOUNTS)
            .edit(from, to)
            .settings()
            .unwrap_err()
            .to_string()
    };
    assert!(Setup::new().edit("[broker]", ACCOUNTS).settings().is_ok());
    assert!(error("agencies = { ops = [\"ops\"] }", "").contains("`agencies`"));
    assert!(error("prod0id", OWN_ACCOUNT).contains("broker.accounts.prod.account_id"));
    assert!(error("accounts.prod]", "accounts.\"a/b\"]").contains("a/b"));
}
