//! Huawei's bind notice.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::text::{base64, hex, percent};
use serde_json::{Value, json};

use crate::rig::*;

const HOOK: &str = "https://shop.test/bind";
const NOTICE: &str =
    r#"{"domainName":"<b>shop</b>","domainId":"d1","xUserId":"alice","bindAction":1}"#;

async fn world() -> World {
    let world = Setup::new()
        .set("apps.partner.bind_url", HOOK)
        .start()
        .await;
    world.wire.serve_json(HOOK, json!({}));
    world
}

async fn post(world: &World, app: &str, notice: &str, signature: Vec<u8>) -> Answer {
    world
        .post(
            &format!("/saml/{app}/bind"),
            "",
            &[
                ("bindRequest", &base64(notice)),
                ("SigAlg", RSA_SHA256),
                ("Signature", &base64(signature)),
            ],
        )
        .await
}

#[tokio::test]
async fn under_each_reading_of_the_signature_it_is_forwarded_signed_and_with_one_id() {
    let (world, encoded) = (world().await, base64(NOTICE));
    for signed in [
        encoded.clone(),
        format!("bindRequest={encoded}"),
        format!("bindRequest={}", percent(&encoded)),
        NOTICE.into(),
    ] {
        let page = post(&world, "partner", NOTICE, Rsa::Provider.sign(signed)).await;
        assert!(page.ok().body.contains("shop") && !page.body.contains("<b>"));
    }
    let hooks = world.wire.take(HOOK);
    assert_eq!(hooks.len(), 4);
    let header = |name| {
        &hooks[0]
            .headers
            .iter()
            .find(|(known, _)| *known == name)
            .unwrap()
            .1
    };
    let body = str::from_utf8(&hooks[0].body).unwrap();
    let expected = hs256("the webhook secret: a+b/c")(&format!(
        "{}.{}.{body}",
        header("fedbridge-id"),
        world.now().0
    ));
    assert_eq!(
        *header("fedbridge-signature"),
        format!("v1={}", hex(expected))
    );
    let sent = json!({
        "id": header("fedbridge-id"),
        "app": "partner",
        "domain_id": "d1",
        "domain_name": "<b>shop</b>",
        "user_id": "alice",
        "bind_action": 1,
    });
    assert!(
        hooks
            .iter()
            .all(|hook| serde_json::from_slice::<Value>(&hook.body).unwrap() == sent)
    );

    let other = NOTICE.replace(r#""alice""#, "10042");
    post(&world, "partner", &other, Rsa::Provider.sign(&other))
        .await
        .ok();
    assert_ne!(
        serde_json::from_slice::<Value>(&world.wire.take(HOOK)[0].body).unwrap()["id"],
        sent["id"]
    );
}

#[tokio::test]
async fn a_notice_that_huawei_did_not_sign_goes_nowhere() {
    let world = world().await;
    post(&world, "partner", NOTICE, Rsa::Stranger.sign(NOTICE))
        .await
        .refused(BadSignature);
    post(
        &world,
        "partner",
        &NOTICE.replace("alice", "bob"),
        Rsa::Provider.sign(NOTICE),
    )
    .await
    .refused(BadSignature);
    post(&world, "partner", NOTICE, Vec::new())
        .await
        .refused(UnsignedRequest);
    post(&world, "staff", NOTICE, Rsa::Provider.sign(NOTICE))
        .await
        .refused(NotFound);
    // Huawei signs AuthnRequests with the same key, for anyone who asks.
    for other in [
        world.authn("partner").covered(RSA_SHA256),
        NOTICE.replace("alice", ""),
        NOTICE.replace(r#""alice""#, "1e30"),
    ] {
        post(&world, "partner", &other, Rsa::Provider.sign(&other))
            .await
            .refused(BadRequest);
    }
    let sized = |bytes: usize| format!("{NOTICE:bytes$}");
    post(
        &world,
        "partner",
        &sized(6145),
        Rsa::Provider.sign(sized(6145)),
    )
    .await
    .refused(TooLarge);
    assert!(world.wire.take(HOOK).is_empty());
    post(
        &world,
        "partner",
        &sized(6144),
        Rsa::Provider.sign(sized(6144)),
    )
    .await
    .ok();
    world.wire.serve(HOOK, |_| reply(302, &json!({})));
    post(&world, "partner", NOTICE, Rsa::Provider.sign(NOTICE))
        .await
        .refused(BindNotDelivered);
}

#[tokio::test]
async fn the_main_button_sends_a_lost_notice_again() {
    let world = world().await;
    world.wire.serve(HOOK, |_| reply(400, &json!({})));
    let page = post(&world, "partner", NOTICE, Rsa::Provider.sign(NOTICE)).await;
    page.refused(BindNotDelivered);
    assert!(page.body.find("<button") < page.body.find("<a "));
    world.wire.serve_json(HOOK, json!({}));
    let (action, fields) = page.any_form();
    let fields: Vec<_> = fields
        .iter()
        .map(|(name, value)| (name.as_str(), value.as_str()))
        .collect();
    assert_eq!(
        world.post(&action, "", &fields).await.ok().log[0]["forwarded"],
        "true"
    );
}
