//! Requests by the POST binding: every way of wrapping, duplicating or moving the signature.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::crypto::sha256;
use fedbridge_protocol::text::base64;
use serde_json::json;

use crate::rig::*;

const EXCLUSIVE: &str =
    r#"<d:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"></d:Transform>"#;
const ENVELOPED: &str = "<d:Transform \
 Algorithm=\"http://www.w3.org/2000/09/xmldsig#enveloped-signature\">\
 </d:Transform>";

#[tokio::test]
async fn a_signed_request_signs_in_however_it_is_serialised() {
    let world = World::new().await;
    let request = world.authn("wiki");
    let wrapped = base64(request.enveloped())
        .as_bytes()
        .chunks(76)
        .map(|line| str::from_utf8(line).unwrap())
        .collect::<Vec<_>>()
        .join("\r\n");
    let answer = world
        .post(
            &request.path,
            "",
            &[("SAMLRequest", &wrapped), ("RelayState", "a b")],
        )
        .await;
    assert_eq!(answer.status, 303);
    assert_eq!(
        world.finish(&answer.started(), json!({})).await.form().1["RelayState"],
        "a b"
    );
    for (from, to) in [
        ("></d:DigestMethod>", "/>"),
        (r#"Version="2.0""#, "xmlns:unused='urn:x'   Version='2.0'"),
        ("wiki.test", "wiki<!-- a comment -->.test"),
        (
            r#"<d:SignedInfo xmlns:d="http://www.w3.org/2000/09/xmldsig#">"#,
            "\n<d:SignedInfo>",
        ),
        (
            "</d:Signature>",
            "<d:KeyInfo><d:KeyName>any</d:KeyName></d:KeyInfo></d:Signature>",
        ),
    ] {
        world
            .post_xml(&request, &changed(&request.enveloped(), from, to))
            .await
            .started();
    }
}

#[tokio::test]
async fn inclusive_prefixes_are_honoured() {
    let world = World::new().await;
    let request = world
        .authn("wiki")
        .edit(" Destination", r#" xmlns:x="urn:x" Destination"#);
    let list = "<e:InclusiveNamespaces \
     xmlns:e=\"http://www.w3.org/2001/10/xml-exc-c14n#\" PrefixList=\"x\">\
     </e:InclusiveNamespaces>";
    let info = changed(
        &request.signed_info(),
        "</d:Transform></d:Transforms>",
        &format!("{list}</d:Transform></d:Transforms>"),
    );
    let info = changed(
        &info,
        "</d:CanonicalizationMethod>",
        &format!("{list}</d:CanonicalizationMethod>"),
    );
    // Canonical SignedInfo takes the prefix from the root.
    let canonical = changed(&info, r##"xmldsig#">"##, r##"xmldsig#" xmlns:x="urn:x">"##);
    let xml = request
        .child(&Authn::signature(&canonical, Rsa::Provider).replace(&canonical, &info))
        .xml;
    world.post_xml(&request, &xml).await.started();
    world
        .post_xml(&request, &changed(&xml, "urn:x", "urn:y"))
        .await
        .refused(BadSignature);
}

#[tokio::test]
async fn a_changed_message_or_a_foreign_key_is_refused() {
    let world = World::new().await;
    let request = world.authn("wiki");
    let evil = request.attribute(r#"AssertionConsumerServiceIndex="2""#);
    let own_key = format!(
        "<d:KeyInfo><d:X509Data><d:X509Certificate>{}</d:X509Certificate></d:X509Data></d:\
         KeyInfo></d:Signature>",
        Rsa::Stranger.certificate()
    );
    let (good_digest, evil_digest) = (base64(sha256(&request.xml)), base64(sha256(&evil.xml)));
    let signature = Authn::signature(&request.signed_info(), Rsa::Provider);
    world.post_xml(&request, &evil.enveloped()).await.started();
    for xml in [
        evil.child(&signature).xml,
        evil.child(&changed(&signature, &good_digest, &evil_digest))
            .xml,
        evil.child(&changed(
            &signature,
            &good_digest,
            &format!("<!--{evil_digest}-->{good_digest}"),
        ))
        .xml,
        request.child(&format!("{signature}<?pi?>")).xml,
        request.child(&format!("{signature} ")).xml,
        request
            .child(
                &Authn::signature(&request.signed_info(), Rsa::Stranger)
                    .replace("</d:Signature>", &own_key),
            )
            .xml,
    ] {
        world.post_xml(&request, &xml).await.refused(BadSignature);
    }
}

#[tokio::test]
async fn a_wrapped_duplicated_or_moved_signature_is_refused() {
    let world = World::new().await;
    let good = world
        .authn("wiki")
        .child("<p:NameIDPolicy></p:NameIDPolicy>");
    let (signature, signed) = (
        Authn::signature(&good.signed_info(), Rsa::Provider),
        good.enveloped(),
    );
    world.post_xml(&good, &signed).await.started();

    let inside = |holder: &str, content: &str| {
        changed(
            &signature,
            "</d:Signature>",
            &format!("<d:{holder}>{content}</d:{holder}></d:Signature>"),
        )
    };
    let same_id = good.attribute(r#"AssertionConsumerServiceIndex="2""#);
    let mut cases = vec![
        // Duplicated.
        good.child(&signature.repeat(2)).xml,
        good.child(&format!(
            "{signature}<p:Extensions>{signature}</p:Extensions>"
        ))
        .xml,
        good.child(&inside("KeyInfo", &signature)).xml,
        changed(
            &signed,
            "<d:SignatureValue>",
            &format!("{}<d:SignatureValue>", same_id.signed_info()),
        ),
        changed(
            &signed,
            "</d:Signature>",
            "<d:SignatureValue>AA==</d:SignatureValue></d:Signature>",
        ),
        // Moved. The digest still holds in the first two.
        good.edit("<a:Issuer", &format!("{signature}<a:Issuer")).xml,
        good.edit(
            "</p:AuthnRequest>",
            &format!("{signature}</p:AuthnRequest>"),
        )
        .xml,
        good.edit("</a:Issuer>", &format!("{signature}</a:Issuer>"))
            .xml,
        good.child(&format!("<p:Extensions>{signature}</p:Extensions>"))
            .xml,
        // Unsigned content hidden in the signature, which the digest leaves out.
        good.child(&inside("Object", "text")).xml,
        good.child(&inside("KeyInfo", "<p:NameIDPolicy/>")).xml,
        good.child(&inside(
            "KeyInfo",
            r#"<a:Issuer xmlns:a="urn:oasis:names:tc:SAML:2.0:assertion"/>"#,
        ))
        .xml,
        good.child(&inside("KeyInfo", &format!(r#"<x Id="{}"/>"#, good.id)))
            .xml,
    ];
    // Wrapped: the attacker's root, with the signed original somewhere inside it.
    for evil in [same_id.edit(&good.id, "_other"), same_id] {
        cases.extend([
            evil.child(&signed).xml,
            evil.child(&format!("<p:Extensions>{signed}</p:Extensions>"))
                .xml,
            evil.child(&format!("{signature}{}", good.xml)).xml,
            evil.child(&format!(
                "{signature}<p:Extensions>{}</p:Extensions>",
                good.xml
            ))
            .xml,
            evil.child(&inside("Object", &good.xml)).xml,
            evil.child(&inside("KeyInfo", &good.xml)).xml,
            evil.edit("<a:Issuer", &format!("{signed}<a:Issuer")).xml,
        ]);
    }
    cases.push(format!("<wrapper>{signed}</wrapper>"));
    for xml in cases {
        world.post_xml(&good, &xml).await.refused(BadSignature);
    }
    world
        .post_xml(&good, &format!("{}{signed}", good.xml))
        .await
        .refused(BadXml);
    world
        .post_xml(&good, &changed(&signed, " ID=", r#" ID="_other" ID="#))
        .await
        .refused(BadXml);
    world
        .post_xml(
            &good,
            &signed.replace("2000/09/xmldsig#\"", "2000/09/other#\""),
        )
        .await
        .refused(UnsignedRequest);
}

#[tokio::test]
async fn even_the_providers_own_signature_must_have_the_one_shape() {
    let world = World::new().await;
    let request = world.authn("wiki");
    let info = request.signed_info();
    let reference = format!(
        "<d:Reference{}",
        info.split_once("<d:Reference")
            .unwrap()
            .1
            .trim_end_matches("</d:SignedInfo>")
    );
    let xpath =
        r#"<d:Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116"></d:Transform>"#;
    let send = async |from: &str, to: &str| {
        world
            .post_xml(
                &request,
                &request
                    .child(&Authn::signature(&changed(&info, from, to), Rsa::Provider))
                    .xml,
            )
            .await
    };
    send(
        "c14n#\"></d:Transform>",
        "c14n#WithComments\"></d:Transform>",
    )
    .await
    .started();
    for (from, to) in [
        (reference.as_str(), reference.repeat(2)),
        (&format!("#{}", request.id), String::new()),
        (&format!("#{}", request.id), "#_other".into()),
        (&format!("#{}", request.id), request.id.clone()),
        (ENVELOPED, String::new()),
        (ENVELOPED, xpath.into()),
        (EXCLUSIVE, xpath.into()),
        (EXCLUSIVE, format!("{EXCLUSIVE}{xpath}")),
        (
            "2001/10/xml-exc-c14n#",
            "TR/2001/REC-xml-c14n-20010315".into(),
        ),
    ] {
        send(from, &to).await.refused(BadSignature);
    }
    send("2001/04/xmlenc#sha256", "2000/09/xmldsig#sha1")
        .await
        .refused(UnsupportedAlgorithm);
    send(
        "2001/04/xmldsig-more#rsa-sha256",
        "2000/09/xmldsig#hmac-sha1",
    )
    .await
    .refused(UnsupportedAlgorithm);
}
