//! What the tests share.

mod answer;
mod keys;
mod provider;
mod sign_in;
mod wire;
mod world;

pub(crate) use answer::{Answer, attributes, find};
pub(crate) use keys::{HANDOFF, Rsa, fixture, hs256, jwt};
pub(crate) use provider::{Authn, RSA_SHA256, deflate, sp_metadata};
pub(crate) use sign_in::Started;
pub(crate) use wire::{Fate, Wire, reply};
pub(crate) use world::{Instance, Setup, World};

pub(crate) const URL: &str = "https://sso.test";
pub(crate) const SHOP: &str = "https://shop.test";
pub(crate) const HUAWEI: &str = "https://huawei.test";
pub(crate) const WIKI: &str = "https://wiki.test/sp";
pub(crate) const DAY: i64 = 86_400;

/// `base` with `changes` laid over it. A change of `"-"` removes the field.
pub(crate) fn merged(mut base: serde_json::Value, changes: &serde_json::Value) -> serde_json::Value {
    let fields = base.as_object_mut().unwrap();
    for (name, value) in changes.as_object().unwrap() {
        if value == "-" {
            fields.remove(name);
        } else {
            fields.insert(name.clone(), value.clone());
        }
    }
    base
}

/// `text` with one change, which must apply.
pub(crate) fn changed(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from:?} is not in {text}");
    text.replacen(from, to, 1)
}

pub(crate) fn query_of(url: &str) -> std::collections::BTreeMap<String, String> {
    url::Url::parse(url).unwrap().query_pairs().into_owned().collect()
}
