//! The stored format.

use fedbridge_clouds::huawei::Csms;
use fedbridge_protocol::Code;
use fedbridge_protocol::keys::{Key, Material, Ring, Secret, State};
use fedbridge_rotate::{manual, rotate};
use fedbridge_shared::log::RotationOutcome;
use serde_json::json;

use crate::rig::*;

/// Writes a version past fedbridge, as a person or a later release would.
async fn put(world: &World, name: &str, value: &str) {
    let csms = Csms::new(world.runtime.clients.huawei.clone(), HUAWEI);
    csms.add_version(
        world.rotator().deadline,
        &format!("fedbridge-{name}"),
        value,
    )
    .await
    .unwrap();
}

#[tokio::test]
async fn rings_of_version_1_sign_a_user_in() {
    let world = World::new().await;
    for name in ["saml-partner", "ticket", "handoff"] {
        put(&world, name, &ring_v1(name)).await;
    }
    let started = world.begin("partner").await;
    let token = jwt(
        &json!({"alg": "HS256"}),
        &world.claims(&started, &json!({})),
        hs256("a-throwaway-handoff-secret-the-current"),
    );
    world
        .come_back(&started, &[("token", &token)])
        .await
        .assertion();
}

#[tokio::test]
async fn a_newer_ring_is_refused_and_never_overwritten() {
    let world = World::new().await;
    put(
        &world,
        "ticket",
        &changed(&ring_v1("ticket"), r#""version": 1"#, r#""version": 3"#),
    )
    .await;
    let (before, rotator, secret) = (world.stored_rings(), world.rotator(), Secret::Ticket);
    assert!(
        world
            .redirect(&world.authn("partner"))
            .await
            .refused(Code::Misconfigured)
            .contains("version 3")
    );
    assert!(
        manual::init(&rotator, &secret).await.is_err()
            && manual::revoke(&rotator, &secret, None).await.is_err()
    );
    assert!(
        manual::set(
            &rotator,
            &secret,
            Key::new(State::Current, Material::random(), world.now())
        )
        .await
        .is_err()
    );
    assert!(
        rotator
            .rings
            .replace(rotator.deadline, &secret, None, &Ring::default())
            .await
            .is_err()
    );
    assert_eq!(
        rotate(&rotator, &[secret], true).await[0].outcome,
        RotationOutcome::Failed
    );
    assert_eq!(world.stored_rings(), before);
}

#[tokio::test]
async fn a_key_that_does_not_match_its_certificate_signs_nothing() {
    let world = World::new().await;
    let mismatched = changed(
        &world
            .ring(&Secret::Saml("wiki".into()))
            .await
            .to_json()
            .unwrap(),
        &Rsa::Ours.certificate(),
        &Rsa::Stranger.certificate(),
    );
    put(&world, "saml-wiki", &mismatched).await;
    let answer = world.sign_in(&world.authn("wiki"), json!({})).await;
    let detail = answer.refused(Code::Misconfigured);
    for name in [
        "fedbridge-saml-wiki",
        "CSMS",
        "`private_key`",
        "`certificate`",
    ] {
        assert!(detail.contains(name), "{detail}");
    }
}

#[tokio::test]
async fn in_csms_a_version_that_lost_its_race_is_skipped() {
    let world = World::new().await;
    let (winner, loser) = (world.ring(&Secret::Ticket).await, ring_v1("ticket"));
    put(
        &world,
        "ticket",
        &winner
            .to_json()
            .unwrap()
            .replacen('{', r#"{"follows":1,"#, 1),
    )
    .await;
    put(
        &world,
        "ticket",
        &loser.replacen('{', r#"{"follows":1,"#, 1),
    )
    .await;
    assert_eq!(world.ring(&Secret::Ticket).await, winner);
    put(
        &world,
        "ticket",
        &loser.replacen('{', r#"{"follows":3,"#, 1),
    )
    .await;
    assert_eq!(
        world.ring(&Secret::Ticket).await,
        Ring::parse(&loser).unwrap()
    );
}

#[tokio::test]
async fn a_write_that_shows_late_is_a_success_with_a_warning() {
    for (stale_reads, warnings) in [(2, 0), (20, 1)] {
        let world = World::new().await;
        world.control("switches", json!({"csms_stale_reads": stale_reads}));
        world
            .store(&Secret::Handoff, Material::Text("a new value".into()))
            .await;
        assert_eq!(world.runtime.rings.take_warnings().len(), warnings);
    }
}
