//! Rotation after a wrong clock, a long silence, a damaged record or an upload that was cut.

use fedbridge_protocol::keys::State;
use fedbridge_rotate::{Record, manual};
use fedbridge_shared::log::RotationOutcome::*;

use super::*;

const YEARS: i64 = 3 * 365 * DAY;

/// Hourly runs, for long enough to finish any rotation that needs no person.
async fn run_for_hours(world: &World, secrets: &[Secret]) {
    for _ in 0..4 {
        rotate(&world.rotator(), secrets, false).await;
        world.advance(UNCACHED);
    }
}

#[tokio::test]
async fn one_run_under_a_clock_years_ahead_stalls_nothing() {
    for secret in [Secret::Ticket, Secret::Broker, saml("staff")] {
        let world = start(Setup::new()).await;
        let secrets = std::slice::from_ref(&secret);
        world.advance(YEARS);
        assert!(kinds(&turn(&world, &secret, false).await).contains(&Done));
        world.advance(-YEARS);
        run_for_hours(&world, secrets).await;
        let now = world.now();
        assert!(
            world
                .ring(&secret)
                .await
                .keys
                .iter()
                .all(|key| key.since <= now),
            "{secret}"
        );
        assert!(works(&world.another_instance(), &secret).await, "{secret}");

        // A former access key takes up its user's second slot for a week.
        for _ in 0..2 {
            world.advance(8 * DAY);
            run_for_hours(&world, secrets).await;
        }
        let before = current(&world, &secret).await;
        turn(&world, &secret, true).await;
        run_for_hours(&world, secrets).await;
        assert!(current(&world, &secret).await != before, "{secret}");
        assert!(works(&world.another_instance(), &secret).await, "{secret}");
    }
}

#[tokio::test]
async fn a_next_certificate_that_ended_while_it_waited_is_replaced() {
    let (world, secret) = (start(Setup::new()).await, saml("partner"));
    turn(&world, &secret, true).await;
    world.advance(YEARS);
    assert!(manual::confirm(&world.rotator(), &secret).await.is_err());
    turn(&world, &secret, false).await;
    turn(&world, &secret, true).await;
    manual::confirm(&world.rotator(), &secret).await.unwrap();
    let certificate = current(&world, &secret).await.certificate().unwrap();
    assert!(certificate.not_after > world.now());
}

#[tokio::test]
async fn an_upload_that_was_cut_is_finished_by_the_next_run() {
    let (world, secret) = (start(Setup::new()).await, saml("staff"));
    turn(&world, &secret, true).await;
    world.wire.rule(|request| match request.method {
        "POST" if request.url.path().starts_with("/v3-ext") => Fate::CutAfter,
        _ => Fate::Normal,
    });
    let rotator = world.rotator();
    tokio::select! {
        _ = manual::confirm(&rotator, &secret) => panic!("the upload was not cut"),
        () = world.wire.cut.notified() => {}
    }
    world.wire.mend();
    turn(&world, &secret, false).await;
    assert_eq!(world.ring(&secret).await.all(State::Next).count(), 0);
    assert!(works(&world.another_instance(), &secret).await);
}

#[tokio::test]
async fn a_record_in_the_future_or_damaged_shows_no_run_and_is_mended() {
    for text in ["{", r#"{"last_run": "2999-01-01T00:00:00Z"}"#] {
        let world = start(Setup::new()).await;
        world
            .store(&Secret::Rotation, Material::Text(text.into()))
            .await;
        let is_overdue = async || {
            Record::read(&world.rotator())
                .await
                .unwrap()
                .is_overdue(world.now())
        };
        assert!(is_overdue().await);
        rotate(
            &world.rotator(),
            &world.runtime.settings.secrets_in_use(),
            false,
        )
        .await;
        assert!(!is_overdue().await);
    }
}
