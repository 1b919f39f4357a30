//! A terminal's login: what it opens, for how long, and what ends it.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::crypto::sha256;
use fedbridge_protocol::keys::{Secret, State};
use fedbridge_protocol::text::base64url;
use fedbridge_rotate::{manual, rotate};
use serde_json::{Value, json};

use crate::rig::*;

const VERIFIER: &str = "a-verifier-that-only-the-terminal-knows-0123456789";
const REDEEM: &str = "/federation/credentials/redeem";
const HOURS_8: i64 = 28_800;

fn setup() -> Setup {
    Setup::new()
        .with_rules()
        .set("broker.credentials", "true")
        .set("broker.terminal_seconds", "28800")
}

async fn authorize(world: &Instance, more: &str) -> Answer {
    let challenge = base64url(sha256(VERIFIER));
    let query = format!("port=5000&state=s&code_challenge={challenge}&{more}");
    world
        .get(&format!("/federation/credentials/authorize?{query}"))
        .await
}

/// The page that asks, and the browser that may answer it.
async fn asked(world: &Instance, more: &str, claims: Value) -> (Answer, Started) {
    let started = authorize(world, more).await.started();
    let claims = merged(json!({"groups": ["platform"], "acr": "mfa"}), &claims);
    let page = world.finish(&started, claims).await;
    let state = page.form().1["state"].clone();
    (page, Started { state, ..started })
}

async fn code(world: &Instance, more: &str, claims: Value) -> String {
    let (_, confirming) = asked(world, more, claims).await;
    query_of(world.come_back(&confirming, &[]).await.location())["code"].clone()
}

async fn redeem(world: &Instance, code: &str) -> Answer {
    let body = json!({"code": code, "code_verifier": VERIFIER});
    world.request("POST", REDEEM, &[], body.to_string()).await
}

async fn log_in(world: &Instance, claims: Value) -> String {
    let begun = redeem(world, &code(world, "login=1", claims).await)
        .await
        .json();
    begun["login"].as_str().unwrap().to_owned()
}

async fn using(world: &Instance, login: &str, changes: Value) -> Answer {
    let body = json!({"login": login, "want": "keys", "account": "test", "agency": "ops"});
    world
        .request(
            "POST",
            "/federation/terminal",
            &[],
            merged(body, &changes).to_string(),
        )
        .await
}

#[tokio::test]
async fn one_code_gives_one_login_and_each_use_is_logged_under_it() {
    let world = World::with_accounts(setup()).await;
    assert!(
        asked(&world, "login=1", json!({}))
            .await
            .0
            .body
            .contains("for 8 hours")
    );
    let code = code(&world, "login=1", json!({})).await;
    let begun = redeem(&world, &code).await;
    redeem(&world, &code).await.refused(Replayed);
    let (listing, id) = (begun.json(), &begun.log[0]["login"]);
    assert_eq!(listing["expires_at"], (world.now() + HOURS_8).to_string());
    let row = |choice: &Value| json!([choice["account"], choice["needs_browser"]]);
    let rows: Value = listing["choices"]
        .as_array()
        .unwrap()
        .iter()
        .map(row)
        .collect();
    assert_eq!(
        rows,
        json!([[null, false], ["prod", true], ["test", false]])
    );

    let login = listing["login"].as_str().unwrap();
    for (want, field, granted) in [
        ("keys", "secret", "credentials"),
        ("console", "url", "console_link"),
        ("choices", "user", "choices"),
    ] {
        let answer = using(&world.another_instance(), login, json!({"want": want})).await;
        assert!(answer.json()[field].is_string() && answer.json().get("login").is_none());
        let line = answer.log.last().unwrap();
        assert_eq!(
            json!([line["granted"], line["user"], line["login"]]),
            json!([granted, "alice", id])
        );
        assert!(id.is_string() && !line.to_string().contains(login));
    }
    using(&world, login, json!({"want": "login"}))
        .await
        .refused(BadRequest);
}

#[tokio::test]
async fn a_rule_with_require_acr_needs_the_browser_however_the_user_once_signed_in() {
    let world = World::with_accounts(setup()).await;
    let login = log_in(&world, json!({})).await;
    let without = world.instance_edited("require_acr = [\"mfa\"]\n", "");
    for want in ["keys", "console"] {
        let body = json!({"account": "prod", "want": want});
        using(&world, &login, body.clone())
            .await
            .refused(BrowserNeeded);
        using(&without, &login, body).await.ok();
    }
}

#[tokio::test]
async fn the_brokers_require_acr_is_met_once_and_judged_again() {
    let world = World::with_accounts(setup().set("broker.require_acr", "mfa")).await;
    let started = authorize(&world, "login=1").await.started();
    let weak = json!({"groups": ["platform"], "acr": "password"});
    world.finish(&started, weak).await.refused(NotPermitted);
    let login = log_in(&world, json!({})).await;
    using(&world, &login, json!({})).await.ok();
    let stricter = world.instance_with("broker.require_acr", "key");
    using(&stricter, &login, json!({}))
        .await
        .refused(ExpiredTicket);
}

#[tokio::test]
async fn todays_rules_judge_each_use() {
    let world = World::with_accounts(setup()).await;
    let login = log_in(&world, json!({"groups": ["platform", "new"]})).await;
    let sandbox = "[access.sandbox]\ngroups = [\"platform\"]";
    let edited = |group| world.instance_edited(sandbox, &sandbox.replace("platform", group));
    using(&edited("others"), &login, json!({}))
        .await
        .refused(AgencyNotPermitted);
    using(&edited("new"), &login, json!({})).await.ok();
    using(&world, &login, json!({"agency": "root"}))
        .await
        .refused(AgencyNotPermitted);
    using(
        &world.instance_with("broker.credentials", "false"),
        &login,
        json!({}),
    )
    .await
    .refused(NotFound);
}

#[tokio::test]
async fn a_login_ends_when_its_source_would_give_other_users_or_groups() {
    let table = "groups = { platform = [\"*\"] }";
    let world = World::with_accounts(setup().edit("[login]", &format!("[login]\n{table}"))).await;
    let login = log_in(&world, json!({})).await;
    let relabelled = world.instance_with("login.label", "Staff");
    using(&relabelled, &login, json!({})).await.ok();
    for instance in [
        world.instance_edited(table, &table.replace('*', "sre")),
        world.instance_with("login.issuer", "https://other.test"),
    ] {
        using(&instance, &login, json!({}))
            .await
            .refused(ExpiredTicket);
    }
}

#[tokio::test]
async fn a_user_with_no_agency_gets_no_login() {
    let world = World::with_accounts(setup()).await;
    for (group, status) in [("platform", 200), ("guests", 403)] {
        let started = authorize(&world, "login=1").await.started();
        assert_eq!(
            world
                .finish(&started, json!({"groups": [group]}))
                .await
                .status,
            status
        );
    }
}

#[tokio::test]
async fn a_login_ends_on_time_and_its_keys_an_hour_later_at_most() {
    let world = World::with_accounts(setup()).await;
    let login = log_in(&world, json!({})).await;
    world.advance(HOURS_8 - 600);
    for want in ["keys", "console"] {
        let lasting = |seconds| json!({"want": want, "duration_seconds": seconds});
        using(&world, &login, lasting(4190)).await.ok();
        using(&world, &login, lasting(4201))
            .await
            .refused(BadDuration);
    }
    world.advance(599);
    using(&world, &login, json!({})).await.ok();
    world.advance(1);
    let longer = world.instance_with("broker.terminal_seconds", "43200");
    for instance in [&*world, &longer] {
        using(instance, &login, json!({}))
            .await
            .refused(ExpiredTicket);
    }
}

#[tokio::test]
async fn lowering_or_removing_the_setting_shortens_every_login() {
    let setting = "[broker]\nterminal_seconds = 28800";
    let base = Setup::new().with_rules().set("broker.credentials", "true");
    let world = base
        .edit("[broker]", ACCOUNTS)
        .edit("[broker]", setting)
        .start()
        .await;
    let login = log_in(&world, json!({})).await;
    world.advance(600);
    let choices = json!({"want": "choices"});
    let with = |seconds| world.instance_with("broker.terminal_seconds", seconds);
    using(&with("601"), &login, choices.clone()).await.ok();
    using(&with("600"), &login, choices.clone())
        .await
        .refused(ExpiredTicket);

    let without = world.instance_edited(setting, "[broker]");
    using(&without, &login, choices)
        .await
        .refused(ExpiredTicket);
    // The page has promised only a list, so raising the setting before the click gives no more.
    let begun = redeem(&world, &code(&without, "login=1", json!({})).await)
        .await
        .json();
    assert_eq!(
        json!([begun["login"], begun["choices"][0]["needs_browser"]]),
        json!([null, true])
    );
}

#[tokio::test]
async fn a_login_opens_nothing_else_and_nothing_else_is_a_login() {
    let world = World::with_accounts(setup()).await;
    let login = log_in(&world, json!({})).await;
    for (path, _, body) in json_routes() {
        world.api_with(path, &login, body).await.refused(BadToken);
    }
    world
        .api_with("/federation/credentials", &login, json!({"agency": "ops"}))
        .await
        .refused(BadToken);
    assert!(redeem(&world, &login).await.status >= 400);
    let (_, confirming) = asked(&world, "login=1", json!({})).await;
    let as_state = Started {
        state: login.clone(),
        ..confirming.clone()
    };
    world.come_back(&as_state, &[]).await.refused(BadTicket);

    let others = [
        code(&world, "login=1", json!({})).await,
        confirming.state,
        format!("{login}A"),
    ];
    for other in others {
        using(&world, &other, json!({})).await.refused(BadTicket);
    }
    let another = World::with_accounts(setup()).await;
    using(&another, &login, json!({})).await.refused(BadTicket);
}

#[tokio::test]
async fn a_code_for_one_agency_cannot_become_a_login() {
    let world = World::with_accounts(setup()).await;
    let code = code(&world, "agency=ops&login=1", json!({})).await;
    let moved = changed(
        &code,
        &base64url(json!([null, "ops"]).to_string()),
        "login-28800",
    );
    redeem(&world, &moved).await.refused(BadTicket);
    assert!(redeem(&world, &code).await.json().get("login").is_none());
}

#[tokio::test]
async fn rotating_grant_ends_no_login_and_revoking_it_ends_all() {
    let world = World::with_accounts(setup()).await;
    let login = log_in(&world, json!({})).await;
    let current = async || {
        world
            .ring(&Secret::Grant)
            .await
            .all(State::Current)
            .next()
            .unwrap()
            .id
            .clone()
    };
    let first = current().await;
    rotate(&world.rotator(), &[Secret::Grant], true).await;
    for _ in 0..47 {
        world.advance(600);
        rotate(&world.rotator(), &[Secret::Grant], false).await;
        using(&world.another_instance(), &login, json!({}))
            .await
            .ok();
    }
    assert_ne!(current().await, first);
    manual::revoke(&world.rotator(), &Secret::Grant, None)
        .await
        .unwrap();
    using(&world.another_instance(), &login, json!({}))
        .await
        .refused(BadTicket);
}

#[tokio::test]
async fn a_link_whose_terminal_has_gone_ends_on_a_page_and_not_at_a_closed_port() {
    let world = World::with_accounts(setup()).await;
    let link = format!("login=1&until={}", world.now().0 + 60);
    let ((_, early), (_, late)) = (
        asked(&world, &link, json!({})).await,
        asked(&world, &link, json!({})).await,
    );
    world.advance(59);
    let answered = world.come_back(&early, &[]).await;
    assert!(answered.location().starts_with("http://127.0.0.1:5000/"));
    world.advance(1);
    for page in [
        world.come_back(&late, &[]).await,
        authorize(&world, &link).await,
    ] {
        page.refused(ExpiredTicket);
        assert!(page.body.contains("no longer waiting"));
    }
}

#[tokio::test]
async fn the_last_page_repeats_no_strangers_words() {
    let world = World::with_accounts(setup()).await;
    let path = "/federation/credentials/authorize";
    let page = world
        .get(&format!(
            "{path}?ended=call+0800&request_id=%3Cb%3Ecall+0800"
        ))
        .await;
    assert!(!page.ok().body.contains("call 0800") && !page.body.contains("<b>"));
}
