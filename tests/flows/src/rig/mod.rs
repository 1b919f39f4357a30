//! What the tests share.

mod answer;
mod keys;
mod provider;
mod seeded;
mod sign_in;
mod wire;
mod world;

pub(crate) use answer::{Answer, attributes, find};
pub(crate) use fedbridge_samples::{WIKI, changed, hs256, jwt, merged, ring_v1, sp_metadata};
pub(crate) use keys::{HANDOFF, Rsa};
pub(crate) use provider::{Authn, RSA_SHA256, deflate};
pub(crate) use seeded::check;
pub(crate) use sign_in::Started;
pub(crate) use wire::{Fate, Wire, reply};
pub(crate) use world::{Instance, Setup, World};

pub(crate) const URL: &str = "https://sso.test";
pub(crate) const SHOP: &str = "https://shop.test";
pub(crate) const HUAWEI: &str = "https://huawei.test";

pub(crate) const OWN_ACCOUNT: &str = "0123456789abcdef0123456789abcdef";
/// Three accounts, each with an agency `ops` for another group.
pub(crate) const ACCOUNTS: &str = r#"[broker]
agencies = { ops = ["ops"] }
[broker.accounts.prod]
account_id = "prod0id"
label = "Live <b>"
agencies = { ops = ["sre"] }
[broker.accounts.test]
account_id = "test0id"
agencies = { ops = ["dev"] }
"#;

/// To follow [`ACCOUNTS`]. `platform` needs a second factor in production, and has an hour there.
pub(crate) const RULES: &str = r#"[access.prod-admin]
groups = ["platform"]
agencies = ["ops"]
accounts = ["prod"]
require_acr = ["mfa"]
max_seconds = 3600
[access.sandbox]
groups = ["platform"]
agencies = ["ops"]
accounts = ["test", "tag:own"]
"#;

pub(crate) const DAY: i64 = 86_400;

pub(crate) fn query_of(url: &str) -> std::collections::BTreeMap<String, String> {
    url::Url::parse(url)
        .unwrap()
        .query_pairs()
        .into_owned()
        .collect()
}

/// Each with its scope and a good body.
pub(crate) fn json_routes() -> [(&'static str, &'static str, serde_json::Value); 5] {
    [
        ("/meeting/signature", "meeting", serde_json::json!({})),
        ("/meeting/token", "meeting", serde_json::json!({})),
        ("/federation/agencies", "console", serde_json::Value::Null),
        (
            "/federation/url",
            "console",
            serde_json::json!({"agency": "ops"}),
        ),
        (
            "/federation/token",
            "token",
            serde_json::json!({"app": "staff", "kind": "unscoped"}),
        ),
    ]
}
