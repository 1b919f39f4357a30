//! An error page's button repeats the same sign-in, and never leads back to the same page.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::text::percent;
use serde_json::json;

use crate::rig::*;

const ECS: &str = "https%3A%2F%2Fhuawei.test%2Fconsole%2Fecs%3Fa%3D1%26b%3D2";

fn cookie_of(answer: &Answer) -> &str {
    let header = answer.header("set-cookie").unwrap_or_default();
    header.split(';').next().unwrap()
}

/// Follows one of our links to the site, by way of Huawei if it leads there.
async fn follow(world: &World, link: &str) -> Started {
    let answer = world.get(link).await;
    if !answer.location().starts_with(HUAWEI) {
        return answer.started();
    }
    back_from_huawei(world, &answer, cookie_of(&answer))
        .await
        .started()
}

async fn back_from_huawei(world: &World, start: &Answer, cookie: &str) -> Answer {
    let request = http::Request::get(start.location())
        .body(Vec::new())
        .unwrap();
    let redirect = world.huawei.handle(request);
    let login = redirect.headers()["location"].to_str().unwrap();
    world.request("GET", login, &[("cookie", cookie)], "").await
}

fn links() -> [String; 5] {
    [
        format!("{URL}/saml/partner/start?first_login=true&service={ECS}"),
        format!("{URL}/saml/staff/start?service={ECS}"),
        format!("{URL}/saml/wiki/start?service=https%3A%2F%2Fwiki.test%2Fa"),
        format!("{URL}/federation/login?service={ECS}&agency=ops"),
        format!(
            "{URL}/federation/token/authorize?app=staff&port=5000&state=a%26b&code_challenge={}",
            "A".repeat(43)
        ),
    ]
}

#[tokio::test]
async fn it_is_the_same_link_after_a_cancel_a_lost_cookie_or_a_long_wait() {
    let world = World::new().await;
    for link in links() {
        let started = follow(&world, &link).await;
        let cancelled = world
            .come_back(&started, &[("error", "access_denied")])
            .await;
        let no_cookie = Started {
            cookie: String::new(),
            ..started.clone()
        };
        let elsewhere = world.finish(&no_cookie, json!({})).await;
        world.advance(86_400);
        let late = world.finish(&no_cookie, json!({})).await;
        for (page, code) in [
            (cancelled, LoginDeclined),
            (elsewhere, WrongBrowser),
            (late, ExpiredTicket),
        ] {
            page.refused(code);
            let probe = if code == WrongBrowser {
                "&cookies=check"
            } else {
                ""
            };
            assert_eq!(page.way_out(), Some(format!("{link}{probe}")), "{code:?}");
        }
    }
}

#[tokio::test]
async fn a_portal_that_was_left_open_keeps_the_service_and_the_choice() {
    let world = World::new().await;
    let link = format!("{URL}/federation/login?service={ECS}");
    let mut started = follow(&world, &link).await;
    started.state = world.finish(&started, json!({})).await.form().1["state"].clone();
    world.advance(300);
    let page = world.come_back(&started, &[("agency", "ops")]).await;
    page.refused(ExpiredTicket);
    assert_eq!(page.way_out(), Some(format!("{link}&agency=ops")));
    assert!(!page.body.contains("alice"));
}

#[tokio::test]
async fn a_refused_user_is_named_and_the_site_is_made_to_ask_again() {
    let world = Setup::new()
        .set("apps.partner.groups", "staff")
        .start()
        .await;
    let user = json!({"sub": "10042", "email": "<b>@shop.test", "groups": []});
    for link in links().map(|link| link.replace("&agency=ops", "")) {
        let started = follow(&world, &link).await;
        assert_eq!(started.asked.get("prompt"), None);
        let page = world.finish(&started, user.clone()).await;
        page.refused(NotPermitted);
        assert!(
            page.body.contains("&#60;b&#62;@shop.test (10042)"),
            "{link}"
        );
        assert!(!page.log[0].to_string().contains("@shop.test"));
        assert!(!page.links().contains(&link));
        let other = page.way_out().unwrap();
        assert_eq!(other, format!("{link}&prompt=login"));
        let started = follow(&world, &other).await;
        assert_eq!(started.asked["prompt"], "login");
        world.finish(&started, json!({})).await.ok();
    }
}

#[tokio::test]
async fn a_missing_second_factor_is_told_from_missing_access() {
    let world = Setup::new()
        .set("apps.staff.require_acr", "mfa")
        .start()
        .await;
    let started = follow(&world, "/saml/staff/start").await;
    let page = world.finish(&started, json!({})).await;
    page.refused(NotPermitted);
    let started = follow(&world, "/saml/staff/start").await;
    let outsider = json!({"acr": "mfa", "groups": []});
    let no_access = world.finish(&started, outsider).await;
    no_access.refused(NotPermitted);
    assert_ne!(page.texts("p"), no_access.texts("p"));
    let asked = follow(&world, &page.way_out().unwrap()).await.asked;
    assert_eq!((&*asked["prompt"], &*asked["acr_values"]), ("login", "mfa"));
}

#[tokio::test]
async fn what_was_refused_is_left_out_of_the_link() {
    let world = World::new().await;
    let evil = percent("https://evil.test/\"><script>");
    for (asked, code, kept) in [
        (
            format!("/saml/partner/start?first_login=1&service={evil}&x=evil"),
            BadService,
            "/saml/partner/start?first_login=true".to_owned(),
        ),
        (
            format!("/saml/partner/start?first_login=evil&service={ECS}"),
            BadRequest,
            format!("/saml/partner/start?service={ECS}"),
        ),
        (
            format!("/saml/wiki/start?service={evil}"),
            BadService,
            "/saml/wiki/start".into(),
        ),
        (
            format!("/federation/login?agency=ops&service={evil}"),
            BadService,
            "/federation/login?agency=ops".into(),
        ),
        (
            format!("/federation/login?agency={}", "evil".repeat(17)),
            BadRequest,
            "/federation/login?choose=1".into(),
        ),
    ] {
        let page = world.get(&asked).await;
        page.refused(code);
        assert!(!page.body.contains("evil"));
        assert_eq!(page.way_out(), Some(format!("{URL}{kept}")));
        world.get(&kept).await.location();
    }

    let started = follow(
        &world,
        &format!("/federation/login?agency=root&service={ECS}"),
    )
    .await;
    let page = world.finish(&started, json!({})).await;
    page.refused(AgencyNotPermitted);
    assert_eq!(
        page.way_out(),
        Some(format!("{URL}/federation/login?service={ECS}&choose=1"))
    );
}

#[tokio::test]
async fn the_cookie_that_waits_for_huawei_is_checked_like_a_link() {
    let world = World::new().await;
    let start = world.get(&links()[0]).await;
    let own = cookie_of(&start);
    for (cookie, query) in [
        (own.to_owned(), format!("?first_login=true&service={ECS}")),
        (
            changed(own, "huawei.test", "evil.test"),
            "?first_login=true".into(),
        ),
        (changed(own, "__Host-", ""), String::new()),
        (changed(own, "partner", "staff"), String::new()),
    ] {
        let link = Some(format!("{URL}/saml/partner/start{query}"));
        let started = back_from_huawei(&world, &start, &cookie).await.started();
        let page = world
            .come_back(&started, &[("error", "access_denied")])
            .await;
        assert_eq!(page.way_out(), link);
        let page = world
            .request("GET", "/saml/partner/login", &[("cookie", &cookie)], "")
            .await;
        assert_eq!(page.way_out(), link);
    }

    let plain = "/saml/partner/start";
    assert_eq!(world.get(plain).await.header("set-cookie"), None);
    let cleared = world.request("GET", plain, &[("cookie", own)], "").await;
    assert!(cleared.header("set-cookie").unwrap().ends_with("Max-Age=0"));

    // A browser would drop the whole of a longer cookie.
    let long = world
        .get(&format!("{}{}", links()[0], "%2F".repeat(1500)))
        .await;
    assert!(cookie_of(long.ok()).ends_with("=first_login=true"));
}

#[tokio::test]
async fn there_is_no_button_where_it_could_not_help() {
    for allows_start in [true, false] {
        let world = Setup::new()
            .set("apps.staff.start", &allows_start.to_string())
            .start()
            .await;
        let started = world.begin("staff").await;
        let page = world
            .come_back(&started, &[("error", "access_denied")])
            .await;
        assert_eq!(page.body.contains("/start"), allows_start);
        // With no link to offer, a second paragraph says where to go.
        assert_eq!(page.texts("p").len(), 1 + usize::from(!allows_start));

        let page = world.finish(&started, json!({"iss": "another"})).await;
        page.refused(BadToken);
        assert!(!page.body.contains("/start"));
        assert_eq!(page.way_out().unwrap(), "https://shop.test/");

        let page = world.get("/saml/wiki/logout").await;
        assert!(!page.body.contains("/start"));
        let login = world.get("/saml/wiki/login").await;
        assert_eq!(page.status, login.status);
        assert_ne!(page.texts("h1"), login.texts("h1"));
    }
}

#[tokio::test]
async fn a_link_after_huaweis_rejection_keeps_the_agency() {
    let world = World::new().await;
    let link = &links()[3];
    let console = world.finish(&follow(&world, link).await, json!({})).await;
    let page = world
        .get(&query_of(console.location())["idp_login_url"])
        .await;
    assert_eq!(
        page.links()[..2],
        [link.clone(), changed(link, "&agency=ops", "&choose=1")]
    );
}

#[tokio::test]
async fn a_boolean_in_a_link_may_be_spelt_as_any_language_prints_it() {
    let world = World::new().await;
    for (spellings, is_true) in [
        (["True", "TRUE", "1", "yes", "on", "true+"], true),
        (["False", "FALSE", "0", "no", "off", "%20false"], false),
    ] {
        for value in spellings {
            let start = world
                .get(&format!("/saml/partner/start?first_login={value}"))
                .await;
            assert_eq!(
                query_of(start.location())["isFirstLogin"],
                is_true.to_string()
            );
            let login = world.get(&format!("/federation/login?retry={value}")).await;
            assert_eq!(login.status, if is_true { 200 } else { 302 });
        }
    }
    assert_eq!(world.get("/federation/login?retry").await.status, 200);
}
