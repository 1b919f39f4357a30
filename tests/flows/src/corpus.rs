//! Other people's files, from the folder that `FEDBRIDGE_CORPUS` names.

use std::path::PathBuf;

use fedbridge_protocol::crypto::{Hash, PublicKey};
use fedbridge_protocol::params::Params;
use fedbridge_protocol::saml::{
    self, DSIG, EncodedRequest, Metadata, RequestRules, ServiceProvider,
};
use fedbridge_protocol::text::{self, base64, from_base64};
use fedbridge_protocol::xml::{self, Canonical};
use fedbridge_protocol::{Code, Timestamp};
use fedbridge_shared::host::events::{Gateway, HttpEvent};

use crate::rig::{changed, find, sp_metadata};

const HUAWEI_METADATA: &str = "huawei/sp-metadata-auth.huaweicloud.com.xml";

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("FEDBRIDGE_CORPUS").unwrap()).join(name)
}

fn read(name: &str) -> String {
    std::fs::read_to_string(path(name)).unwrap()
}

fn listing(folder: &str, ending: &str) -> Vec<String> {
    let names = std::fs::read_dir(path(folder))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| name.ends_with(ending)).collect();
    names.sort();
    names
}

fn provider(name: &str) -> ServiceProvider {
    Metadata::parse(read(name).as_bytes())
        .unwrap()
        .provider(None)
        .unwrap()
}

/// From the PEM of an RSA-2048 SubjectPublicKeyInfo, in which the numbers stand at fixed places.
fn public_key(name: &str) -> PublicKey {
    let der = from_base64(read(name).split("-----").nth(2).unwrap()).unwrap();
    PublicKey::new(&der[33..289], &der[291..])
}

#[test]
#[cfg_attr(not(corpus), ignore = "FEDBRIDGE_CORPUS is not set")]
fn huaweis_metadata_and_2018_request_are_read() {
    let huawei = provider(HUAWEI_METADATA);
    let acs = "https://auth.huaweicloud.com/authui/saml/SAMLAssertionConsumer";
    assert_eq!(
        (
            huawei.entity_id.as_str(),
            huawei.default_acs_url.as_str(),
            huawei.signs_requests
        ),
        ("https://auth.huaweicloud.com/", acs, true)
    );
    assert_eq!(
        huawei
            .signing_keys
            .iter()
            .map(PublicKey::bits)
            .collect::<Vec<_>>(),
        [4096]
    );
    assert_eq!(
        huawei.certificates[0].fingerprint(),
        "70149fc1f60392442d3f7ed09dde1c881ba6d008a6ab3eb0f7699b3d02cc793e"
    );
    assert_eq!(huawei.certificates[0].not_after.date(), "2028-06-18");
    assert!(
        huawei
            .logout
            .as_ref()
            .unwrap()
            .url
            .ends_with("LogoutServiceHTTPRedirectResponse")
    );

    // The sample comes without its signature.
    let query = format!(
        "SAMLRequest={}",
        read("huawei/authnrequest-2018.urlencoded.txt")
    );
    let params = Params::parse(&query).unwrap();
    let envelope = EncodedRequest::read(&params, false).unwrap();
    assert_eq!(
        envelope
            .verify(&huawei.signing_keys, true)
            .unwrap_err()
            .code,
        Code::UnsignedRequest
    );
    let plain = xml::parse(&read("huawei/authnrequest-2018.xml")).unwrap();
    let now = Timestamp::parse("2018-11-26T09:12:00Z").unwrap();
    let expected = RequestRules {
        provider: &huawei,
        destination: plain.attribute("Destination").unwrap(),
        now,
        skew: 2,
    };
    let request = expected
        .authn_request(envelope.verify(&[], false).unwrap())
        .unwrap();
    assert_eq!(
        (
            request.recipient.url.as_str(),
            request.recipient.request_id.as_deref()
        ),
        (acs, Some("_th2kld6nqqaq6lbvbw1cqqkbld2m7shj5i7x"))
    );
    assert_eq!(
        (
            request.is_forced,
            request.is_passive,
            request.name_qualifier
        ),
        (false, false, Some(huawei.entity_id.clone()))
    );
    let sample = Metadata::parse(read("huawei/idp-metadata-partner-sample.xml").as_bytes());
    assert!(
        sample
            .err()
            .unwrap()
            .to_string()
            .contains("identity provider")
    );
}

#[test]
#[cfg_attr(not(corpus), ignore = "FEDBRIDGE_CORPUS is not set")]
fn our_canonical_form_reproduces_huaweis_digest_and_signature() {
    let mut root = xml::parse(&read(HUAWEI_METADATA)).unwrap();
    let signature = root.remove(DSIG, "Signature").unwrap();
    let digest = ring::digest::digest(
        &ring::digest::SHA1_FOR_LEGACY_USE_ONLY,
        Canonical::default().write(&root).as_bytes(),
    );
    assert_eq!(base64(digest), find(&signature, "DigestValue").text());
    let (signed, value) = (
        Canonical::default().write(find(&signature, "SignedInfo")),
        from_base64(&find(&signature, "SignatureValue").text()).unwrap(),
    );
    assert!(provider(HUAWEI_METADATA).signing_keys[0].verifies(
        Hash::Sha256,
        signed.as_bytes(),
        &value
    ));
}

#[test]
#[cfg_attr(not(corpus), ignore = "FEDBRIDGE_CORPUS is not set")]
fn every_vendors_metadata_loads() {
    let now = Timestamp::parse("2027-01-01T00:00:00Z").unwrap();
    let seen: Vec<_> = listing("saml/metadata", ".xml")
        .into_iter()
        .map(|name| {
            let provider = provider(&format!("saml/metadata/{name}"));
            format!(
                "{name}: {} keys, {} warnings, {}",
                provider.signing_keys.len(),
                provider.warnings(now).len(),
                provider.default_acs_url
            )
        })
        .collect();
    let expected = [
        "aggregate-sp-and-idp.xml: 1 keys, 1 warnings, \
         https://coip-test.sunet.se/Shibboleth.sso/SAML2/POST",
        "alibaba-cloud.xml: 1 keys, 0 warnings, https://signin.aliyun.com/saml-role/sso",
        "aws-signin.xml: 1 keys, 2 warnings, https://signin.aws.amazon.com/saml",
        // Its one key has 1024 bits.
        "crewjam-sp.xml: 0 keys, 3 warnings, https://example.com/saml2/acs",
        "gitlab.xml: 0 keys, 0 warnings, https://gitlab.example.com/users/auth/saml/callback",
        "microsoft-online.xml: 2 keys, 2 warnings, https://login.microsoftonline.com/login.srf",
        "shibboleth-sp.xml: 1 keys, 1 warnings, https://akka-anv.uu.se/Shibboleth.sso/SAML2/POST",
    ];
    assert_eq!(seen, expected);
}

#[test]
#[cfg_attr(not(corpus), ignore = "FEDBRIDGE_CORPUS is not set")]
fn keycloaks_signatures_verify_and_sha1_is_refused() {
    let open = |query: &str, is_post, keys: &[PublicKey]| {
        EncodedRequest::read(&Params::parse(query).unwrap(), is_post)
            .unwrap()
            .verify(keys, true)
            .map(drop)
            .map_err(|refusal| refusal.code)
    };
    let (redirect_key, post_key) = (
        [public_key("saml/requests/keycloak-redirect.pub.pem")],
        [public_key("saml/requests/keycloak-post-signed.pub.pem")],
    );
    let query = read("saml/requests/keycloak-redirect.query");
    assert_eq!(open(query.trim(), false, &redirect_key), Ok(()));
    assert_eq!(
        open(
            &changed(query.trim(), "RelayState=", "RelayState=x"),
            false,
            &redirect_key
        ),
        Err(Code::BadSignature)
    );
    let document =
        String::from_utf8(from_base64(&read("saml/requests/keycloak-post-signed.b64")).unwrap())
            .unwrap();
    let form = |document: &str| text::form(&[("SAMLRequest", &base64(document))]);
    assert_eq!(open(&form(&document), true, &post_key), Ok(()));
    assert_eq!(
        open(
            &form(&changed(
                &document,
                "ForceAuthn=\"false",
                "ForceAuthn=\"true"
            )),
            true,
            &post_key
        ),
        Err(Code::BadSignature)
    );
    assert_eq!(
        open(
            read("saml/requests/crewjam-redirect.query").trim(),
            false,
            &post_key
        ),
        Err(Code::UnsupportedAlgorithm)
    );
}

#[test]
#[cfg_attr(not(corpus), ignore = "FEDBRIDGE_CORPUS is not set")]
fn every_vendors_request_is_accepted_from_its_own_provider_unless_it_asks_for_a_redirect() {
    let mut encoded: Vec<_> = listing("saml/requests", ".xml")
        .into_iter()
        .map(|name| (base64(read(&format!("saml/requests/{name}"))), name))
        .collect();
    assert_eq!(encoded.len(), 4);
    encoded.push((
        read("saml/requests/keycloak-post-signed.b64"),
        "keycloak".into(),
    ));
    for (encoded, name) in encoded {
        let root = saml::unpack(&encoded).unwrap();
        let mut provider = Metadata::parse(sp_metadata().as_bytes())
            .unwrap()
            .provider(None)
            .unwrap();
        provider.entity_id = find(&root, "Issuer").text().trim().to_owned();
        provider.acs_endpoints[1].url = root
            .attribute("AssertionConsumerServiceURL")
            .unwrap()
            .to_owned();
        let now = Timestamp::parse(root.attribute("IssueInstant").unwrap()).unwrap();
        let expected = RequestRules {
            provider: &provider,
            destination: root.attribute("Destination").unwrap_or_default(),
            now,
            skew: 1,
        };
        let form = text::form(&[("SAMLRequest", &encoded)]);
        let keys = [public_key("saml/requests/keycloak-post-signed.pub.pem")];
        let message = EncodedRequest::read(&Params::parse(&form).unwrap(), true)
            .unwrap()
            .verify(&keys, false)
            .unwrap();
        match (name.as_str(), expected.authn_request(message)) {
            ("keycloak", outcome) => {
                assert_eq!(outcome.unwrap_err().code, Code::UnsupportedBinding)
            }
            (_, outcome) => {
                let request = outcome.unwrap();
                assert_eq!(
                    (request.is_forced, &request.recipient.url),
                    (name == "force-authn.xml", &provider.acs_endpoints[1].url)
                );
                assert!(
                    request
                        .context
                        .iter()
                        .all(|context| context.classes[0].starts_with("urn:"))
                );
            }
        }
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "FEDBRIDGE_CORPUS is not set")]
fn every_gateway_event_is_read() {
    let mut seen = Vec::new();
    for (folder, name) in ["aws", "functiongraph"].into_iter().flat_map(|folder| {
        listing(folder, ".json")
            .into_iter()
            .map(move |name| (folder, name))
    }) {
        let Ok(HttpEvent {
            gateway,
            mut request,
            fault,
        }) = HttpEvent::read(serde_json::from_str(&read(&format!("{folder}/{name}"))).unwrap())
        else {
            assert!(
                ["schedule", "timer", "response", "vectors"]
                    .iter()
                    .any(|word| name.contains(word)),
                "{name}"
            );
            continue;
        };
        assert!(fault.is_none());
        let expected_gateway = match name.get(..4).unwrap() {
            "alb-" => Gateway::Alb {
                multi_value: name.contains("multi"),
            },
            "rest" => Gateway::RestV1,
            "apig" => Gateway::Apig,
            _ => Gateway::HttpV2,
        };
        assert_eq!(gateway, expected_gateway, "{name}");
        let (method, body) = (
            std::mem::take(&mut request.method),
            String::from_utf8(request.body.clone()).unwrap(),
        );
        let params = request.params().unwrap();
        let value = |name: &str| {
            params
                .optional(name)
                .map_or(Some(format!("{name} repeats")), |value| {
                    Some(format!("{name}={}", value?))
                })
        };
        let query: Vec<_> = ["myKey", "name", "foo", "parameter1", "responseType"]
            .into_iter()
            .filter_map(value)
            .collect();
        let cookie = request.header_values("cookie").last().unwrap_or_default();
        seen.push(format!(
            "{method} {} [{}] [{cookie}] {}",
            request.path,
            query.join(" "),
            body.split_whitespace()
                .collect::<String>()
                .replace('"', "'")
        ));
    }
    let expected = [
        "GET / [myKey=?showAll=true] [cookies] request_body",
        "GET / [] [] ",
        "GET / [myKey repeats] [name2=value2] request_body",
        "POST / [] [] <idk/>",
        "POST /hello [foo=bar] [hello=hello] {'hello':'world'}",
        "GET / [] [] ",
        "POST /my/path [parameter1 repeats] [cookie2=value2] HellofromLambda",
        "GET / [] [] ",
        "GET /hello [] [] ",
        "POST /Prod/my/path [parameter1 repeats] [cookie2=value2] HellofromLambda",
        "GET /hello [name=me] [] ",
        "GET /hello [name=me] [] ",
        "POST /hello/world [name=me] [] {'a':1}",
        "GET / [responseType=html] [] {'name':'OpenTelekomCloud'}",
        "GET / [responseType=html] [] {'name':'OpenTelekomCloud'}",
        "GET /PathParameterTest/helloWorld/Test [name=2] [] ",
    ];
    assert_eq!(seen, expected);
}
