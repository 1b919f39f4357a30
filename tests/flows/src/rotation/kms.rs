//! Keys inside a KMS: moving in and out, deletion, and runs that are cut.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use fedbridge_protocol::keys::Ring;
use fedbridge_protocol::text::base64;
use fedbridge_rotate::manual;
use fedbridge_rotate::plan::LEASE;
use fedbridge_shared::log::RotationOutcome::*;

use super::*;

const LAST_USE: i64 = 3600 + LEASE;

/// The app has `signer = "kms"`, and so far a private key.
async fn about_to_move(app: &str) -> World {
    let world = start(Setup::new().set(&format!("apps.{app}.signer"), "kms")).await;
    supply(&world, Rsa::Stranger);
    world
}

fn supply(world: &World, key: Rsa) {
    world.control("kms-supply", json!({"pkcs8": base64(key.der())}));
}

/// `staff`, whose only key is in the KMS.
async fn moved() -> World {
    let world = about_to_move("staff").await;
    manual::revoke(&world.rotator(), &saml("staff"), None)
        .await
        .unwrap();
    supply(&world, Rsa::Provider);
    world
}

fn billing(world: &World) -> BTreeSet<String> {
    let keys = world.control("kms-keys", json!({}));
    let enabled = keys
        .as_array()
        .unwrap()
        .iter()
        .filter(|key| key["key_state"] == "2");
    enabled
        .map(|key| key["key_id"].as_str().unwrap().to_owned())
        .collect()
}

fn held(ring: &Ring) -> BTreeSet<String> {
    let id = |material: &Material| match material {
        Material::Kms { key_id, .. } => Some(key_id.clone()),
        _ => None,
    };
    ring.keys
        .iter()
        .filter_map(|key| id(&key.material))
        .collect()
}

async fn stored(world: &World, secret: &Secret) -> String {
    world.ring(secret).await.to_json().unwrap().to_string()
}

#[tokio::test]
async fn an_app_moves_in_and_out_with_no_failed_sign_in() {
    for is_spki in [false, true] {
        let (world, secret) = (about_to_move("staff").await, saml("staff"));
        world.control(
            "switches",
            json!({"any_certificate": true, "kms_public_key_is_spki": is_spki}),
        );
        let local = world.instance_with("apps.staff.signer", "local");
        for (rotating, is_in_kms) in [(&*world, true), (&local, false)] {
            for (run, seconds) in [0, UNCACHED, 31 * DAY, LAST_USE].into_iter().enumerate() {
                world.advance(seconds);
                assert!(works(&world, &secret).await);
                assert!(!kinds(&turn(rotating, &secret, run == 0).await).contains(&Failed));
                assert!(
                    works(&world, &secret).await && works(&world.another_instance(), &secret).await
                );
            }
            let text = stored(&world, &secret).await;
            assert_eq!(text.contains("private_key"), !is_in_kms);
            assert_eq!(text.contains("kms"), is_in_kms);
            assert_eq!(text.starts_with(r#"{"version":2,"#), is_in_kms);
            assert_eq!(billing(&world).len(), usize::from(is_in_kms));
        }
    }
}

#[tokio::test]
async fn confirm_and_rollback_move_only_to_a_key_that_the_kms_shows() {
    let (world, secret) = (about_to_move("partner").await, saml("partner"));
    turn(&world, &secret, true).await;
    world.wire.block("/kms/");
    assert!(manual::confirm(&world.rotator(), &secret).await.is_err());
    world.wire.mend();
    manual::confirm(&world.rotator(), &secret).await.unwrap();
    assert!(current(&world, &secret).await.is_in_kms());

    manual::rollback(&world.rotator(), &secret).await.unwrap();
    assert_eq!(current(&world, &secret).await, Rsa::Ours.material());
    world.wire.block("/kms/");
    assert!(manual::rollback(&world.rotator(), &secret).await.is_err());
    world.wire.mend();
    manual::rollback(&world.rotator(), &secret).await.unwrap();
    world.control(
        "partner",
        json!({
            "account_type": "ZXT",
            "bp_ids": ["bp-1"],
            "metadata": world.metadata("partner", false).await,
        }),
    );
    assert!(works(&world, &secret).await);
    assert_eq!(world.wire.take("/kms/sign").len(), 2);
}

#[tokio::test]
async fn a_revoked_key_is_deleted_once_no_cache_can_hold_it() {
    let (world, secret) = (moved().await, saml("staff"));
    let first = billing(&world);
    manual::revoke(&world.rotator(), &secret, None)
        .await
        .unwrap();
    assert!(works(&world, &secret).await);
    world.advance(LAST_USE - 1);
    turn(&world, &secret, false).await;
    assert_eq!(billing(&world).len(), 2);
    world.advance(1);
    assert_eq!(kinds(&turn(&world, &secret, false).await), [Done]);
    assert_eq!(billing(&world), held(&world.ring(&secret).await));
    assert!(billing(&world).is_disjoint(&first));
}

#[tokio::test]
async fn a_revocation_holds_while_the_kms_is_down() {
    let (world, secret) = (moved().await, saml("staff"));
    world.wire.block("/kms/");
    let error = manual::revoke(&world.rotator(), &secret, None)
        .await
        .unwrap_err();
    assert!(error.to_string().contains("keys init"), "{error}");
    assert!(world.ring(&secret).await.keys.is_empty());
    world.wire.mend();
    assert!(manual::init(&world.rotator(), &secret).await.unwrap());
    assert!(current(&world, &secret).await.is_in_kms());
}

#[tokio::test]
async fn a_key_that_gets_no_certificate_is_deleted() {
    let (world, secret) = (about_to_move("staff").await, saml("staff"));
    world.wire.block("/kms/sign");
    assert_eq!(kinds(&turn(&world, &secret, true).await), [Failed]);
    assert_eq!(billing(&world).len(), 1);
    world.advance(LAST_USE);
    turn(&world, &secret, false).await;
    assert!(billing(&world).is_empty() && !world.ring(&secret).await.uses_kms());
}

#[tokio::test]
async fn a_rotation_that_keeps_failing_makes_one_key_a_day_and_deletes_each() {
    let (world, secret) = (about_to_move("partner").await, saml("partner"));
    let end = current(&world, &secret)
        .await
        .certificate()
        .unwrap()
        .not_after;
    world.advance(end - world.now() - 80 * DAY);
    world.wire.block("/kms/sign");
    for _ in 0..30 {
        turn(&world, &secret, false).await;
        supply(&world, Rsa::Stranger);
        world.advance(3600);
    }
    assert_eq!(world.wire.take("/kms/create-key").len(), 2);
    assert!(billing(&world).is_empty());
    world.wire.mend();
    world.advance(DAY);
    assert!(kinds(&turn(&world, &secret, false).await).starts_with(&[Done, ActionNeeded]));
}

#[tokio::test]
async fn a_key_that_cannot_be_deleted_holds_no_rotation_up() {
    let (world, secret) = (moved().await, saml("staff"));
    manual::revoke(&world.rotator(), &secret, None)
        .await
        .unwrap();
    world.advance(LAST_USE + 1);
    world.wire.block("/kms/");
    let local = world.instance_with("apps.staff.signer", "local");
    assert!(kinds(&turn(&local, &secret, true).await).contains(&Failed));
    assert!(world.ring(&secret).await.next().is_some());
}

#[tokio::test]
async fn a_ring_without_a_key_is_cleaned_up_too() {
    let (world, secret) = (moved().await, saml("staff"));
    world.wire.block("/kms/sign");
    manual::revoke(&world.rotator(), &secret, None)
        .await
        .unwrap_err();
    world.advance(LAST_USE);
    assert_eq!(
        kinds(&turn(&world, &secret, false).await),
        [Done, Done, Failed]
    );
    assert!(billing(&world).is_empty());
}

/// One rotation from a key in the KMS to another. False if it has fewer calls than `number`.
async fn rotate_with_one_fault(number: usize, fate: Fate) -> bool {
    let (world, secret) = (moved().await, saml("staff"));
    world.control("switches", json!({"kms_short_pages": true}));
    let (first, context) = (
        current(&world, &secret).await,
        format!("call {number}, {fate:?}"),
    );
    let mut calls_left = Some(number);
    for (run, seconds) in [0, DAY, 31 * DAY, DAY].into_iter().enumerate() {
        world.advance(seconds);
        let count = world.wire.doom(calls_left.unwrap_or(usize::MAX), fate);
        tokio::select! {
            _ = turn(&world, &secret, run == 0) => {}
            () = world.wire.cut.notified() => {}
        }
        world.wire.mend();
        let calls = count.load(Ordering::SeqCst);
        let was_hit = calls_left.is_some_and(|left| left < calls);
        calls_left = calls_left.and_then(|left| left.checked_sub(calls));
        for pause in [0, LEASE].into_iter().filter(|_| was_hit) {
            world.advance(pause);
            turn(&world, &secret, run == 0).await;
            assert!(works(&world.another_instance(), &secret).await, "{context}");
        }
    }
    let ring = world.ring(&secret).await;
    assert!(
        ring.keys.len() == 1 && ring.keys[0].material != first && ring.kms.is_empty(),
        "{context}: {ring:?}"
    );
    assert_eq!(billing(&world), held(&ring), "{context}");
    calls_left.is_none()
}

#[tokio::test]
#[ignore = "slow: a long simulation"]
async fn no_cut_leaves_a_key_that_bills() {
    for fate in [Fate::CutBefore, Fate::CutAfter, Fate::AnswerLost] {
        let mut number = 0;
        while rotate_with_one_fault(number, fate).await {
            number += 1;
        }
        assert!(number >= 30);
    }
}

#[tokio::test]
async fn two_runs_at_once_make_one_key() {
    for seed in 1..=8 {
        let (world, secret) = (about_to_move("staff").await, saml("staff"));
        let mut calls = 0;
        world.wire.rule(move |_| {
            calls += 1;
            Fate::Late(calls * seed % 9)
        });
        let other = world.another_instance();
        tokio::join!(turn(&world, &secret, true), turn(&other, &secret, true));
        assert_eq!(billing(&world).len(), 1, "seed {seed}");
        assert_eq!(billing(&world), held(&world.ring(&secret).await));
    }
}

#[tokio::test]
async fn of_two_first_keys_at_once_one_is_kept_and_the_other_deleted() {
    let (world, secret) = (moved().await, saml("staff"));
    world.wire.block("/kms/");
    manual::revoke(&world.rotator(), &secret, None)
        .await
        .unwrap_err();
    assert!(world.ring(&secret).await.kms.ordered.is_empty());
    world.wire.rule(|request| {
        Fate::Late(if request.url.path().contains("/kms/") {
            50
        } else {
            0
        })
    });
    let other = world.another_instance();
    let rotators = (world.rotator(), other.rotator());
    let (one, two) = tokio::join!(
        manual::init(&rotators.0, &secret),
        manual::init(&rotators.1, &secret)
    );
    assert_ne!(one.unwrap(), two.unwrap());
    world.advance(LAST_USE);
    turn(&world, &secret, false).await;
    let ring = world.ring(&secret).await;
    assert_eq!((ring.keys.len(), billing(&world)), (1, held(&ring)));
}

#[tokio::test]
async fn a_key_that_another_run_took_for_an_orphan_is_never_published() {
    let (world, secret) = (about_to_move("staff").await, saml("staff"));
    world.wire.rule(|request| {
        Fate::Late(if request.url.path().ends_with("/sign") {
            1000
        } else {
            0
        })
    });
    let overtake = async {
        while billing(&world).is_empty() {
            tokio::task::yield_now().await;
        }
        world.advance(LEASE);
        turn(&world.another_instance(), &secret, false).await
    };
    tokio::join!(turn(&world, &secret, true), overtake);
    let ring = world.ring(&secret).await;
    assert_eq!((ring.next(), ring.kms.dropped.len()), (None, 1));
}
