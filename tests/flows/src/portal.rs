//! The portal, and the stronger sign-in that a choice may need.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::limits::CHOICE_SECONDS;
use fedbridge_protocol::text;
use serde_json::{Value, json};

use crate::rig::*;

const PROD: [(&str, &str); 1] = [("choice", "prod/ops")];
const TEST: [(&str, &str); 1] = [("choice", "test/ops")];

async fn start() -> World {
    World::with_accounts(Setup::new().with_rules()).await
}

fn user(acr: &str) -> Value {
    json!({"groups": ["platform"], "acr": acr})
}

async fn open_portal(world: &World, claims: Value) -> (Started, Answer) {
    let started = world.get("/federation/login").await.started();
    let page = world.finish(&started, claims).await;
    (
        Started {
            state: page.form().1["state"].clone(),
            ..started
        },
        page,
    )
}

/// As a browser asks.
async fn navigate(
    world: &Instance,
    method: &str,
    target: &str,
    cookie: &str,
    form: &[(&str, &str)],
) -> Answer {
    world
        .request(
            method,
            target,
            &[
                ("cookie", cookie),
                ("sec-fetch-mode", "navigate"),
                ("accept", "text/html"),
            ],
            text::form(form),
        )
        .await
}

#[track_caller]
fn opened(answer: &Answer) -> [&str; 2] {
    assert!(answer.location().starts_with(HUAWEI));
    ["account_id", "rule"].map(|field| answer.log.last().unwrap()[field].as_str().unwrap())
}

#[tokio::test]
async fn one_sign_in_serves_several_choices_for_five_minutes_which_never_extend() {
    let world = start().await;
    let (portal, _) = open_portal(&world, user("mfa")).await;
    assert_eq!(
        opened(&world.come_back(&portal, &TEST).await),
        ["test0id", "sandbox"]
    );
    world.advance(CHOICE_SECONDS - 1);
    let last = world.come_back(&portal, &PROD).await;
    assert_eq!(
        (opened(&last), last.header("set-cookie")),
        (["prod0id", "prod-admin"], None)
    );
    world.advance(2);
    world.come_back(&portal, &PROD).await.refused(ExpiredTicket);

    let form = [("state", portal.state.as_str()), PROD[0]];
    let again = navigate(&world, "POST", &portal.back, &portal.cookie, &form).await;
    let query = query_of(again.location());
    assert!(
        again
            .location()
            .starts_with("https://sso.test/federation/login?")
    );
    assert_eq!([&query["account"], &query["agency"]], ["prod", "ops"]);
}

#[tokio::test]
async fn only_a_post_makes_a_choice() {
    let world = start().await;
    let (portal, _) = open_portal(&world, user("mfa")).await;
    let form = [("state", portal.state.as_str()), PROD[0]];
    let address = text::with_query(&portal.back, &text::form(&form));
    navigate(&world, "GET", &address, &portal.cookie, &[])
        .await
        .refused(BadRequest);
    let posted = navigate(&world, "POST", &portal.back, &portal.cookie, &form).await;
    assert_eq!(opened(&posted), ["prod0id", "prod-admin"]);
}

#[tokio::test]
async fn neither_the_page_nor_the_cookie_opens_anything_alone() {
    let world = start().await;
    let (portal, _) = open_portal(&world, user("mfa")).await;
    let other = world.get("/federation/login").await.started();
    let (name, _) = portal.cookie.split_once('=').unwrap();
    let (_, value) = other.cookie.split_once('=').unwrap();
    for cookie in [
        String::new(),
        other.cookie.clone(),
        format!("{name}={value}"),
    ] {
        world
            .come_back(
                &Started {
                    cookie,
                    ..portal.clone()
                },
                &TEST,
            )
            .await
            .refused(WrongBrowser);
    }
    let again = navigate(
        &world,
        "GET",
        "/federation/login?agency=ops",
        &portal.cookie,
        &[],
    )
    .await;
    assert!(again.location().starts_with(SHOP));
    assert!(world.wire.take("/securitytokens").is_empty());
    world.come_back(&portal, &TEST).await.ok();
}

#[tokio::test]
async fn a_browsers_portal_has_an_address_that_only_shows_and_only_there() {
    let world = start().await;
    let started = world.get("/federation/login").await.started();
    let token = world.token(&started, &user("mfa"));
    let answer = navigate(
        &world,
        "POST",
        &started.back,
        &started.cookie,
        &[("state", &started.state), ("token", &token)],
    )
    .await;
    for address in [
        answer.location(),
        &format!("{}&agency=ops", answer.location()),
    ] {
        assert!(
            navigate(&world, "GET", address, &started.cookie, &[])
                .await
                .ok()
                .body
                .contains("prod/ops")
        );
    }
    assert!(
        navigate(&world, "GET", answer.location(), "", &[])
            .await
            .location()
            .starts_with(SHOP)
    );
    world.advance(CHOICE_SECONDS + 1);
    assert!(
        navigate(&world, "GET", answer.location(), &started.cookie, &[])
            .await
            .location()
            .starts_with(SHOP)
    );
    assert!(world.wire.take("/securitytokens").is_empty());
}

#[tokio::test]
async fn the_portals_address_keeps_the_links_account_and_service() {
    let world = start().await;
    let service = format!("{HUAWEI}/console/ecs");
    let link = format!(
        "/federation/login?choose=1&account=prod&service={}",
        text::percent(&service)
    );
    let started = world.get(&link).await.started();
    let token = world.token(&started, &user("mfa"));
    let form = [("state", started.state.as_str()), ("token", &token)];
    let answer = navigate(&world, "POST", &started.back, &started.cookie, &form).await;
    let query = query_of(answer.location());
    assert_eq!([&query["account"], &query["service"]], ["prod", &service]);
}

#[tokio::test]
async fn todays_settings_decide_each_choice() {
    let world = start().await;
    let (portal, _) = open_portal(&world, user("password")).await;
    world
        .instance_with("broker.require_acr", "mfa")
        .come_back(&portal, &TEST)
        .await
        .refused(NotPermitted);
    world
        .instance_with("access.sandbox.groups", "others")
        .come_back(&portal, &TEST)
        .await
        .refused(AgencyNotPermitted);
    let stricter = world.instance_with("access.sandbox.require_acr", "mfa");
    assert!(
        stricter
            .come_back(&portal, &TEST)
            .await
            .location()
            .starts_with(SHOP)
    );
    opened(&world.come_back(&portal, &TEST).await);
}

#[tokio::test]
async fn a_second_factor_is_asked_for_once_when_it_is_needed_and_the_user_then_arrives() {
    let world = start().await;
    let (portal, _) = open_portal(&world, user("password")).await;
    assert!(!portal.asked.contains_key("acr_values"));
    let link = async || {
        world
            .finish(
                &world
                    .get("/federation/login?account=prod&agency=ops")
                    .await
                    .started(),
                user("password"),
            )
            .await
    };
    for acr in ["mfa", "password"] {
        for sent_back in [world.come_back(&portal, &PROD).await, link().await] {
            let again = sent_back.started();
            assert_eq!(again.asked["acr_values"], "mfa");
            let answer = world.finish(&again, user(acr)).await;
            if acr == "mfa" {
                assert_eq!(opened(&answer), ["prod0id", "prod-admin"]);
            } else {
                answer.refused(NotPermitted);
            }
        }
    }
    let again = world.come_back(&portal, &PROD).await.started();
    world
        .finish(
            &again,
            json!({"sub": "bob", "groups": ["dev"], "acr": "mfa"}),
        )
        .await
        .refused(AgencyNotPermitted);
    assert!(
        world
            .come_back(&portal, &PROD)
            .await
            .location()
            .starts_with(SHOP)
    );
}

#[tokio::test]
async fn it_shows_the_users_own_apps_and_an_address_for_each_choice() {
    let setup = Setup::new().with_rules().set("apps.wiki.label", "Wiki <i>");
    let world = World::with_accounts(setup).await;
    let (_, page) = open_portal(&world, json!({"groups": ["platform", "staff"]})).await;
    let login = |query| format!("{URL}/federation/login?{query}");
    for address in [
        format!("{URL}/saml/wiki/start"),
        login("agency=ops"),
        login("account=prod&agency=ops"),
    ] {
        assert!(page.links().contains(&address), "{address}");
    }
    assert!(
        page.body.contains("prod0id")
            && !page.body.contains("<i>")
            && !page.body.contains("saml/staff")
    );
    assert!(
        !open_portal(&world, user("mfa"))
            .await
            .1
            .body
            .contains("Wiki")
    );
}

#[tokio::test]
async fn the_front_page_leads_to_the_portal_or_lists_the_apps() {
    let (world, portal) = (World::new().await, format!("{URL}/federation/login"));
    assert_eq!(
        navigate(&world, "GET", "/", "", &[]).await.location(),
        portal
    );
    let world = Setup::new()
        .edit("[broker]", "")
        .set("apps.wiki.label", "Wiki")
        .start()
        .await;
    assert_eq!(
        navigate(&world, "GET", "/", "", &[]).await.way_out(),
        Some(format!("{URL}/saml/wiki/start"))
    );
}

#[tokio::test]
async fn after_a_closed_or_missing_agency_the_choice_is_offered_even_if_it_is_one() {
    let world = World::with_accounts(Setup::new().with_rules().edit(
        "\"ops\"]\naccounts = [\"test\", ",
        "\"gone\"]\naccounts = [",
    ))
    .await;
    for (groups, code) in [
        (json!(["sre"]), AgencyNotPermitted),
        (json!(["platform"]), HuaweiRefused),
    ] {
        let started = world.get("/federation/login?agency=gone").await.started();
        let refusal = world.finish(&started, json!({"groups": groups})).await;
        refusal.refused(code);
        let portal = refusal
            .links()
            .into_iter()
            .find(|link| !link.contains("agency="))
            .unwrap();
        let page = world
            .finish(
                &world.get(&portal).await.started(),
                json!({"groups": groups}),
            )
            .await;
        assert!(page.form().1.contains_key("state"));
    }
}

#[tokio::test]
async fn half_of_a_choice_leads_to_no_agency() {
    let world = start().await;
    let too_long = format!("account={}&agency=ops", "a".repeat(65));
    for query in [
        "account=&agency=ops",
        "account=prod&account=test&agency=ops",
        &too_long,
    ] {
        for retry in ["", "&retry=1"] {
            let page = world
                .get(&format!("/federation/login?{query}{retry}"))
                .await;
            assert!(
                !page.way_out().unwrap().contains("agency="),
                "{query}{retry}"
            );
        }
    }
}

#[tokio::test]
async fn a_slow_clock_at_the_site_is_not_blamed_on_the_user() {
    let world = start().await;
    let started = world.get("/federation/login").await.started();
    let issued = world.now().0 - 150;
    let slow = world
        .finish(&started, json!({"iat": issued, "exp": issued + 60}))
        .await;
    assert!(
        slow.log[0]["detail"].as_str().unwrap().contains("clock"),
        "{:?}",
        slow.log
    );

    let token = world.token(&started, &json!({"exp": world.now().0 + 60}));
    world.advance(150);
    let late = world.come_back(&started, &[("token", &token)]).await;
    assert_eq!(late.log[0]["code"], slow.log[0]["code"]);
    assert_ne!(late.texts("h1"), slow.texts("h1"));
}

#[tokio::test]
async fn blocked_cookies_are_told_from_a_used_page_on_the_second_time() {
    let world = start().await;
    let started = Started {
        cookie: String::new(),
        ..world.get("/federation/login").await.started()
    };
    let first = world.finish(&started, json!({})).await;
    first.refused(WrongBrowser);
    let (again, probe) = (
        first.way_out().unwrap(),
        first.header("set-cookie").unwrap(),
    );
    let kept = navigate(&world, "GET", &again, probe.split(';').next().unwrap(), &[]).await;
    assert!(kept.location().starts_with(SHOP));
    let second = world.get(&again).await;
    second.refused(WrongBrowser);
    assert!(second.texts("h1")[0].to_lowercase().contains("cookie"));
}
