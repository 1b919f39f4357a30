//! `keys init`, `import`, `confirm`, `rollback` and `revoke`.

use fedbridge_protocol::keys::{Key, State};
use fedbridge_rotate::manual::{confirm, import, init, revoke, rollback, set};

use super::*;

#[tokio::test]
async fn init_and_import_never_replace_a_key() {
    let (world, secret) = (start(Setup::new()).await, saml("partner"));
    assert!(!init(&world.rotator(), &secret).await.unwrap());
    assert!(confirm(&world.rotator(), &secret).await.is_err());
    import(&world.rotator(), &secret, Rsa::Stranger.material())
        .await
        .unwrap();
    assert!(
        import(&world.rotator(), &secret, Rsa::Provider.material())
            .await
            .is_err()
    );
    assert_eq!(current(&world, &secret).await, Rsa::Ours.material());
    turn(&world, &Secret::Ticket, true).await;
    assert!(confirm(&world.rotator(), &Secret::Ticket).await.is_err());
}

#[tokio::test]
async fn confirm_rollback_and_revoke_keep_iam_in_step() {
    let (world, secret) = (start(Setup::new()).await, saml("staff"));
    let signs_with = async |key: Rsa| {
        current(&world, &secret).await == key.material()
            && works(&world.another_instance(), &secret).await
    };
    import(&world.rotator(), &secret, Rsa::Stranger.material())
        .await
        .unwrap();
    confirm(&world.rotator(), &secret).await.unwrap();
    assert!(signs_with(Rsa::Stranger).await && works(&world, &secret).await);
    rollback(&world.rotator(), &secret).await.unwrap();
    assert!(signs_with(Rsa::Ours).await);

    world.control("switches", json!({"any_certificate": true}));
    let told = revoke(&world.rotator(), &secret, None).await.unwrap();
    assert!(
        told.contains("300 seconds") && told.contains("IAM has"),
        "{told}"
    );
    // The first instance still holds a leaked key, as the thief does.
    assert!(!works(&world, &secret).await && works(&world.another_instance(), &secret).await);
    assert!(
        rollback(&world.rotator(), &secret)
            .await
            .unwrap_err()
            .to_string()
            .contains("revoked")
    );
    assert!(
        import(&world.rotator(), &secret, Rsa::Ours.material())
            .await
            .unwrap_err()
            .to_string()
            .contains("revoked")
    );
}

#[tokio::test]
async fn a_revoked_value_never_returns_and_pairwise_is_never_revoked() {
    let world = start(Setup::new()).await;
    world
        .store(
            &Secret::Handoff,
            Material::Text("the second handoff secret of the world".into()),
        )
        .await;
    let former = world
        .ring(&Secret::Handoff)
        .await
        .all(State::Retired)
        .next()
        .unwrap()
        .id
        .clone();
    revoke(&world.rotator(), &Secret::Handoff, Some(&former))
        .await
        .unwrap();
    assert!(
        world.ring(&Secret::Handoff).await.current().is_some()
            && rollback(&world.rotator(), &Secret::Handoff).await.is_err()
    );
    assert_eq!(
        world
            .api("/meeting/signature", "meeting", json!({}), json!({}))
            .await
            .status,
        401
    );
    assert!(
        set(
            &world.rotator(),
            &Secret::Handoff,
            Key::new(State::Current, Material::Text(HANDOFF.into()), world.now())
        )
        .await
        .is_err()
    );
    assert!(
        revoke(&world.rotator(), &Secret::Pairwise, None)
            .await
            .is_err()
    );
    let access = access_keys(&world)[0]["access"].clone();
    assert!(
        revoke(&world.rotator(), &Secret::Broker, None)
            .await
            .unwrap()
            .contains(access.as_str().unwrap())
    );
}

#[tokio::test]
async fn rolling_back_enables_a_disabled_access_key_and_refuses_a_dead_one() {
    let (world, secret) = (start(Setup::new()).await, Secret::Broker);
    let first = current(&world, &secret).await;
    turn(&world, &secret, true).await;
    world.advance(UNCACHED);
    turn(&world, &secret, false).await;
    rollback(&world.rotator(), &secret).await.unwrap();
    assert!(current(&world, &secret).await == first && works(&world, &secret).await);

    let replacement = world.access_key("broker");
    world.store(&secret, replacement.clone()).await;
    assert!(rollback(&world.rotator(), &secret).await.is_err());
    assert_eq!(current(&world, &secret).await, replacement);
}

#[tokio::test]
async fn after_a_rollback_of_the_app_key_the_newer_one_is_kept_and_asked_for() {
    let (world, secret) = (start(Setup::new()).await, Secret::Meeting);
    turn(&world, &secret, true).await;
    assert!(
        rollback(&world.rotator(), &secret)
            .await
            .unwrap()
            .contains("month")
    );
    for _ in 0..2 {
        world.advance(100 * DAY);
        assert_eq!(
            kinds(&turn(&world, &secret, false).await),
            [RotationOutcome::ActionNeeded]
        );
    }
    rollback(&world.rotator(), &secret).await.unwrap();
    assert!(works(&world, &secret).await && turn(&world, &secret, false).await.is_empty());
}
