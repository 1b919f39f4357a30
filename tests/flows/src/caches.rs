//! The cache of secrets: when it asks the store, and what it does when the store is down.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::keys::{Material, Secret};
use fedbridge_rotate::{manual, rotate};
use serde_json::json;

use crate::rig::*;

fn fetched(world: &World) -> Vec<String> {
    let calls = world.wire.take("/secrets/");
    let mut names: Vec<_> = calls
        .iter()
        .map(|call| {
            call.url
                .path()
                .split('/')
                .nth(4)
                .unwrap()
                .trim_start_matches("fedbridge-")
                .to_owned()
        })
        .collect();
    names.sort();
    names
}

#[tokio::test]
async fn a_route_fetches_only_its_own_secrets_and_keeps_them_five_minutes() {
    let world = World::new().await;
    let started = world.begin("partner").await;
    assert_eq!(fetched(&world), ["ticket"]);
    let acs = world.another_instance();
    acs.finish(&started, json!({})).await.assertion();
    assert_eq!(fetched(&world), ["handoff", "saml-partner", "ticket"]);
    world.advance(299);
    acs.finish(&world.begin("partner").await, json!({}))
        .await
        .assertion();
    assert!(world.wire.take("").is_empty());
    world.advance(1);
    world.begin("partner").await;
    assert_eq!(fetched(&world), ["ticket"]);
}

#[tokio::test]
async fn a_request_that_has_no_time_left_does_not_fail_the_next() {
    let world = World::new().await;
    assert_eq!(world.get_too_late("/saml/staff/start").await, 503);
    world.get("/saml/staff/start").await.started();
}

#[tokio::test]
async fn an_unknown_key_is_fetched_once_and_at_a_bounded_rate() {
    let world = World::new().await;
    world
        .sign_in(&world.authn("partner"), json!({}))
        .await
        .assertion();
    manual::revoke(&world.rotator(), &Secret::Ticket, None)
        .await
        .unwrap();
    let started = world.another_instance().begin("partner").await;
    world.finish(&started, json!({})).await.assertion();
    world.wire.take("");
    for second in 0..=20 {
        world
            .finish(
                &Started {
                    state: format!("login.partner.{second}.x"),
                    ..started.clone()
                },
                json!({}),
            )
            .await
            .refused(BadTicket);
        world.advance(1);
    }
    assert_eq!(fetched(&world), ["ticket", "ticket"]);
}

#[tokio::test]
async fn with_the_store_down_the_cache_serves_for_an_hour_and_warns() {
    let world = World::new().await;
    let sign = async || {
        world
            .api("/meeting/signature", "meeting", json!({}), json!({}))
            .await
    };
    assert!(sign().await.ok().warnings().is_empty());
    let fetched_at = world.now();
    world.wire.block("/secrets/");
    world.advance(3590);
    assert!(sign().await.ok().warnings()[0].contains("cached"));
    world.wire.take("");
    sign().await.ok();
    assert!(world.wire.take("").is_empty());
    world.advance(3600 - (world.now() - fetched_at));
    sign().await.refused(SecretStoreUnavailable);
    world.wire.mend();
    world.advance(2);
    sign().await.ok();
}

#[tokio::test]
async fn a_revoked_secret_stops_working_when_the_cache_ends() {
    let world = World::new().await;
    let sign = async || {
        world
            .api("/meeting/signature", "meeting", json!({}), json!({}))
            .await
    };
    sign().await.ok();
    manual::revoke(&world.rotator(), &Secret::Handoff, None)
        .await
        .unwrap();
    world.advance(300);
    assert!(
        sign()
            .await
            .refused(SecretMissing)
            .contains("fedbridge keys set handoff")
    );
    world.wire.block("/secrets/");
    world.advance(60);
    sign().await.refused(SecretMissing);
}

#[tokio::test]
async fn requests_that_come_during_a_fetch_wait_for_it() {
    for is_revoked in [false, true] {
        let world = World::new().await;
        let sign = async || {
            let answer = world.api("/meeting/signature", "meeting", json!({}), json!({}));
            answer.await.status == 200
        };
        assert!(sign().await);
        if is_revoked {
            manual::revoke(&world.rotator(), &Secret::Handoff, None)
                .await
                .unwrap();
        }
        world.advance(300);
        world.wire.rule(|_| Fate::Late(20));
        let granted: [bool; 4] = tokio::join!(sign(), sign(), sign(), sign()).into();
        assert_eq!(granted, [!is_revoked; 4]);
    }
}

#[tokio::test]
async fn the_former_handoff_secret_is_good_for_the_overlap_only() {
    let world = Setup::new()
        .set("rotation.handoff_overlap_seconds", "100")
        .start()
        .await;
    let sign = async |secret: &str| {
        world
            .api_with(
                "/meeting/signature",
                &jwt(
                    &json!({"alg": "HS256"}),
                    &world.bearer_claims("meeting", &json!({})),
                    hs256(secret),
                ),
                json!({}),
            )
            .await
    };
    let new = "the second handoff secret of the world";
    sign(HANDOFF).await.ok();
    world
        .store(&Secret::Handoff, Material::Text(new.into()))
        .await;
    sign(new).await.ok();
    world.advance(99);
    sign(HANDOFF).await.ok();
    world.advance(1);
    sign(HANDOFF).await.refused(BadToken);

    // `keys set` refuses such a secret; this one was put in the store by other means.
    world
        .store(&Secret::Handoff, Material::Text("short".into()))
        .await;
    world.advance(300);
    sign("short").await.refused(BadToken);
}

#[tokio::test]
async fn a_signing_ring_with_a_next_key_is_cached_ten_seconds() {
    let (world, secret) = (World::new().await, [Secret::Saml("partner".into())]);
    manual::import(&world.rotator(), &secret[0], Rsa::Stranger.material())
        .await
        .unwrap();
    rotate(&world.rotator(), &secret, false).await;
    for (seconds, fetches) in [(0, 1), (9, 0), (1, 1)] {
        world.wire.take("");
        world.advance(seconds);
        world.get("/saml/partner/metadata").await.ok();
        assert_eq!(fetched(&world).len(), fetches);
    }
}
