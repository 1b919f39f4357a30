//! Signatures that Huawei's own SDK computed.

use fedbridge_shared::Timestamp;
use fedbridge_shared::meeting::Subject;
use fedbridge_shared::runtime::huawei::sign;
use fedbridge_shared::runtime::net::Outgoing;
use serde_json::Value;

use crate::rig::fixture;

fn vectors(name: &str) -> Value {
    serde_json::from_str(&fixture(&format!("vectors/{name}"))).unwrap()
}

fn check_request(case: &Value, target: &Value, access: &Value, secret: &Value) {
    let (text, headers) = (|value: &Value| value.as_str().unwrap().to_owned(), case["headers"].as_object().unwrap());
    let method = if case["method"] == "GET" { "GET" } else { "POST" };
    let mut request = Outgoing::new(method, &format!("https://{}{}", text(&headers["Host"]), text(target))).unwrap();
    for (name, value) in headers.iter().filter(|(name, _)| !["Host", "X-Sdk-Date"].contains(&name.as_str())) {
        request = request.with(name.to_lowercase().leak(), text(value));
    }
    request.body = text(&case["body"]).into();
    let time =
        Timestamp::parse(&format!("{}-01-02T03:04:05Z", text(&headers["X-Sdk-Date"]).get(..4).unwrap())).unwrap();
    let signed = sign(request, &text(access), &text(secret), time);
    assert_eq!(signed.headers.last().unwrap(), &("authorization", text(&case["authorization"])));
}

#[test]
fn request_signatures() {
    let (iam, regional) = (vectors("aksk-signing-vectors.json"), vectors("signing_vectors.json"));
    let (iam_cases, regional_cases) = (iam.as_array().unwrap(), regional["cases"].as_array().unwrap());
    assert_eq!((iam_cases.len(), regional_cases.len()), (2, 4));
    iam_cases.iter().for_each(|case| check_request(case, &case["uri"], &case["ak"], &case["sk"]));
    regional_cases.iter().for_each(|case| {
        check_request(case, &case["request_target"], &regional["access_key"], &regional["secret_key"])
    });
}

#[test]
fn meeting_signatures() {
    let cases = vectors("meeting-signature-vectors.json");
    assert_eq!(cases.as_array().unwrap().len(), 6);
    for case in cases.as_array().unwrap() {
        let text = |name: &str| case[name].as_str().unwrap();
        let subject = match (case["corpId"].as_str(), text("userId")) {
            (None, "") => Subject::OWNER,
            (Some(""), "") => Subject::PROVIDER_ADMIN,
            (Some(corp_id), "") => Subject::corp_admin(corp_id).unwrap(),
            (corp_id, user_id) => Subject::user(corp_id, user_id).unwrap(),
        };
        let expires = Timestamp(case["expireTime"].as_i64().unwrap());
        assert_eq!(
            subject.sign_with_nonce(text("appId"), text("appKey"), expires, text("nonce").into()).hex,
            text("signature")
        );
    }
}
