//! Each rotation's own rules.

use fedbridge_protocol::keys::State;
use fedbridge_protocol::saml::certificates_in;
use fedbridge_rotate::manual;
use fedbridge_shared::log::RotationOutcome::*;

use super::*;

#[tokio::test]
async fn nothing_happens_until_it_is_due_and_pairwise_never_turns() {
    let world = start(Setup::new()).await;
    let before = world.stored_rings();
    world.advance(30 * DAY - 1);
    assert!(
        rotate(
            &world.rotator(),
            &world.runtime.settings.secrets_in_use(),
            false
        )
        .await
        .is_empty()
    );
    assert!(turn(&world, &Secret::Pairwise, true).await.is_empty());
    assert_eq!(world.stored_rings(), before);
    world.advance(1);
    assert_eq!(kinds(&turn(&world, &Secret::Ticket, false).await), [Done]);
}

#[tokio::test]
async fn a_ticket_key_is_published_then_used_then_retired_and_force_skips_no_wait() {
    let (world, secret) = (start(Setup::new()).await, Secret::Ticket);
    let first = current(&world, &secret).await;
    let mut states = Vec::new();
    for (seconds, force) in [
        (0, true),
        (UNCACHED - 1, true),
        (1, true),
        (UNCACHED + 1199, false),
        (1, false),
    ] {
        world.advance(seconds);
        turn(&world, &secret, force).await;
        let ring = world.ring(&secret).await;
        states.push((
            ring.keys
                .iter()
                .find(|key| key.material == first)
                .map(|key| key.state),
            ring.keys.len(),
        ));
    }
    let (current, retired) = (Some(State::Current), Some(State::Retired));
    assert_eq!(
        states,
        [
            (current, 2),
            (current, 2),
            (retired, 2),
            (retired, 2),
            (None, 1)
        ]
    );
}

#[tokio::test]
async fn a_partners_key_waits_for_a_person_and_reminds_them() {
    let (world, secret) = (start(Setup::new()).await, saml("partner"));
    let (old, mut reminded) = (Rsa::Ours.material().certificate().unwrap(), Vec::new());
    world.advance(old.not_after - world.now() - 91 * DAY);
    for days_left in (1..=91).rev() {
        turn(&world, &secret, false).await;
        for alert in alerts(&world) {
            assert!(
                alert["kind"] == "action_needed"
                    && alert["message"]
                        .as_str()
                        .unwrap()
                        .contains("keys confirm saml-partner")
            );
            assert_eq!(certificates_in(alert["metadata"].as_str().unwrap())[1], old);
            reminded.push(days_left);
        }
        world.advance(DAY);
    }
    assert_eq!(
        reminded,
        (20..=90)
            .rev()
            .step_by(7)
            .chain((1..=14).rev())
            .collect::<Vec<_>>()
    );
    let published = certificates_in(&world.get("/saml/partner/metadata").await.body);
    assert_eq!(
        (
            published.len(),
            &published[0],
            current(&world, &secret).await
        ),
        (2, &old, Rsa::Ours.material())
    );
}

#[tokio::test]
async fn a_provider_that_polls_gets_its_set_wait() {
    let (world, secret) = (
        start(
            Setup::new()
                .set("apps.wiki.polls_metadata", "true")
                .set("saml.key_bits", "3072"),
        )
        .await,
        saml("wiki"),
    );
    turn(&world, &secret, true).await;
    world.advance(14 * DAY + UNCACHED - 1);
    assert!(turn(&world, &secret, true).await.is_empty());
    world.advance(1);
    assert_eq!(kinds(&turn(&world, &secret, false).await), [Done]);
    assert_eq!(
        current(&world, &secret)
            .await
            .certificate()
            .unwrap()
            .key
            .unwrap()
            .bits(),
        3072
    );
    assert!(alerts(&world).is_empty());
}

#[tokio::test]
async fn iam_must_show_the_new_certificate_before_the_switch() {
    let (world, secret) = (start(Setup::new()).await, saml("staff"));
    world.control(
        "switches",
        json!({"any_certificate": true, "metadata_delay_seconds": 3000}),
    );
    manual::import(&world.rotator(), &secret, Rsa::Stranger.material())
        .await
        .unwrap();
    world.advance(DAY);
    assert_eq!(kinds(&turn(&world, &secret, false).await), [Done]);
    world.advance(UNCACHED);
    for fault in [
        json!({"kind": "status", "status": 403}),
        json!({"kind": "nonsense", "status": 201, "body": "{\"message\":\"ok\"}"}),
    ] {
        world.control(
            "fault",
            merged(
                fault,
                &json!({"method": "POST", "path": "/v3-ext", "times": 1}),
            ),
        );
        assert_eq!(kinds(&turn(&world, &secret, false).await), [Failed]);
        assert_eq!(current(&world, &secret).await, Rsa::Ours.material());
    }
    world.advance(600);
    // Two reads settle the last try. IAM then takes the upload, and stops answering.
    world.control(
        "fault",
        json!({"kind": "status", "status": 503, "method": "GET", "path": "/v3-ext", "skip": 3}),
    );
    assert_eq!(kinds(&turn(&world, &secret, false).await), [Done, Done]);
    assert!(
        current(&world, &secret).await == Rsa::Stranger.material() && works(&world, &secret).await
    );
}

#[tokio::test]
async fn the_app_key_is_left_alone_until_turned_on_and_never_reset_twice_in_a_month() {
    let off = World::new().await;
    off.advance(1000 * DAY);
    assert!(turn(&off, &Secret::Meeting, true).await.is_empty() && resets(&off) == 0);
    for reading in ["month", "until_next_reset", "dies_at_once"] {
        let world = start(Setup::new()).await;
        world.control(
            "switches",
            json!({"old_app_key": reading, "reset_ends_meeting_tokens": true}),
        );
        for (seconds, count) in [(0, 1), (32 * DAY - 1, 1), (1, 2)] {
            world.advance(seconds);
            turn(&world, &Secret::Meeting, true).await;
            assert!(
                resets(&world) == count && works(&world, &Secret::Meeting).await,
                "{reading}"
            );
        }
    }
    let refusing = start(Setup::new().set("meeting.mode", "provider")).await;
    refusing.control("switches", json!({"provider_cannot_reset": true}));
    assert_eq!(
        kinds(&turn(&refusing, &Secret::Meeting, true).await),
        [Failed]
    );
    assert_eq!(refusing.ring(&Secret::Meeting).await.intent, None);
}

#[tokio::test]
async fn a_key_that_is_shown_once_survives_a_store_that_is_briefly_down_or_nearly_full() {
    for secret in [Secret::Meeting, Secret::Broker] {
        let world = start(Setup::new()).await;
        let (before, mut outage) = (current(&world, &secret).await, 0);
        world.wire.rule(move |request| {
            if request.method != "GET"
                && (request.url.path().ends_with("/reset")
                    || request.url.path().ends_with("/credentials"))
            {
                outage = 60;
            } else if outage > 0 {
                outage -= 1;
                return Fate::Unreachable;
            }
            Fate::Normal
        });
        assert_eq!(kinds(&turn(&world, &secret, true).await), [Done, Done]);
        assert_ne!(current(&world, &secret).await, before);

        let world = start(Setup::new()).await;
        world.control("switches", json!({"csms_refuses_21st_version": true}));
        for _ in 1..19 {
            world.store(&secret, current(&world, &secret).await).await;
        }
        assert_eq!(kinds(&turn(&world, &secret, true).await), [Failed]);
        assert_eq!((resets(&world), access_keys(&world).len()), (json!(0), 1));
        manual::revoke(&world.rotator(), &secret, None)
            .await
            .unwrap();
    }
}

#[tokio::test]
async fn the_old_access_key_stays_until_the_new_one_works_and_no_cache_holds_it() {
    for switches in [
        json!({"new_key_fails_calls": 2}),
        json!({
            "new_key_fails_seconds": 200,
            "inactive_keys_are_free": true,
            "csms_stale_reads": 2,
        }),
    ] {
        let (world, secret) = (start(Setup::new()).await, Secret::Broker);
        world.control("switches", switches.clone());
        let (old, is_slow) = (
            current(&world, &secret).await,
            switches.get("new_key_fails_seconds").is_some(),
        );
        assert_eq!(
            kinds(&turn(&world, &secret, true).await),
            [Done, if is_slow { Pending } else { Done }]
        );
        assert!((current(&world, &secret).await == old) == is_slow && works(&world, &secret).await);
        world.advance(if is_slow { 200 } else { 0 });
        turn(&world, &secret, false).await;

        let since = world.ring(&secret).await.current().unwrap().since;
        for (age, expected) in [
            (UNCACHED - 1, "active active"),
            (UNCACHED, "active inactive"),
            (UNCACHED + 7 * DAY - 9, "active inactive"),
            (UNCACHED + 7 * DAY + 9, "active"),
        ] {
            world.advance(age - (world.now() - since));
            turn(&world, &secret, age < UNCACHED).await;
            let mut statuses: Vec<_> = access_keys(&world)
                .iter()
                .map(|key| key["status"].as_str().unwrap().to_owned())
                .collect();
            statuses.sort();
            assert!(
                statuses.join(" ") == expected && works(&world, &secret).await,
                "{age}: {statuses:?}"
            );
        }
    }
}

#[tokio::test]
async fn someone_elses_access_key_is_reported_and_left() {
    let world = start(Setup::new()).await;
    let foreign = world.control(
        "access-key",
        json!({"user": "broker", "description": "fedbridge-but-not-ours"}),
    );
    let before = access_keys(&world);
    assert_eq!(
        kinds(&turn(&world, &Secret::Broker, true).await),
        [ActionNeeded]
    );
    assert!(
        alerts(&world)[0]["message"]
            .as_str()
            .unwrap()
            .contains(foreign["access"].as_str().unwrap())
    );
    assert_eq!(access_keys(&world).len(), before.len());
}

#[tokio::test]
async fn one_failing_key_does_not_stop_the_others_and_an_undelivered_alert_is_a_failure() {
    let world = start(Setup::new()).await;
    world.wire.block("/v2/usg");
    let entries = rotate(&world.rotator(), &[Secret::Meeting, Secret::Ticket], true).await;
    assert_eq!(
        (kinds(&entries), &alerts(&world)[0]["kind"]),
        (vec![Failed, Done], &json!("failed"))
    );

    manual::import(&world.rotator(), &saml("partner"), Rsa::Stranger.material())
        .await
        .unwrap();
    world.wire.block(ALERTS);
    assert_eq!(
        kinds(&turn(&world, &saml("partner"), false).await),
        [ActionNeeded, Failed]
    );
    world.wire.mend();
    assert_eq!(
        kinds(&turn(&world, &saml("partner"), false).await),
        [ActionNeeded]
    );
}

#[tokio::test]
async fn a_providers_certificate_near_its_end_is_reported() {
    let world = start(Setup::new().set("rotation.prepare_days", "15")).await;
    world.advance(
        Rsa::Provider.material().certificate().unwrap().not_after - world.now() - 91 * DAY,
    );
    let mut counts = Vec::new();
    for _ in 0..9 {
        turn(&world, &saml("wiki"), false).await;
        counts.push(
            alerts(&world)
                .iter()
                .filter(|alert| alert["message"].as_str().unwrap().contains(WIKI))
                .count(),
        );
        world.advance(DAY);
    }
    assert_eq!(counts, [0, 1, 0, 0, 0, 0, 0, 0, 1]);
}
