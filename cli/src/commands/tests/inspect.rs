use fedbridge_clouds::{Clock, SystemClock};
use fedbridge_protocol::{crypto, text};
use serde_json::{Value, json};

use super::Folder;
use crate::ui::scripted::Scripted;

const SECRET: &str = "0123456789abcdef0123456789abcdef";
const SETTINGS: &str = r#"
public_url = "https://sso.corp.example"
login = { url = "https://corp.example/sso", issuer = "corp" }
huawei.account_id = "own"
broker.agencies = { viewer = "staff" }
broker.accounts.prod = { account_id = "other", agencies = { admin = "sre", audit = "finance" } }
"#;

async fn offer_to(groups: &[&str]) -> String {
    let folder = Folder::with(SETTINGS);
    assert!(
        folder
            .run(Scripted::piping(SECRET), &["keys", "set", "handoff"])
            .await
            .is_success
    );
    let now = SystemClock.now().0;
    let claims = json!({
        "iss": "corp", "aud": "https://sso.corp.example", "sub": "u-1", "groups": groups,
        "scope": "console", "iat": now, "exp": now + 60,
    });
    let signed = [json!({"alg": "HS256"}), claims]
        .map(|part| text::base64url(part.to_string()))
        .join(".");
    let token = format!(
        "{signed}.{}",
        text::base64url(crypto::hmac_sha256(SECRET, &signed))
    );
    let outcome = folder
        .run(Scripted::piping(&token), &["inspect", "--json"])
        .await;
    assert!(outcome.is_success, "{}", outcome.output);
    let report: Value = serde_json::from_str(&outcome.output).unwrap();
    let mut checks = report["checks"].as_array().unwrap().iter();
    checks.find(|check| check["name"] == "broker").unwrap()["detail"].to_string()
}

#[tokio::test]
async fn it_names_the_users_agencies_in_every_account() {
    for (groups, expected) in [
        (&["sre"][..], [false, true, false]),
        (&["staff", "finance"], [true, false, true]),
        (&[], [false; 3]),
    ] {
        let offer = offer_to(groups).await;
        let named = ["viewer", "prod/admin", "prod/audit"].map(|name| offer.contains(name));
        assert_eq!(named, expected, "{offer}");
    }
}
