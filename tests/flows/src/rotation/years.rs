//! Five years, a day at a time.

use std::collections::BTreeMap;

use fedbridge_protocol::saml::{ASSERTION, certificates_in, signature};
use fedbridge_rotate::manual;

use super::*;

/// The seconds until an instance that has just read the old ring signs users in again.
async fn gap(world: &World, secret: &Secret) -> i64 {
    let mut seconds = 0;
    while !works(world, secret).await {
        assert!(
            matches!(secret, Secret::Saml(_)) && seconds < 60,
            "{secret} fails on {}",
            world.now()
        );
        world.advance(1);
        seconds += 1;
    }
    seconds
}

/// Returns the gap at each switch of a certificate that had one.
async fn five_years(any_certificate: bool) -> Vec<i64> {
    let world = start(Setup::new().set("apps.wiki.polls_metadata", "true")).await;
    world.control("switches", json!({"any_certificate": any_certificate}));
    let (flows, all) = (
        [
            saml("partner"),
            saml("staff"),
            Secret::Meeting,
            Secret::Broker,
            Secret::Grant,
        ],
        world.runtime.settings.secrets_in_use(),
    );
    let (mut gaps, mut turns, mut wiki_trusts) =
        (Vec::new(), BTreeMap::<_, usize>::new(), Vec::new());
    let mut in_use = BTreeMap::new();
    let mut upload: Option<(i64, String)> = None;

    for day in 0..5 * 365 + 1 {
        if day % 7 == 0 {
            wiki_trusts = certificates_in(&world.get("/saml/wiki/metadata").await.body)
                .into_iter()
                .filter_map(|certificate| certificate.key)
                .collect();
        }
        // The main instance fills its caches just before the run, so it is as stale as one can be just after.
        for secret in &flows {
            assert!(works(&world, secret).await, "{secret} on day {day}");
        }
        let in_flight = world.begin("wiki").await;
        let rotator = world.another_instance();
        let entries = rotate(&rotator.rotator(), &all, false).await;
        for entry in &entries {
            assert!(
                matches!(
                    entry.outcome,
                    RotationOutcome::Done | RotationOutcome::ActionNeeded
                ),
                "day {day}: {}",
                entry.text
            );
            let ring = world.ring(&entry.secret).await;
            let id = ring.current().unwrap().id.clone();
            let former = in_use.insert(entry.secret.to_string(), id.clone());
            *turns.entry(entry.secret.to_string()).or_default() +=
                usize::from(former.is_some_and(|former| former != id));
        }
        // The operator gets round to it ten days after the first alert.
        let file = alerts(&world)
            .iter()
            .find_map(|alert| alert["metadata"].as_str().map(String::from));
        upload = upload.or(file.map(|file| (day + 10, file)));
        if let Some((_, file)) = upload.take_if(|(due, _)| *due == day) {
            world.control("partner", json!({"account_type": "ZXT", "metadata": file}));
            manual::confirm(&rotator.rotator(), &flows[0])
                .await
                .unwrap();
            *turns.entry(flows[0].to_string()).or_default() += 1;
            in_use.remove(&flows[0].to_string());
        }

        let has_changed = !entries.is_empty()
            || world.ring(&flows[0]).await.current().unwrap().since == world.now();
        let fresh = world.another_instance();
        for secret in flows.iter().filter(|_| has_changed) {
            assert!(works(&fresh, secret).await, "{secret} on day {day}");
            gaps.push(gap(&world, secret).await);
        }
        // Tickets cross between the stale instance and the fresh one, in both directions.
        for answer in [
            fresh.finish(&in_flight, json!({})).await,
            world.finish(&fresh.begin("wiki").await, json!({})).await,
        ] {
            signature::verify(
                answer.saml().child(ASSERTION, "Assertion").unwrap().clone(),
                &wiki_trusts,
            )
            .unwrap();
        }
        assert!(access_keys(&world).len() <= 2);
        world.control("clear-logs", json!({}));
        world.advance(DAY - world.now().0 % DAY);
    }
    turns.retain(|_, count| *count > 0);
    println!("switches: {turns:?}");
    for (secret, least) in [
        ("ticket", 55),
        ("grant", 55),
        ("meeting", 19),
        ("broker", 19),
        ("saml-partner", 2),
        ("saml-staff", 2),
        ("saml-wiki", 2),
    ] {
        assert!(turns[secret] >= least, "{turns:?}");
    }
    gaps.retain(|&seconds| seconds > 0);
    println!("gaps in seconds: {gaps:?}");
    gaps
}

#[tokio::test]
#[ignore = "slow: a long simulation"]
async fn where_huawei_trusts_every_certificate_no_sign_in_ever_fails() {
    assert_eq!(five_years(true).await, [0; 0]);
}

#[tokio::test]
#[ignore = "slow: a long simulation"]
async fn where_it_trusts_only_the_first_each_switch_costs_a_stale_instance_ten_seconds_at_most() {
    let gaps = five_years(false).await;
    assert!(
        gaps.len() == 4 && gaps.iter().all(|&seconds| seconds <= 10),
        "{gaps:?}"
    );
}
