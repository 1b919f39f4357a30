//! AuthnRequests by the Redirect binding. Each refusal is one change away from a request that passes.

use std::io::Write;

use fedbridge_protocol::Code::*;
use fedbridge_protocol::text::{base64, form};
use ring::signature::{RSA_PKCS1_SHA384, RSA_PKCS1_SHA512};
use serde_json::json;

use crate::rig::*;

#[tokio::test]
async fn a_good_request_is_sent_to_the_site_with_a_cookie() {
    let world = World::new().await;
    let answer = world.redirect(&world.authn("partner")).await;
    assert!(answer.location().starts_with(
        "https://shop.test/sso?return_to=https%3A%2F%2Fsso.test%2Fsaml%2Fpost&state="
    ));
    let cookie = answer.header("set-cookie").unwrap();
    assert!(
        cookie.starts_with("__Host-fb-")
            && cookie.ends_with("; Secure; HttpOnly; SameSite=None; Path=/; Max-Age=900"),
        "{cookie}"
    );
    assert_eq!(
        answer.started().asked.keys().collect::<Vec<_>>(),
        ["nonce", "return_to", "state"]
    );
}

#[tokio::test]
async fn forged_and_unsigned_requests_are_refused() {
    let world = World::new().await;
    let request = world.authn("partner").relay("home");
    let covered = request.covered(RSA_SHA256);
    world
        .get(&request.target_with(&covered, Rsa::Provider.sign(&covered)))
        .await
        .ok();
    world
        .get(&request.target_with(&covered, Rsa::Stranger.sign(&covered)))
        .await
        .refused(BadSignature);
    world
        .get(&request.target_with(&covered, Vec::new()))
        .await
        .refused(BadSignature);
    world
        .get(&changed(
            &request.target(),
            "RelayState=home",
            "RelayState=away",
        ))
        .await
        .refused(BadSignature);
    world
        .get(&changed(&request.target(), "&RelayState=home", ""))
        .await
        .refused(BadSignature);
    world
        .get(&format!(
            "{}&RelayState=added",
            world.authn("partner").target()
        ))
        .await
        .refused(BadSignature);
    world
        .get(&request.signed(&request.unsigned_query()))
        .await
        .refused(BadSignature);
    world
        .get(&format!("{}?{covered}", request.path))
        .await
        .refused(UnsignedRequest);
    world
        .get(&format!("{}?{}", request.path, request.unsigned_query()))
        .await
        .refused(UnsignedRequest);
    world
        .post_xml(&request, &request.xml)
        .await
        .refused(UnsignedRequest);
}

#[tokio::test]
async fn only_generic_apps_take_unsigned_requests_and_only_where_the_metadata_allows() {
    let lax = || {
        let off = |setup: Setup, file| {
            setup.edit_file(
                file,
                r#"AuthnRequestsSigned="true""#,
                r#"AuthnRequestsSigned="false""#,
            )
        };
        off(off(Setup::new(), "wiki.xml"), "huawei.xml")
    };
    let unsigned = async |world: &World, app| {
        world
            .get(&format!(
                "/saml/{app}/login?{}",
                world.authn(app).unsigned_query()
            ))
            .await
    };
    let world = lax().start().await;
    unsigned(&world, "wiki").await.started();
    let request = world.authn("wiki");
    world.post_xml(&request, &request.xml).await.started();
    world
        .post_xml(
            &request,
            &request
                .edit(&format!(r#" Destination="{URL}/saml/wiki/login""#), "")
                .xml,
        )
        .await
        .started();
    world
        .post_xml(&request, &request.edit("sso.test", "other.test").xml)
        .await
        .refused(WrongDestination);
    world
        .get(&request.target_with(&request.covered(RSA_SHA256), Rsa::Stranger.sign("x")))
        .await
        .refused(BadSignature);
    unsigned(&world, "partner").await.refused(UnsignedRequest);
    unsigned(&world, "staff").await.refused(UnsignedRequest);
    unsigned(&World::new().await, "wiki")
        .await
        .refused(UnsignedRequest);
    unsigned(
        &lax()
            .set("apps.wiki.require_signed_requests", "true")
            .start()
            .await,
        "wiki",
    )
    .await
    .refused(UnsignedRequest);
}

#[tokio::test]
async fn three_hashes_are_accepted_in_any_letter_case_and_sha1_is_not() {
    let world = World::new().await;
    let request = world.authn("partner");
    world
        .get(&request.signed(&request.covered(&RSA_SHA256.to_uppercase())))
        .await
        .started();
    for (bits, encoding) in [("384", &RSA_PKCS1_SHA384), ("512", &RSA_PKCS1_SHA512)] {
        let covered = request.covered(&RSA_SHA256.replace("256", bits));
        world
            .get(&request.target_with(&covered, Rsa::Provider.sign_as(encoding, &covered)))
            .await
            .started();
        world
            .get(&request.signed(&covered))
            .await
            .refused(BadSignature);
    }
    let answer = world
        .get(&request.signed(&request.covered("http://www.w3.org/2000/09/xmldsig#rsa-sha1")))
        .await;
    assert!(
        answer.refused(UnsupportedAlgorithm).contains("rsa-sha1")
            && answer.body.contains("RSA-SHA256")
    );
}

#[tokio::test]
async fn requests_are_read_as_they_really_vary() {
    let world = World::new().await;
    let request = world.authn("partner");
    let default_namespaces = request
        .xml
        .replace("<p:", "<")
        .replace("</p:", "</")
        .replace("xmlns:p", "xmlns");
    for (from, to) in [
        (request.xml.as_str(), default_namespaces.as_str()),
        (
            "<p:Authn",
            "\u{FEFF}<?xml version='1.0' encoding='utf-8'?>\r\n<!-- hello -->\n<p:Authn",
        ),
        (
            "<p:Authn",
            "<?xml version='1.0' encoding='utf-16'?><p:Authn",
        ),
        (
            ">https://huawei.test/<",
            ">\n  https://hua<!-- c -->wei.<![CDATA[test]]>&#47;\n<",
        ),
        (".000Z", "Z"),
        (".000Z", ".1234567Z"),
        (".000Z", ""),
        ("T00:00:00.000Z", "T08:00:00+08:00"),
        (
            " Version",
            r#" ForceAuthn="0" IsPassive="false" ProtocolBinding="" Version"#,
        ),
        (
            "</p:Authn",
            "<p:Extensions><x xmlns='urn:x'/></p:Extensions><p:NameIDPolicy/></p:Authn",
        ),
    ] {
        world
            .sign_in(
                &request
                    .edit(from, to)
                    .edit(&request.id, &world.authn("partner").id),
                json!({}),
            )
            .await
            .assertion();
    }
}

#[tokio::test]
async fn a_doctype_is_refused() {
    let world = World::new().await;
    for doctype in [
        "<!DOCTYPE x>",
        r#"<!DOCTYPE x [<!ENTITY e SYSTEM "file:///etc/passwd">]>"#,
        "<!doctype x>",
    ] {
        world
            .redirect(
                &world
                    .authn("partner")
                    .edit("<p:Authn", &format!("{doctype}<p:Authn")),
            )
            .await
            .refused(DoctypeRefused);
    }
}

#[tokio::test]
async fn size_is_capped_while_inflating_and_only_after_the_signature() {
    let world = World::new().await;
    let request = world.authn("partner");
    let sized = |size: usize| request.child(&" ".repeat(size - request.xml.len()));
    world.redirect(&sized(128 * 1024)).await.started();
    world
        .redirect(&sized(128 * 1024 + 1))
        .await
        .refused(TooLarge);
    world
        .post_xml(&request, &sized(128 * 1024 + 1).xml)
        .await
        .refused(TooLarge);
    let bomb = sized(8 << 20).covered(RSA_SHA256);
    world.get(&request.signed(&bomb)).await.refused(TooLarge);
    world
        .get(&request.target_with(&bomb, Rsa::Stranger.sign(&bomb)))
        .await
        .refused(BadSignature);

    // Empty blocks cost time and give no output, so without a signature only so many are read.
    let padded = |blocks: usize| {
        base64(
            [
                [0, 0, 0, 0xFF, 0xFF].repeat(blocks),
                deflate(request.enveloped().as_bytes()),
            ]
            .concat(),
        )
    };
    world
        .post(&request.path, "", &[("SAMLRequest", &padded(1000))])
        .await
        .started();
    world
        .post(&request.path, "", &[("SAMLRequest", &padded(1700))])
        .await
        .refused(TooLarge);
    world
        .redirect(&request.child(&"<x/>".repeat(2040)))
        .await
        .started();
    world
        .redirect(&request.child(&"<x/>".repeat(2041)))
        .await
        .refused(BadXml);

    let classes = |bytes: usize| {
        let class = format!(
            "<AuthnContextClassRef \
             xmlns=\"urn:oasis:names:tc:SAML:2.0:assertion\">{}</AuthnContextClassRef>",
            "x".repeat(bytes)
        );
        request.child(&format!(
            "<p:RequestedAuthnContext>{class}</p:RequestedAuthnContext>"
        ))
    };
    world.redirect(&classes(1021)).await.started();
    world.redirect(&classes(1022)).await.refused(TooLarge);

    let nested =
        |depth: usize| request.child(&["<x>".repeat(depth - 1), "</x>".repeat(depth - 1)].concat());
    world.redirect(&nested(32)).await.started();
    world.redirect(&nested(33)).await.refused(BadXml);
}

#[tokio::test]
async fn every_pairing_of_binding_and_compression_decodes_and_a_cut_stream_does_not() {
    let world = World::new().await;
    let request = world.authn("partner");
    let send = async |bytes: &[u8]| {
        world
            .get(&request.signed(&form(&[
                ("SAMLRequest", &base64(bytes)),
                ("SigAlg", RSA_SHA256),
            ])))
            .await
    };
    let mut zlib = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    zlib.write_all(request.xml.as_bytes()).unwrap();
    let mut unclosed =
        flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::default());
    unclosed
        .write_all(request.xml.as_bytes())
        .and_then(|()| unclosed.flush())
        .unwrap();
    let raw = deflate(request.xml.as_bytes());
    for bytes in [
        request.xml.as_bytes(),
        &zlib.finish().unwrap(),
        unclosed.get_ref(),
        &raw,
    ] {
        send(bytes).await.started();
    }
    world
        .post(
            &request.path,
            "",
            &[(
                "SAMLRequest",
                &base64(deflate(request.enveloped().as_bytes())),
            )],
        )
        .await
        .started();
    for length in (1..raw.len() - 2).step_by(9) {
        assert_eq!(send(&raw[..length]).await.status, 400);
    }
    assert!(
        send(b"\xff\xff not XML")
            .await
            .refused(BadEncoding)
            .contains("DEFLATE")
    );
    world
        .get(&request.signed(&form(&[("SAMLRequest", "!"), ("SigAlg", RSA_SHA256)])))
        .await
        .refused(BadEncoding);
}

#[tokio::test]
async fn relay_state_comes_back_whole_and_as_text() {
    let world = World::new().await;
    for state in [
        r#"{"to":"/a?x=1&y=2"}"#,
        "\"><script>alert(1)</script>",
        "a+b c%20 张三",
        "",
        &"x".repeat(2048),
    ] {
        let answer = world
            .sign_in(&world.authn("partner").relay(state), json!({}))
            .await;
        assert_eq!(answer.form().1["RelayState"], state);
        assert_eq!(answer.body.matches("<script>").count(), 1);
    }
    assert!(
        !world
            .sign_in(&world.authn("partner"), json!({}))
            .await
            .form()
            .1
            .contains_key("RelayState")
    );
    world
        .redirect(&world.authn("partner").relay(&"x".repeat(2049)))
        .await
        .refused(RelayStateTooLong);
    world
        .redirect(&world.authn("partner").relay("a\0b"))
        .await
        .refused(BadRequest);
}

#[tokio::test]
async fn a_request_id_works_once_for_as_long_as_it_could_be_used() {
    let world = World::new().await;
    let request = world
        .authn("partner")
        .edit(&world.now().saml(), &(world.now() + 300).saml());
    world.sign_in(&request, json!({})).await.assertion();
    world
        .sign_in(&request, json!({"sub": "bob"}))
        .await
        .refused(Replayed);
    world.advance(600);
    let last = world.redirect(&request).await.started();
    world.advance(899);
    world.finish(&last, json!({})).await.refused(Replayed);

    let other_app = world.authn("staff");
    world
        .sign_in(&other_app.edit(&other_app.id, &request.id), json!({}))
        .await
        .assertion();
    let unprotected = Setup::new().set("replay.store", "none").start().await;
    let request = unprotected.authn("partner");
    for _ in 0..2 {
        unprotected.sign_in(&request, json!({})).await.assertion();
    }
}

/// The rules themselves are tested in `saml::request`. This shows that the route gives them its app, URL and clock.
#[tokio::test]
async fn a_request_is_held_to_its_own_app() {
    let world = World::new().await;
    let request = world.authn("partner");
    let issued = |offset| request.edit(&world.now().saml(), &(world.now() + offset).saml());
    world.redirect(&issued(-300)).await.started();
    world.redirect(&issued(-301)).await.refused(StaleRequest);
    world
        .redirect(&request.edit("https://huawei.test/<", &format!("{WIKI}<")))
        .await
        .refused(WrongIssuer);
    world
        .redirect(&request.edit("/partner/", "/staff/"))
        .await
        .refused(WrongDestination);
    world
        .redirect(&request.attribute(r#"AssertionConsumerServiceURL="https://wiki.test/eu/acs""#))
        .await
        .refused(UnknownAcs);
    world
        .redirect(&world.message("partner", "LogoutRequest", "login"))
        .await
        .refused(BadSamlRequest);
    world
        .redirect(&request.edit("</p:AuthnRequest>", ""))
        .await
        .refused(BadXml);
    world.get("/saml/partner/login").await.refused(BadRequest);
    world
        .redirect(&world.authn("nobody"))
        .await
        .refused(UnknownApp);
}

#[tokio::test]
async fn the_answer_goes_to_the_consumer_that_was_asked_for() {
    let world = World::new().await;
    for (attribute, url) in [
        ("", "https://wiki.test/eu/acs"),
        (
            r#"AssertionConsumerServiceIndex="2""#,
            "https://wiki.test/us/acs?a=1&b=2",
        ),
    ] {
        assert_eq!(
            world
                .sign_in(&world.authn("wiki").attribute(attribute), json!({}))
                .await
                .form()
                .0,
            url
        );
    }
}
