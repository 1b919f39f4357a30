//! The page that asks where to sign in.

use fedbridge_protocol::saml;
use serde_json::json;

use super::rig::*;
use crate::rig::*;

fn three() -> Setup {
    let guests = GUESTS.replace("visitors", "staff") + "label = 'Guests <b>'\n";
    with(&format!("{guests}[sources.chat]\n{}", FEISHU.lines()))
}

fn offered(page: &Answer) -> Vec<String> {
    let links = page.ok().links().into_iter();
    links
        .filter_map(|link| query_of(&link).remove("source"))
        .collect()
}

#[tokio::test]
async fn it_offers_the_sources_that_could_lead_in_and_is_skipped_for_one() {
    let rules = "[broker]\nagencies = { ops = ['ops'], root = ['*'] }";
    let world = three().edit("[broker]", rules).start().await;
    let page = world.get("/saml/wiki/start").await;
    assert_eq!(offered(&page), ["login", "chat", "guests"]);
    assert!(
        [">shop.test<", ">Feishu<", ">Guests &#60;b&#62;<"]
            .iter()
            .all(|label| page.body.contains(label))
    );
    assert!(page.header("set-cookie").is_none());
    let chinese = world
        .request("GET", "/saml/wiki/start", &[("accept-language", "zh")], "")
        .await;
    assert!(chinese.body.contains(">飞书<"));
    assert_eq!(
        offered(&world.get("/saml/wiki/start?source=nobody").await).len(),
        3
    );
    assert_eq!(
        offered(&world.get("/federation/login").await),
        ["login", "chat"]
    );
    for link in [
        "/federation/login?agency=root".into(),
        world.authn("partner").target(),
    ] {
        assert!(world.get(&link).await.location().starts_with(SHOP));
    }
    let strict = world.instance_with("apps.wiki.require_acr", "mfa");
    assert!(
        strict
            .get("/saml/wiki/start")
            .await
            .location()
            .starts_with(SHOP)
    );
    let forced = world.authn("wiki").attribute("ForceAuthn=\"true\"");
    assert_eq!(offered(&world.redirect(&forced).await), ["login", "guests"]);
    let passive = world.authn("wiki").attribute("IsPassive=\"true\"");
    assert_eq!(
        world.redirect(&passive).await.started().asked["prompt"],
        "none"
    );
}

#[tokio::test]
async fn a_terminal_is_offered_the_sources_that_could_take_its_agency() {
    let rules = "[broker]\ncredentials = true\nagencies = { ops = ['ops'] }";
    let world = three().edit("[broker]", rules).start().await;
    let link = format!(
        "/federation/credentials/authorize?agency=ops&port=5000&state=s&code_challenge={}",
        "A".repeat(43)
    );
    assert_eq!(offered(&world.get(&link).await), ["login", "chat"]);
}

#[tokio::test]
async fn with_one_source_the_parameter_means_nothing() {
    let world = World::new().await;
    let started = world
        .get("/saml/wiki/start?source=newsletter&source=2")
        .await
        .started();
    world
        .come_back(
            &started,
            &[
                ("token", &world.token(&started, &json!({}))),
                ("source", "x"),
            ],
        )
        .await
        .assertion();
}

#[tokio::test]
async fn a_signed_request_survives_the_page_in_either_binding() {
    let world = three().start().await;
    let request = world.authn("wiki").relay("a b&c=\"<é>");
    let link = world.redirect(&request).await.links().remove(2);
    let answer = world
        .finish_as_guest(&world.get(&link).await.started(), json!({}))
        .await;
    answer.assertion();
    assert_eq!(answer.form().1["RelayState"], "a b&c=\"<é>");

    let request = world.authn("wiki");
    let (action, fields) = world.post_xml(&request, &request.enveloped()).await.form();
    let form = [
        ("SAMLRequest", fields["SAMLRequest"].as_str()),
        ("source", "guests"),
    ];
    world
        .finish_as_guest(&world.post(&action, "", &form).await.started(), json!({}))
        .await
        .assertion();
}

#[tokio::test]
async fn a_partners_link_keeps_its_source_through_huawei() {
    let world = three().set("apps.partner.groups", "staff").start().await;
    let link = world.get("/saml/partner/start?source=guests").await;
    let cookie = link
        .header("set-cookie")
        .unwrap()
        .split(';')
        .next()
        .unwrap();
    let target = world.authn("partner").target();
    assert_eq!(offered(&world.get(&target).await).len(), 3);
    assert!(
        world
            .request("GET", &target, &[("cookie", cookie)], "")
            .await
            .location()
            .starts_with(OTHER)
    );
}

#[tokio::test]
async fn the_portal_keeps_a_user_with_their_own_source() {
    let rule = "[broker]\nagencies = {}\n[access.a]\ngroups = 'staff'\nagencies = \
                'ops'\nrequire_acr = 'mfa'";
    let setup = three()
        .edit("[broker]", rule)
        .set("apps.wiki.label", "Wiki");
    let world = setup
        .edit(
            "[sources.guests]",
            "[sources.guests]\nclaims = { acr = 'acr' }",
        )
        .start()
        .await;
    let started = world.get("/federation/login?source=guests").await.started();
    let page = world.finish_as_guest(&started, json!({})).await;
    assert!(
        page.links()
            .contains(&format!("{URL}/saml/wiki/start?source=guests"))
    );
    let portal = Started {
        state: page.form().1["state"].clone(),
        ..started
    };
    let again = world.come_back(&portal, &[("agency", "ops")]).await;
    assert!(again.location().starts_with(OTHER));
    assert!(
        world
            .finish_as_guest(&again.started(), json!({"acr": "mfa"}))
            .await
            .location()
            .starts_with(HUAWEI)
    );
}

#[tokio::test]
async fn a_logout_is_called_partial_where_the_user_may_have_come_from_another_source() {
    for (setup, is_partial) in [(with(GUESTS), false), (three(), true)] {
        let world = setup.start().await;
        let started = world
            .redirect(&world.message("wiki", "LogoutRequest", "logout"))
            .await
            .started();
        let answer = world.come_back(&started, &[]).await;
        let response = saml::unpack(&query_of(answer.location())["SAMLResponse"]).unwrap();
        let codes = response
            .descendants()
            .filter_map(|element| element.attribute("Value"));
        let names: Vec<_> = codes.map(|uri| uri.rsplit(':').next().unwrap()).collect();
        assert_eq!(
            names,
            ["Success", "PartialLogout"][..=usize::from(is_partial)]
        );
    }
}

#[tokio::test]
async fn a_provider_that_is_down_stops_no_logout_of_another_sources_user() {
    for (groups, status) in [("*", 502), ("*,visitors", 302)] {
        let world = with(GUESTS)
            .edit(
                &format!("url = \"{SHOP}/sso\""),
                "kind = 'oidc'\nclient_id = 'c'",
            )
            .set("apps.wiki.groups", groups)
            .set("bearer.issuer", SHOP)
            .edit("logout_url = \"https://shop.test/logout\"", "")
            .start()
            .await;
        let discovery = format!("{SHOP}/.well-known/openid-configuration");
        world.wire.serve(&discovery, |_| reply(500, &json!({})));
        let logout = world.message("wiki", "LogoutRequest", "logout");
        assert_eq!(world.redirect(&logout).await.status, status);
    }
}
