//! A terminal's temporary keys under an agency.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::crypto::sha256;
use fedbridge_protocol::text::base64url;
use serde_json::{Value, json};

use crate::rig::*;

const VERIFIER: &str = "a-verifier-that-only-the-terminal-knows-0123456789";
const AUTHORIZE: &str = "/federation/credentials/authorize";
const REDEEM: &str = "/federation/credentials/redeem";
const PROD: &str = "account=prod&agency=ops";

async fn start(setup: Setup) -> World {
    World::with_accounts(setup.set("broker.credentials", "true")).await
}

async fn authorize(world: &World, path: &str, target: &str) -> Answer {
    let challenge = base64url(sha256(VERIFIER));
    world
        .get(&format!(
            "{path}?{target}&port=5000&state=s&code_challenge={challenge}"
        ))
        .await
}

async fn code(world: &World, path: &str, target: &str) -> String {
    let started = authorize(world, path, target).await.started();
    let page = world
        .finish(&started, json!({"groups": ["staff", "sre", "ops"]}))
        .await;
    let confirming = Started {
        state: page.form().1["state"].clone(),
        ..started
    };
    query_of(world.come_back(&confirming, &[]).await.location())["code"].clone()
}

async fn redeem(world: &World, path: &str, code: &str, changes: Value) -> Answer {
    let body = merged(json!({"code": code, "code_verifier": VERIFIER}), &changes);
    world.request("POST", path, &[], body.to_string()).await
}

#[tokio::test]
async fn a_code_gives_keys_once_for_the_agency_that_the_user_saw() {
    let world = start(Setup::new()).await;
    let code = code(&world, AUTHORIZE, PROD).await;
    for (changes, refusal) in [
        (json!({"code_verifier": "another"}), BadVerifier),
        (json!({"agency": "root"}), NotPermitted),
        (json!({"account": "test"}), NotPermitted),
        (json!({"duration_seconds": 899}), BadDuration),
    ] {
        redeem(&world, REDEEM, &code, changes)
            .await
            .refused(refusal);
    }
    let header = |target: Value| base64url(target.to_string());
    let moved = changed(
        &code,
        &header(json!(["prod", "ops"])),
        &header(json!([null, "ops"])),
    );
    redeem(&world, REDEEM, &moved, json!({}))
        .await
        .refused(BadTicket);
    assert!(world.wire.take("/securitytokens").is_empty());

    let answer = redeem(
        &world,
        REDEEM,
        &code,
        json!({"agency": "ops", "account": "prod"}),
    )
    .await;
    assert!(answer.json()["securitytoken"].is_string());
    let audit = answer.log.last().unwrap();
    assert_eq!(
        [
            &audit["granted"],
            &audit["user"],
            &audit["account"],
            &audit["agency"]
        ],
        ["credentials", "alice", "prod", "ops"]
    );
    redeem(&world, REDEEM, &code, json!({}))
        .await
        .refused(Replayed);
}

#[tokio::test]
async fn one_functions_code_is_nothing_to_the_other() {
    let world = start(Setup::new()).await;
    let for_app = code(&world, "/federation/token/authorize", "app=staff").await;
    let for_agency = code(&world, AUTHORIZE, "agency=ops").await;
    let (token_route, kind) = ("/federation/token/redeem", json!({"kind": "credentials"}));
    assert!(redeem(&world, REDEEM, &for_app, json!({})).await.status >= 400);
    assert!(
        redeem(&world, token_route, &for_agency, kind.clone())
            .await
            .status
            >= 400
    );
    redeem(&world, REDEEM, &for_agency, json!({})).await.ok();
    redeem(&world, token_route, &for_app, kind).await.ok();
}

#[tokio::test]
async fn only_a_user_who_may_take_the_agency_is_asked_to_confirm() {
    let world = start(Setup::new().set("broker.require_acr", "mfa")).await;
    let finish = async |claims| {
        world
            .finish(&authorize(&world, AUTHORIZE, PROD).await.started(), claims)
            .await
    };
    finish(json!({"groups": ["ops"], "acr": "mfa"}))
        .await
        .refused(AgencyNotPermitted);
    finish(json!({"groups": ["sre"], "acr": "password"}))
        .await
        .refused(NotPermitted);
    let page = finish(json!({"groups": ["sre"], "acr": "mfa"})).await;
    assert!(
        ["prod", "ops", "127.0.0.1:5000"]
            .iter()
            .all(|fact| page.ok().body.contains(&format!(">{fact}<")))
    );
}

#[tokio::test]
async fn a_rule_sends_a_terminals_user_for_a_second_factor_and_limits_the_keys() {
    let world = start(
        Setup::new()
            .with_rules()
            .edit("max_seconds = 3600", "max_seconds = 1800"),
    )
    .await;
    let user = |acr| json!({"groups": ["platform"], "acr": acr});
    let first = authorize(&world, AUTHORIZE, PROD).await.started();
    let again = world.finish(&first, user("password")).await.started();
    assert_eq!(
        (first.asked.get("acr_values"), &*again.asked["acr_values"]),
        (None, "mfa")
    );
    world
        .finish(&again, user("password"))
        .await
        .refused(NotPermitted);
    let state = world.finish(&again, user("mfa")).await.form().1["state"].clone();
    let code = query_of(
        world
            .come_back(&Started { state, ..again }, &[])
            .await
            .location(),
    )["code"]
        .clone();

    redeem(&world, REDEEM, &code, json!({"duration_seconds": 1801}))
        .await
        .refused(BadDuration);
    // Released commands send this when the user has asked for no length.
    let answer = redeem(&world, REDEEM, &code, json!({"duration_seconds": 3600})).await;
    let line = answer.ok().log.last().unwrap();
    assert_eq!(
        [&line["rule"], &line["acr"], &line["seconds"]],
        ["prod-admin", "mfa", "1800"]
    );
}

#[tokio::test]
async fn a_code_is_judged_by_the_rules_of_the_day_it_is_redeemed() {
    let world = start(Setup::new()).await;
    let code = code(&world, AUTHORIZE, PROD).await;
    let body = json!({"code": code, "code_verifier": VERIFIER}).to_string();
    let stricter = world.instance_with("broker.accounts.prod.agencies.ops", "others");
    stricter
        .request("POST", REDEEM, &[], body)
        .await
        .refused(AgencyNotPermitted);
    redeem(&world, REDEEM, &code, json!({})).await.ok();
}

#[tokio::test]
async fn a_double_click_on_allow_gives_keys_once_and_cancel_gives_none() {
    let world = start(Setup::new()).await;
    for is_cancelled in [false, true] {
        let started = authorize(&world, AUTHORIZE, "agency=ops").await.started();
        let state = world.finish(&started, json!({})).await.form().1["state"].clone();
        let confirming = Started { state, ..started };
        let allow =
            async || query_of(world.come_back(&confirming, &[]).await.location())["code"].clone();
        let (first, second) = (allow().await, allow().await);
        if is_cancelled {
            world
                .come_back(&confirming, &[("cancel", "1")])
                .await
                .location();
        } else {
            redeem(&world, REDEEM, &second, json!({})).await.ok();
        }
        for code in [first, second, allow().await] {
            redeem(&world, REDEEM, &code, json!({}))
                .await
                .refused(Replayed);
        }
    }
}

#[tokio::test]
async fn a_cancel_may_be_repeated_and_is_confirmed_only_once_it_is_recorded() {
    let world = start(Setup::new()).await;
    let started = authorize(&world, AUTHORIZE, "agency=ops").await.started();
    let state = world.finish(&started, json!({})).await.form().1["state"].clone();
    let (confirming, cancel) = (Started { state, ..started }, [("cancel", "1")]);
    let store =
        "[replay]\nstore = 'obs'\nbucket = 'marks'\nendpoint = 'https://obs.test'\n[meeting]";
    world.wire.block("obs.test");
    world
        .instance_edited("[meeting]", store)
        .come_back(&confirming, &cancel)
        .await
        .refused(ReplayStoreUnavailable);
    for _ in 0..2 {
        let answer = world.come_back(&confirming, &cancel).await;
        assert_eq!(query_of(answer.location())["error"], "access_denied");
    }
}

#[tokio::test]
async fn an_agency_that_is_matched_by_name_gives_keys_too() {
    let world = Setup::new().set("broker.credentials", "true").start().await;
    let code = code(&world, AUTHORIZE, "agency=ops").await;
    redeem(&world, REDEEM, &code, json!({})).await.ok();
}

#[tokio::test]
async fn without_the_setting_no_keys_are_offered() {
    let world = World::with_accounts(Setup::new()).await;
    authorize(&world, AUTHORIZE, PROD).await.refused(NotFound);
}
