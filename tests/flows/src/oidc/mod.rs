//! OpenID Connect as the source of users.

mod providers;
mod userinfo;

use fedbridge_protocol::Code::*;
use fedbridge_protocol::crypto::sha256;
use fedbridge_protocol::text::{base64, base64url};
use serde_json::{Value, json};

use crate::rig::*;

const DISCOVERY: &str = "https://shop.test/.well-known/openid-configuration";
const TOKEN: &str = "https://shop.test/token";
const USERINFO: &str = "https://shop.test/me";
const JWKS: &str = "https://shop.test/jwks";

fn setup() -> Setup {
    let login = r#"kind = "oidc"
client_id = "bridge""#;
    Setup::new()
        .edit(r#"url = "https://shop.test/sso""#, login)
        .edit("logout_url", "# ")
        .set("bearer.audience", "api")
}

async fn provider(setup: Setup, changes: Value) -> World {
    let world = setup.start().await;
    let endpoints = json!({
        "issuer": SHOP, "authorization_endpoint": "https://shop.test/auth?tenant=1",
        "token_endpoint": TOKEN, "jwks_uri": JWKS,
        "userinfo_endpoint": USERINFO, "end_session_endpoint": "https://shop.test/end",
    });
    world
        .wire
        .serve_json(DISCOVERY, merged(endpoints, &changes));
    world
        .wire
        .serve_json(JWKS, json!({"keys": [Rsa::Provider.jwk("k1")]}));
    world.wire.serve_json(USERINFO, json!({"sub": "alice"}));
    world
}

async fn finish_with(world: &World, started: &Started, id_token: String) -> Answer {
    world
        .wire
        .serve_json(TOKEN, json!({"id_token": id_token, "access_token": "at"}));
    world
        .come_back(started, &[("code", "c"), ("iss", SHOP)])
        .await
}

fn claims(world: &World, started: &Started, changes: &Value) -> Value {
    merged(
        world.claims(
            started,
            &json!({"aud": "bridge", "exp": world.now().0 + DAY}),
        ),
        changes,
    )
}

async fn finish(world: &World, started: &Started, changes: Value) -> Answer {
    finish_with(
        world,
        started,
        Rsa::Provider.jwt("k1", &claims(world, started, &changes)),
    )
    .await
}

#[tokio::test]
async fn the_code_flow_uses_pkce_and_the_client_secret() {
    for (offered, in_header) in [
        (json!(null), true),
        (json!(["client_secret_post", "client_secret_basic"]), true),
        (json!(["client_secret_post"]), false),
    ] {
        let world = provider(
            setup(),
            json!({"token_endpoint_auth_methods_supported": offered}),
        )
        .await;
        let started = world.begin("partner").await;
        for (name, value) in [
            ("tenant", "1"),
            ("response_type", "code"),
            ("client_id", "bridge"),
            ("scope", "openid profile email"),
            ("code_challenge_method", "S256"),
        ] {
            assert_eq!(started.asked[name], value);
        }
        finish(&world, &started, json!({})).await.assertion();
        let exchange = world.wire.take(TOKEN).remove(0);
        let form = query_of(&format!("x:?{}", str::from_utf8(&exchange.body).unwrap()));
        assert_eq!(
            [
                &base64url(sha256(&form["code_verifier"])),
                &form["redirect_uri"]
            ],
            [&started.asked["code_challenge"], &started.back]
        );
        let basic = (
            "authorization",
            format!(
                "Basic {}",
                base64("bridge:the%20oidc%20secret%3A%20a%2Bb%2Fc")
            ),
        );
        assert_eq!(
            (
                exchange.headers.contains(&basic),
                form.contains_key("client_secret")
            ),
            (in_header, !in_header)
        );
    }
}

#[tokio::test]
async fn an_id_token_that_breaks_a_rule_is_refused() {
    let world = provider(setup(), json!({})).await;
    let started = world.begin("partner").await;
    for (change, code) in [
        (json!({"iss": "https://other.test"}), BadToken),
        (json!({"aud": "account"}), BadToken),
        (json!({"azp": "another-client"}), BadToken),
        (json!({"nonce": "other"}), BadToken),
        (json!({"nonce": "-"}), BadToken),
        (json!({"sub": "-"}), BadToken),
        (json!({"exp": world.now().0}), ExpiredToken),
    ] {
        finish(&world, &started, change).await.refused(code);
    }
    let good = claims(&world, &started, &json!({}));
    for token in [
        Rsa::Stranger.jwt("k1", &good),
        jwt(&json!({"alg": "none"}), &good, |_| Vec::new()),
        jwt(
            &json!({"alg": "HS256"}),
            &good,
            hs256("the oidc secret: a+b/c"),
        ),
    ] {
        finish_with(&world, &started, token).await.refused(BadToken);
    }
    world.wire.take("");
    world
        .come_back(&started, &[("code", "c"), ("iss", "https://other.test")])
        .await
        .refused(BadToken);
    world
        .come_back(&started, &[("token", &world.token(&started, &json!({})))])
        .await
        .refused(BadRequest);
    assert!(world.wire.take(TOKEN).is_empty());
    finish(
        &world,
        &started,
        json!({"aud": ["bridge", "account"], "azp": "bridge"}),
    )
    .await
    .assertion();
}

#[tokio::test]
async fn a_new_key_is_fetched_at_once_and_strangers_cannot_make_us_fetch_often() {
    let world = provider(setup(), json!({})).await;
    let bearer = async |key: Rsa, kid: &str| {
        world
            .api_with(
                "/meeting/signature",
                &key.jwt(kid, &world.bearer_claims("meeting", &json!({"aud": "api"}))),
                json!({}),
            )
            .await
    };
    bearer(Rsa::Provider, "k1").await.ok();
    world
        .wire
        .serve_json(JWKS, json!({"keys": [Rsa::Stranger.jwk("k1")]}));
    bearer(Rsa::Stranger, "k1").await.ok();
    bearer(Rsa::Provider, "k1").await.refused(BadToken);
    assert_eq!(world.wire.take(JWKS).len(), 2);
    world.advance(10);
    world
        .wire
        .serve_json(JWKS, json!({"keys": [Rsa::Ours.jwk("k2")]}));
    bearer(Rsa::Ours, "k2").await.ok();
    bearer(Rsa::Provider, "k1").await.refused(BadToken);
    for second in 0..30 {
        bearer(Rsa::Stranger, &format!("unknown-{second}"))
            .await
            .refused(BadToken);
        world.advance(1);
    }
    assert_eq!(world.wire.take(JWKS).len(), 3);
}

#[tokio::test]
async fn a_faulty_provider_gives_a_clear_error() {
    for change in [
        json!({"issuer": "https://other.test"}),
        json!({"token_endpoint": "http://shop.test/token"}),
        json!({"jwks_uri": "-"}),
    ] {
        let world = provider(setup(), change).await;
        world
            .redirect(&world.authn("partner"))
            .await
            .refused(LoginUnavailable);
    }
    let world = provider(setup(), json!({})).await;
    let started = world.begin("partner").await;
    for (status, error, code) in [
        (400, "invalid_grant", BadToken),
        (403, "invalid_grant", BadToken),
        (400, "invalid_request", BadToken),
        (400, "invalid_client", LoginUnavailable),
        (401, "access_denied", LoginUnavailable),
        (401, "invalid_client", LoginUnavailable),
        (500, "x", LoginUnavailable),
        (200, "x", LoginUnavailable),
    ] {
        world.wire.take("");
        world
            .wire
            .serve(TOKEN, move |_| reply(status, &json!({"error": error})));
        world
            .come_back(&started, &[("code", "c")])
            .await
            .refused(code);
        assert_eq!(world.wire.take(TOKEN).len(), 1);
    }
}

#[tokio::test]
async fn every_browser_flow_and_logout_use_the_provider() {
    let world = provider(setup(), json!({})).await;
    assert!(
        finish(
            &world,
            &world.get("/federation/login?agency=ops").await.started(),
            json!({})
        )
        .await
        .location()
        .contains("logintoken=")
    );
    let terminal = format!(
        "/federation/token/authorize?app=staff&port=5000&state=s&code_challenge={}",
        "A".repeat(43)
    );
    assert!(
        finish(&world, &world.get(&terminal).await.started(), json!({}))
            .await
            .form()
            .1["state"]
            .starts_with("confirm.")
    );
    let forced = world
        .redirect(&world.authn("wiki").attribute(r#"ForceAuthn="true""#))
        .await
        .started();
    assert_eq!(
        [&forced.asked["prompt"], &forced.asked["max_age"]],
        ["login", "0"]
    );
    let logout = world
        .redirect(&world.message("wiki", "LogoutRequest", "logout"))
        .await;
    assert!(logout.location().starts_with(
        "https://shop.test/end?client_id=bridge&\
         post_logout_redirect_uri=https%3A%2F%2Fsso.test%2Fsaml%2Fpost&state="
    ));
}

#[tokio::test]
async fn a_strangers_input_gives_no_5xx() {
    let world = provider(
        Setup::new()
            .edit(
                r#"url = "https://shop.test/sso""#,
                "kind = 'oidc'\nclient_id = 'bridge'",
            )
            .edit(
                "[meeting]",
                "[apps.x]\nprofile = 'huawei-partner'\nmetadata = 'huawei.xml'",
            )
            .edit(r#"app_id = "app1""#, "")
            .edit("corp_admin", "# ")
            .edit("provider_admin", "# "),
        json!({}),
    )
    .await;
    let started = world.begin("partner").await;
    for code in ["a\0b", "é", &"x".repeat(16 * 1024 + 1)] {
        world
            .come_back(&started, &[("code", code)])
            .await
            .refused(BadToken);
    }
    world
        .api("/federation/agencies", "console", json!({}), Value::Null)
        .await
        .refused(BadToken);
}

#[tokio::test]
async fn a_passive_request_is_answered_while_the_provider_is_down() {
    let world = provider(setup(), json!({})).await;
    let passive = world.authn("wiki").attribute(r#"IsPassive="true""#);
    let started = world.redirect(&passive).await.started();
    world.wire.block("shop.test");
    world
        .come_back(&started, &[("code", "c")])
        .await
        .declined("NoPassive");
    world
        .another_instance()
        .answered_at_once(&passive)
        .await
        .declined("NoPassive");
}

#[tokio::test]
async fn logout_works_with_cognito_which_returns_no_state() {
    let world = provider(setup().set("login.logout_style", "cognito"), json!({})).await;
    let answer = world
        .redirect(&world.message("wiki", "LogoutRequest", "logout"))
        .await;
    assert_eq!(
        answer.location(),
        "https://shop.test/end?client_id=bridge&logout_uri=https%3A%2F%2Fsso.test%2Fsaml%2Fpost"
    );
    let cookie = answer
        .header("set-cookie")
        .unwrap()
        .split(';')
        .next()
        .unwrap();
    let back = async |cookie: &str| {
        world
            .request("GET", "/saml/post", &[("cookie", cookie)], "")
            .await
    };
    back("").await.refused(BadRequest);
    back(&changed(cookie, "=", "=x"))
        .await
        .refused(WrongBrowser);
    let last = back(cookie).await;
    assert_eq!(last.log[0]["event"], "logout");
    assert!(
        last.header("set-cookie")
            .unwrap()
            .starts_with("__Host-fb-state=;")
    );
}

#[tokio::test]
async fn a_provider_without_logout_gives_metadata_without_it() {
    for (changes, is_offered) in [
        (json!({}), true),
        (json!({"end_session_endpoint": "-"}), false),
    ] {
        let metadata = provider(setup(), changes)
            .await
            .get("/saml/wiki/metadata")
            .await;
        assert_eq!(
            metadata.ok().body.contains("SingleLogoutService"),
            is_offered
        );
    }
}
