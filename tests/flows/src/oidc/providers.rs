//! Providers that depart from the usual.

use fedbridge_clouds::http::HttpResponse;
use fedbridge_protocol::Code::*;
use fedbridge_protocol::limits::{FETCHED_JWT_BYTES, JWT_BYTES};
use serde_json::json;

use super::{DISCOVERY, JWKS, TOKEN, finish, provider, setup};
use crate::rig::*;

const ELSEWHERE: &str = "https://shop.test/policy/.well-known/openid-configuration";

fn document() -> serde_json::Value {
    json!({
        "issuer": SHOP,
        "authorization_endpoint": SHOP,
        "token_endpoint": TOKEN,
        "jwks_uri": JWKS,
    })
}

fn moved(location: &'static str) -> HttpResponse {
    let mut response = reply(301, &json!({}));
    response
        .headers
        .insert("location", location.parse().unwrap());
    response
}

#[tokio::test]
async fn discovery_may_be_elsewhere_and_must_still_name_the_issuer() {
    let world = provider(setup().set("login.discovery_url", ELSEWHERE), json!({})).await;
    world.wire.block(DISCOVERY);
    world.wire.serve_json(
        ELSEWHERE,
        merged(document(), &json!({"issuer": "https://shop.test/policy"})),
    );
    world
        .get("/saml/wiki/start")
        .await
        .refused(LoginUnavailable);
    world.advance(10);
    world.wire.serve_json(ELSEWHERE, document());
    finish(&world, &world.begin("wiki").await, json!({}))
        .await
        .assertion();
}

#[tokio::test]
async fn a_public_document_is_followed_on_its_own_origin_alone() {
    for (from, to, is_followed) in [
        (DISCOVERY, "/policy/.well-known/openid-configuration", true),
        (DISCOVERY, "https://other.test/policy", false),
        (DISCOVERY, "https://shop.test:8443/policy", false),
        (DISCOVERY, "http://shop.test/policy", false),
        (DISCOVERY, DISCOVERY, false),
        (JWKS, "keys", true),
        (JWKS, "//other.test/keys", false),
        (TOKEN, "/token2", false),
    ] {
        let world = provider(setup(), json!({})).await;
        world.wire.serve_json(ELSEWHERE, document());
        world.wire.serve_json(
            "https://shop.test/keys",
            json!({"keys": [Rsa::Provider.jwk("k1")]}),
        );
        world.wire.serve(from, move |_| moved(to));
        let mut answer = world.get("/saml/wiki/start").await;
        if answer.status < 400 && from == TOKEN {
            answer = world.come_back(&answer.started(), &[("code", "c")]).await;
        } else if answer.status < 400 {
            answer = finish(&world, &answer.started(), json!({})).await;
        }
        assert_eq!(answer.status, if is_followed { 200 } else { 502 }, "{to}");
    }
}

#[tokio::test]
async fn an_id_token_may_be_far_larger_than_one_that_a_browser_brings() {
    let world = provider(setup(), json!({})).await;
    let with = |bytes: usize| json!({"permissions": "p".repeat(bytes)});
    let started = world.begin("wiki").await;
    finish(&world, &started, with(FETCHED_JWT_BYTES))
        .await
        .refused(TooLarge);
    finish(&world, &started, with(8 * JWT_BYTES))
        .await
        .assertion();
}

#[tokio::test]
async fn the_log_says_what_shape_an_unreadable_claim_of_groups_has() {
    let world = provider(setup(), json!({})).await;
    let answer = finish(
        &world,
        &world.begin("wiki").await,
        json!({"groups": [{"name": "staff"}]}),
    )
    .await;
    assert!(
        answer
            .refused(NotPermitted)
            .contains("holds objects with the fields \"name\"")
    );
}

#[tokio::test]
async fn a_part_of_discovery_that_is_not_used_does_not_matter() {
    for odd in [
        json!(""),
        json!("/end"),
        json!("http://shop.test/end"),
        json!(false),
    ] {
        let changes = json!({
            "end_session_endpoint": odd,
            "userinfo_endpoint": odd,
            "token_endpoint_auth_methods_supported": odd,
        });
        let world = provider(setup(), changes).await;
        finish(&world, &world.begin("wiki").await, json!({}))
            .await
            .assertion();
    }
    let world = provider(
        setup(),
        json!({"end_session_endpoint": "http://shop.test/end"}),
    )
    .await;
    let answer = world
        .redirect(&world.message("wiki", "LogoutRequest", "logout"))
        .await;
    assert!(
        answer
            .refused(LoginUnavailable)
            .contains("end_session_endpoint")
    );
}

#[tokio::test]
async fn the_providers_reason_is_logged_without_what_we_sent() {
    let world = provider(setup().set("login.client_auth", "post"), json!({})).await;
    world.wire.serve(TOKEN, |request| {
        let sent = str::from_utf8(&request.body)
            .unwrap()
            .rsplit('&')
            .next()
            .unwrap();
        let words = format!(
            "AADSTS7000222: The keys are expired.\r\n\u{1b}{sent} {}",
            "long ".repeat(500)
        );
        reply(
            401,
            &json!({"error": "invalid_client", "error_description": words}),
        )
    });
    let answer = world
        .come_back(&world.begin("wiki").await, &[("code", "a-code-1")])
        .await;
    let detail = answer.refused(LoginUnavailable);
    assert!(
        detail.contains("AADSTS7000222: The keys are expired. … long") && detail.len() < 400,
        "{detail}"
    );
}

#[tokio::test]
async fn a_provider_without_a_signing_key_is_told_so() {
    for (published, code) in [
        (json!({}), LoginUnavailable),
        (json!({"keys": []}), BadToken),
    ] {
        let world = provider(setup(), json!({})).await;
        world.wire.serve_json(JWKS, published);
        assert!(
            finish(&world, &world.begin("wiki").await, json!({}))
                .await
                .refused(code)
                .contains("no signing key")
        );
    }
}

#[tokio::test]
async fn only_google_is_asked_for_another_account_by_select_account() {
    for (issuer, prompt) in [
        ("https://accounts.google.com", "select_account"),
        (SHOP, "login"),
    ] {
        let setup = setup()
            .set("login.issuer", issuer)
            .set("login.discovery_url", DISCOVERY);
        let world = provider(setup, json!({"issuer": issuer})).await;
        assert_eq!(
            world
                .get("/saml/wiki/start?prompt=login")
                .await
                .started()
                .asked["prompt"],
            prompt
        );
    }
}
