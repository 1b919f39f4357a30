//! Every outside call of every rotation, cut before it, after it, or with its answer lost; and two runs at once.

use std::sync::atomic::Ordering;

use fedbridge_rotate::manual;
use fedbridge_rotate::plan::LEASE;

use super::*;

/// The runs of one whole rotation, by the seconds before each. The first is forced.
const RUNS: [i64; 4] = [0, DAY, 15 * DAY, 31 * DAY];

/// A world in which the secret is about to turn. A signing key is made beforehand, to keep the test quick, except where
/// the making itself is under test.
async fn prepare(secret: &Secret) -> World {
    let world = start(
        Setup::new()
            .set("apps.wiki.polls_metadata", "true")
            .set("rotation.ticket_days", "400")
            .set("rotation.grant_days", "400"),
    )
    .await;
    if [saml("staff"), saml("partner")].contains(secret) {
        manual::import(&world.rotator(), secret, Rsa::Stranger.material())
            .await
            .unwrap();
    }
    world
}

/// False if the rotation has fewer calls than `number`.
async fn rotate_with_one_fault(secret: &Secret, number: usize, fate: Fate) -> bool {
    let world = prepare(secret).await;
    let (first, context) = (
        current(&world, secret).await,
        format!("{secret}, call {number}, {fate:?}"),
    );
    let (mut calls_left, mut reported) = (Some(number), Vec::new());
    for (run, seconds) in RUNS.into_iter().enumerate() {
        world.advance(seconds);
        let (count, instance) = (
            world.wire.doom(calls_left.unwrap_or(usize::MAX), fate),
            world.another_instance(),
        );
        tokio::select! {
            entries = turn(&instance, secret, run == 0) => reported.extend(entries),
            () = world.wire.cut.notified() => {}
        }
        world.wire.mend();
        let was_hit = calls_left.is_some_and(|left| left < count.load(Ordering::SeqCst));
        calls_left = calls_left.and_then(|left| left.checked_sub(count.load(Ordering::SeqCst)));
        // The platform retries at once, while the dead run's intent still stands; later its lease is over.
        for pause in [0, LEASE].into_iter().filter(|_| was_hit) {
            world.advance(pause);
            let force = run == 0 && current(&world, secret).await == first;
            reported.extend(turn(&world.another_instance(), secret, force).await);
            assert!(works(&world.another_instance(), secret).await, "{context}");
        }
    }
    check_end(&world, secret, &first, &reported, &context).await;
    calls_left.is_none()
}

async fn check_end(
    world: &World,
    secret: &Secret,
    first: &Material,
    reported: &[Entry],
    context: &str,
) {
    let (ring, asked) = (world.ring(secret).await, |words| {
        reported.iter().any(|entry| {
            entry.outcome == RotationOutcome::ActionNeeded && entry.text.contains(words)
        })
    });
    if *secret == Secret::Meeting && ring.intent.is_some() {
        // Huawei cannot be asked whether a reset happened, so a person is told while the old key still works.
        assert!(
            asked("keys set meeting") && resets(world).as_i64() <= Some(1),
            "{context}"
        );
        let by_hand = world.control("meeting-app", json!({"app_id": "app1"}));
        world
            .store(
                secret,
                Material::Text(by_hand["app_key"].as_str().unwrap().into()),
            )
            .await;
        assert_eq!(world.ring(secret).await.intent, None);
    } else if *secret == saml("partner") {
        assert!(
            asked("keys confirm")
                && ring.current().unwrap().material == *first
                && ring.keys.len() == 2,
            "{context}"
        );
    } else {
        assert!(
            ring.current().unwrap().material != *first
                && ring.keys.len() == 1
                && ring.intent.is_none(),
            "{context}: {ring:?}"
        );
        assert_eq!(
            resets(world),
            i64::from(*secret == Secret::Meeting),
            "{context}"
        );
    }
    let at_iam = world.control("identity-providers", json!({}))["fedbridge"]["certificates"]
        .as_array()
        .unwrap()
        .len();
    assert_eq!((access_keys(world).len(), at_iam), (1, 1), "{context}");
    assert!(works(&world.another_instance(), secret).await, "{context}");
}

async fn sweep(secret: Secret) {
    for fate in [Fate::CutBefore, Fate::CutAfter, Fate::AnswerLost] {
        let mut number = 0;
        while rotate_with_one_fault(&secret, number, fate).await {
            number += 1;
        }
        println!("{secret}, {fate:?}: {number} calls");
        assert!(number >= 10);
    }
}

async fn race(secret: Secret) {
    for seed in 1..=24_u64 {
        let world = prepare(&secret).await;
        let (first, mut reported, mut state) = (current(&world, &secret).await, Vec::new(), seed);
        world.wire.rule(move |_| {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            Fate::Late((state >> 61) as usize)
        });
        let (one, other) = (world.another_instance(), world.another_instance());
        for (run, seconds) in RUNS.into_iter().enumerate() {
            world.advance(seconds);
            let (these, those) = tokio::join!(
                turn(&one, &secret, run == 0),
                turn(&other, &secret, run == 0)
            );
            reported.extend(these.into_iter().chain(those));
            assert!(
                works(&world.another_instance(), &secret).await,
                "{secret}, seed {seed}"
            );
        }
        let failures: Vec<_> = reported
            .iter()
            .filter(|entry| entry.outcome == RotationOutcome::Failed)
            .map(|entry| &entry.text)
            .collect();
        assert!(
            failures.is_empty() && world.ring(&secret).await.intent.is_none(),
            "{secret}, seed {seed}: {failures:?}"
        );
        check_end(
            &world,
            &secret,
            &first,
            &reported,
            &format!("{secret}, seed {seed}"),
        )
        .await;
    }
}

macro_rules! for_each_rotation {
    ($($name:ident: $secret:expr,)*) => {$(
        mod $name {
            use super::*;

            #[tokio::test]
            #[ignore = "slow: a long simulation"]
            async fn no_cut_loses_a_key_or_leaves_one_unreported() {
                sweep($secret).await;
            }

            #[tokio::test]
            async fn two_runs_at_once_make_one_rotation() {
                race($secret).await;
            }
        }
    )*};
}

for_each_rotation! {
    ticket: Secret::Ticket,
    grant: Secret::Grant,
    meeting: Secret::Meeting,
    broker: Secret::Broker,
    partner_api: Secret::PartnerApi,
    uploaded_to_iam: saml("staff"),
    uploaded_by_hand: saml("partner"),
    polled: saml("wiki"),
}
