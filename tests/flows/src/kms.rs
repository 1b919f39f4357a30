//! Signing inside a KMS: what is sent, what is checked, and what a user meets when it fails.

use fedbridge_protocol::Code;
use fedbridge_protocol::keys::{Ring, Secret};
use fedbridge_protocol::text::base64;
use fedbridge_rotate::manual;
use fedbridge_samples::ring_v2;
use serde_json::{Value, json};

use crate::rig::*;

const SIGN: &str = "/v1.0/project/kms/sign";

fn wiki() -> Secret {
    Secret::Saml("wiki".into())
}

/// The KMS is given the key that the rig trusts. The ring then holds only its certificate.
async fn start() -> World {
    let world = Setup::new()
        .set("apps.wiki.signer", "kms")
        .set("replay.store", "obs")
        .set("replay.bucket", "marks")
        .set("replay.endpoint", HUAWEI)
        .start()
        .await;
    world.control("bucket", json!({"name": "marks"}));
    world.control("kms-supply", json!({"pkcs8": base64(Rsa::Ours.der())}));
    manual::revoke(&world.rotator(), &wiki(), None)
        .await
        .unwrap();
    world.wire.take("");
    world
}

#[tokio::test]
async fn a_sign_in_that_the_kms_fails_can_be_sent_again() {
    let world = start().await;
    let forged = json!({"signature": base64(Rsa::Ours.sign("another message"))}).to_string();
    for fault in [
        json!({"kind": "status", "status": 500}),
        json!({"kind": "status", "status": 429}),
        json!({"kind": "status", "status": 200, "body": forged}),
        json!({"kind": "nonsense"}),
        json!({"kind": "stall"}),
    ] {
        let started = world.begin("wiki").await;
        world.control("fault", merged(fault, &json!({"path": SIGN})));
        world
            .finish(&started, json!({}))
            .await
            .refused(Code::SignerUnavailable);
        world.control("clear-faults", json!({}));
        world.finish(&started, json!({})).await.assertion();
        world
            .finish(&started, json!({}))
            .await
            .refused(Code::Replayed);
    }
}

#[tokio::test]
async fn a_finished_sign_in_cannot_use_up_the_rate() {
    let world = start().await;
    let started = world.begin("wiki").await;
    world.finish(&started, json!({})).await.assertion();
    for _ in 0..30 {
        world
            .finish(&started, json!({}))
            .await
            .refused(Code::Replayed);
    }
    assert_eq!(world.wire.take(SIGN).len(), 2);
    world
        .sign_in(&world.authn("wiki"), json!({}))
        .await
        .assertion();
}

#[tokio::test]
async fn a_long_message_goes_as_its_digest() {
    let world = start().await;
    let deadline = world.rotator().deadline;
    let ring = world.runtime.rings.load(deadline, &wiki()).await.unwrap();
    let signer = ring.signer(&world.runtime.clients).unwrap();
    for (length, kind) in [(3071, "RAW"), (3072, "DIGEST")] {
        let message = vec![7; length];
        assert_eq!(
            signer.sign(deadline, &message).await.unwrap(),
            Rsa::Ours.sign(&message)
        );
        let sent: Value = serde_json::from_slice(&world.wire.take(SIGN)[0].body).unwrap();
        assert_eq!(sent["message_type"], kind);
    }
    world.control("switches", json!({"kms_hashes_digest": true}));
    assert!(signer.sign(deadline, &[7; 3071]).await.is_ok());
    assert!(
        signer
            .sign(deadline, &[7; 3072])
            .await
            .unwrap_err()
            .detail
            .contains("certificate")
    );
}

#[tokio::test]
async fn statuses_leave_the_rate_to_sign_ins() {
    let world = start().await;
    world.control("switches", json!({"kms_limits_rate": true}));
    let instances = [(); 3].map(|()| world.another_instance());
    let cancel = async |instance: &Instance| {
        let started = instance
            .redirect(&instance.authn("wiki").attribute(r#"IsPassive="true""#))
            .await
            .started();
        instance
            .come_back(&started, &[("error", "login_required")])
            .await
    };
    for (number, instance) in instances.iter().cycle().take(24).enumerate() {
        let answer = cancel(instance).await;
        if number < 4 {
            answer.declined("NoPassive");
        } else {
            answer.refused(Code::SignerUnavailable);
        }
    }
    assert_eq!(world.wire.take(SIGN).len(), 4);
    world
        .sign_in(&world.authn("wiki"), json!({}))
        .await
        .assertion();
    world.advance(1);
    cancel(&world).await.declined("NoPassive");

    let local = World::new().await;
    for _ in 0..5 {
        cancel(&local).await.declined("NoPassive");
    }
}

#[tokio::test]
async fn a_key_is_not_asked_of_the_other_cloud() {
    let world = start().await;
    let other = world.instance_with("kms.service", "aws");
    let answer = other.sign_in(&other.authn("wiki"), json!({})).await;
    assert!(answer.refused(Code::Misconfigured).contains("kms.service"));
}

#[test]
fn secrets_in_files_need_a_named_kms() {
    let setup = || {
        Setup::new()
            .set("secrets.store", "file")
            .set("apps.wiki.signer", "kms")
    };
    assert!(
        setup()
            .settings()
            .unwrap_err()
            .to_string()
            .contains("service")
    );
    assert!(
        setup()
            .set("kms.service", "huawei")
            .settings()
            .unwrap_err()
            .to_string()
            .contains("region")
    );
    assert!(setup().set("kms.service", "aws").settings().is_ok());
}

#[test]
fn rings_of_version_2_open_whole_and_under_no_other_version() {
    for name in ["saml-in-kms", "saml-first-order"] {
        let stored = ring_v2(name);
        let written = Ring::parse(&stored).unwrap().to_json().unwrap();
        assert_eq!(
            serde_json::from_str::<Value>(&written).unwrap(),
            serde_json::from_str::<Value>(&stored).unwrap()
        );
        assert!(Ring::parse(&changed(&stored, r#""version": 2"#, r#""version": 1"#)).is_err());
    }
    assert!(
        Ring::parse(&changed(
            &ring_v1("ticket"),
            r#""version": 1"#,
            r#""version": 2"#
        ))
        .is_err()
    );
}
