//! What gateways do to queries, paths and bodies.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::text::{base64, percent};
use fedbridge_shared::host::events::HttpEvent;
use fedbridge_shared::web::{Query, Request};
use serde_json::{Value, json};

use crate::rig::*;

fn lower_case(query: &str) -> String {
    let mut parts = query.split('%');
    let first = parts.next().unwrap().to_owned();
    parts.fold(first, |text, part| {
        format!(
            "{text}%{}{}",
            part.get(..2).unwrap().to_lowercase(),
            part.get(2..).unwrap()
        )
    })
}

/// A signed target whose RelayState is exactly these bytes.
fn with_relay(request: &Authn, raw: &str, lower: bool) -> String {
    let query = format!(
        "{}&RelayState={raw}&SigAlg={}",
        request.unsigned_query(),
        percent(RSA_SHA256)
    );
    request.signed(&if lower { lower_case(&query) } else { query })
}

fn decoded(target: &str, change: impl Fn(String) -> String) -> Request {
    let (path, query) = target.split_once('?').unwrap();
    let pairs = url::form_urlencoded::parse(query.as_bytes())
        .into_owned()
        .map(|(name, value)| (name, change(value)));
    Request {
        method: "GET".into(),
        path: path.into(),
        query: Query::Decoded(pairs.collect()),
        ..Request::default()
    }
}

#[tokio::test]
async fn a_raw_query_is_verified_as_sent_and_in_the_fixed_order() {
    let world = World::new().await;
    for (raw, value) in [
        ("%2fhome%20page", "/home page"),
        ("%2Fhome+page", "/home page"),
        ("a+b%2Bc", "a b+c"),
        ("/%41%2f%2F", "/A//"),
    ] {
        let started = world
            .get(&with_relay(&world.authn("partner"), raw, false))
            .await
            .started();
        assert_eq!(
            world.finish(&started, json!({})).await.form().1["RelayState"],
            value
        );
    }
    let target = with_relay(&world.authn("partner"), "%2f", false);
    world
        .get(&changed(&target, "RelayState=%2f", "RelayState=%2F"))
        .await
        .refused(BadSignature);
    let (path, query) = target.split_once('?').unwrap();
    world
        .get(&format!(
            "{path}?{}&tenant=7",
            query.rsplit('&').collect::<Vec<_>>().join("&")
        ))
        .await
        .started();
}

#[tokio::test]
async fn a_decoded_query_is_verified_under_each_usual_encoding() {
    let world = World::new().await;
    let value = "/a b~*!(é)'+";
    for raw in [
        "%2Fa+b%7E*%21%28%C3%A9%29%27%2B",
        "%2Fa%20b~%2A%21%28%C3%A9%29%27%2B",
        "%2Fa%20b~*!(%C3%A9)'%2B",
        "%2Fa+b%7E*!(%C3%A9)%27%2B",
    ] {
        for lower in [false, true] {
            let started = world
                .send(&decoded(
                    &with_relay(&world.authn("partner"), raw, lower),
                    |value| value,
                ))
                .await
                .started();
            assert_eq!(
                world.finish(&started, json!({})).await.form().1["RelayState"],
                value
            );
        }
    }
    let odd = with_relay(&world.authn("partner"), "%41", false);
    assert!(
        world
            .send(&decoded(&odd, |value| value))
            .await
            .refused(BadSignature)
            .contains("trigger")
    );
    let target = with_relay(&world.authn("partner"), "home", false);
    world
        .send(&decoded(&target, |value| value.replace("home", "away")))
        .await
        .refused(BadSignature);
}

#[tokio::test]
async fn each_reading_of_what_apig_does_yields_the_value_that_was_signed() {
    let world = World::new().await;
    let relay_of = async |request: Request| {
        world
            .finish(&world.send(&request).await.started(), json!({}))
            .await
            .form()
            .1["RelayState"]
            .clone()
    };
    let target = |raw| with_relay(&world.authn("partner"), raw, false);
    assert_eq!(
        relay_of(decoded(&target("a+b"), |value| value.replace(' ', "+"))).await,
        "a b"
    );
    assert_eq!(
        relay_of(decoded(&target("a%2Bb"), |value| value.replace('+', " "))).await,
        "a+b"
    );
    assert_eq!(
        relay_of(decoded(&target("a%20b%2B"), |value| percent(&value).to_string())).await,
        "a b+"
    );
}

#[tokio::test]
async fn a_repeated_parameter_is_refused() {
    let world = World::new().await;
    let request = world.authn("partner").relay("x");
    for name in [
        "SAMLRequest",
        "RelayState",
        "SigAlg",
        "Signature",
        "Relay%53tate",
    ] {
        let target = format!("{}&{name}=x", request.target());
        world.get(&target).await.refused(RepeatedParameter);
        world
            .send(&decoded(&target, |value| value))
            .await
            .refused(RepeatedParameter);
    }
    world
        .post(
            &request.target(),
            "",
            &[("SAMLRequest", &base64(request.enveloped()))],
        )
        .await
        .refused(RepeatedParameter);
    world
        .get(&format!("{}{}", request.target(), "&x=1".repeat(60)))
        .await
        .started();
    world
        .get(&format!("{}{}", request.target(), "&x=1".repeat(61)))
        .await
        .refused(TooLarge);
}

#[tokio::test]
async fn the_stage_and_the_base_path_may_or_may_not_be_in_the_path() {
    let world = Setup::new()
        .set("public_url", "https://sso.test/sso/")
        .start()
        .await;
    for (path, status) in [
        ("/saml", 200),
        ("/sso/saml", 200),
        ("/Prod/saml", 200),
        ("/Prod/sso/saml", 200),
        ("/other/saml", 404),
        ("/ssosaml", 404),
    ] {
        let context = json!({"stage": "Prod", "http": {"method": "GET"}});
        let event = json!({
            "rawPath": format!("{path}/wiki/metadata"),
            "rawQueryString": "",
            "headers": {"host": "evil.test"},
            "requestContext": context,
        });
        let answer = world.send(&HttpEvent::read(event).unwrap().request).await;
        assert_eq!(answer.status, status, "{path}");
        assert_eq!(
            answer.body.contains("https://sso.test/sso/saml/wiki/login"),
            status == 200
        );
    }
}

#[tokio::test]
async fn wrong_methods_large_bodies_and_flows_that_are_off_are_refused() {
    let world = Setup::new().edit("[broker]", "").start().await;
    let answer = world.get("/meeting/signature").await;
    answer.refused(MethodNotAllowed);
    assert_eq!(answer.header("allow"), Some("POST"));
    world
        .request("OPTIONS", "/saml/post", &[], "")
        .await
        .refused(MethodNotAllowed);
    world.get("/federation/login").await.refused(NotFound);
    world
        .request("POST", "/saml/post", &[], vec![b'x'; 256 * 1024])
        .await
        .refused(BadRequest);
    world
        .request("POST", "/saml/post", &[], vec![b'x'; 256 * 1024 + 1])
        .await
        .refused(TooLarge);
}

#[tokio::test]
async fn an_error_page_is_in_the_browsers_language_and_offers_a_new_start() {
    let world = World::new().await;
    let page = world
        .request(
            "GET",
            "/saml/partner/login",
            &[("accept-language", "zh-CN,zh;q=0.9,en;q=0.8")],
            "",
        )
        .await;
    assert!(
        page.body.contains(r#"lang="zh-CN""#)
            && page
                .body
                .contains(r#"<a href="https://sso.test/saml/partner/start">重新开始</a>"#)
    );
    assert!(
        page.body
            .contains(page.log[0]["request_id"].as_str().unwrap())
    );
    let json = world
        .request(
            "GET",
            "/saml/partner/login",
            &[("accept", "application/json")],
            "",
        )
        .await;
    assert_eq!(
        serde_json::from_str::<Value>(&json.body).unwrap()["error"]["code"],
        "bad_request"
    );
}

#[tokio::test]
async fn only_listed_origins_may_call_the_json_routes() {
    let world = World::new().await;
    let preflight = world
        .request("OPTIONS", "/meeting/signature", &[("origin", SHOP)], "")
        .await;
    assert_eq!(
        (
            preflight.status,
            preflight.header("access-control-allow-origin")
        ),
        (204, Some(SHOP))
    );
    for origin in ["https://shop.test.evil.test", "http://shop.test", "null"] {
        world
            .request("OPTIONS", "/meeting/signature", &[("origin", origin)], "")
            .await
            .refused(OriginNotAllowed);
    }
    for (path, origin, allowed) in [
        ("/meeting/token", SHOP, Some(SHOP)),
        ("/meeting/token", "https://evil.test", None),
        ("/saml/post", SHOP, None),
    ] {
        assert_eq!(
            world
                .request("POST", path, &[("origin", origin)], "")
                .await
                .header("access-control-allow-origin"),
            allowed
        );
    }
}
