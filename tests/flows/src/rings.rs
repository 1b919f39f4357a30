//! The stored format.

use fedbridge_rotate::{Kind, manual, rotate};
use fedbridge_shared::Code;
use fedbridge_shared::keys::{Key, Material, Ring, RingError, Secret, Signer, State};
use fedbridge_shared::runtime::huawei;
use fedbridge_shared::runtime::net::{Outgoing, Retry};
use serde_json::{Value, json};

use crate::rig::*;

/// Writes a version past fedbridge, as a person or a later release would.
async fn put(world: &World, name: &str, value: &str) {
    let (call, url) = (world.call(), format!("{HUAWEI}/v1/project/secrets/fedbridge-{name}/versions"));
    let build = || Ok(Outgoing::new("POST", &url)?.json(&json!({"secret_string": value})));
    huawei::send(&call, "test", &call.huawei_credentials().unwrap(), Retry::Safe, &build).await.unwrap();
}

#[test]
fn rings_of_version_1_open_whole() {
    for name in ["saml-partner", "ticket", "handoff", "meeting", "broker", "iam-admin"] {
        let stored = fixture(&format!("ring-v1/{name}.json"));
        let ring = Ring::parse(&stored).unwrap();
        assert_eq!(
            serde_json::from_str::<Value>(&ring.to_json().unwrap()).unwrap(),
            serde_json::from_str::<Value>(&stored).unwrap()
        );
        assert!(ring.current().is_some() && !format!("{ring:?}").contains("throwaway"));
    }
    let ring = Ring::parse(&fixture("ring-v1/saml-partner.json")).unwrap();
    assert_eq!(ring.keys.iter().filter(|key| Signer::new(&key.material).is_ok()).count(), 3);
}

#[tokio::test]
async fn rings_of_version_1_sign_a_user_in() {
    let world = World::new().await;
    for name in ["saml-partner", "ticket", "handoff"] {
        put(&world, name, &fixture(&format!("ring-v1/{name}.json"))).await;
    }
    let started = world.begin("partner").await;
    let token = jwt(
        &json!({"alg": "HS256"}),
        &world.claims(&started, &json!({})),
        hs256("a-throwaway-handoff-secret-the-current"),
    );
    world.come_back(&started, &[("token", &token)]).await.assertion();
}

#[tokio::test]
async fn a_newer_ring_is_refused_and_never_overwritten() {
    let world = World::new().await;
    put(&world, "ticket", &changed(&fixture("ring-v1/ticket.json"), r#""version": 1"#, r#""version": 2"#)).await;
    let (before, call, secret) = (world.control("secrets", json!({})), world.call(), Secret::Ticket);
    assert!(world.redirect(&world.authn("partner")).await.refused(Code::Misconfigured).contains("version 2"));
    assert!(manual::init(&call, &secret).await.is_err() && manual::revoke(&call, &secret, None).await.is_err());
    assert!(manual::set(&call, &secret, Key::new(State::Current, Material::random(), world.now())).await.is_err());
    assert!(call.replace_ring(&secret, None, &Ring::default()).await.is_err());
    assert_eq!(rotate(&call, &[secret], true).await[0].kind, Kind::Failed);
    assert_eq!(world.control("secrets", json!({})), before);
}

#[test]
fn a_damaged_ring_is_reported_by_field_and_never_by_content() {
    let stored = fixture("ring-v1/handoff.json");
    for (from, to, named) in [
        (r#""state": "current""#, r#""state": "a-throwaway""#, "keys[1].state"),
        (r#""state": "retired""#, r#""state": "current""#, "two current"),
        (r#""by_hand": true"#, r#""by_hand": "a-throwaway""#, "keys[0].by_hand"),
        (r#""by_hand""#, r#""unheard_of""#, "keys[0]"),
        (r#""id""#, "id", "line 5"),
        (r#""version": 1,"#, "", "`version` is missing"),
    ] {
        let message = Ring::parse(&changed(&stored, from, to)).unwrap_err().to_string();
        assert!(message.contains(named) && !message.contains("throwaway"), "{message}");
    }
    assert_eq!(Ring::parse(&format!("{stored}{}", " ".repeat(32 * 1024))), Err(RingError::TooLarge));
    let mut doubled = Ring::parse(&stored).unwrap();
    doubled.keys.push(doubled.keys[0].clone());
    assert!(doubled.to_json().is_err());
}

#[tokio::test]
async fn a_key_that_does_not_match_its_certificate_signs_nothing() {
    let world = World::new().await;
    let mismatched = changed(
        &world.ring(&Secret::Saml("wiki".into())).await.to_json().unwrap(),
        &Rsa::Ours.certificate(),
        &Rsa::Stranger.certificate(),
    );
    put(&world, "saml-wiki", &mismatched).await;
    let answer = world.sign_in(&world.authn("wiki"), json!({})).await;
    assert_eq!(
        answer.refused(Code::Misconfigured),
        "the secret fedbridge-saml-wiki in CSMS: `private_key` does not match `certificate`"
    );
}

#[tokio::test]
async fn in_csms_a_version_that_lost_its_race_is_passed_over() {
    let world = World::new().await;
    let (winner, loser) = (world.ring(&Secret::Ticket).await, fixture("ring-v1/ticket.json"));
    put(&world, "ticket", &winner.to_json().unwrap().replacen('{', r#"{"follows":1,"#, 1)).await;
    put(&world, "ticket", &loser.replacen('{', r#"{"follows":1,"#, 1)).await;
    assert_eq!(world.ring(&Secret::Ticket).await, winner);
    put(&world, "ticket", &loser.replacen('{', r#"{"follows":3,"#, 1)).await;
    assert_eq!(world.ring(&Secret::Ticket).await, Ring::parse(&loser).unwrap());
}
