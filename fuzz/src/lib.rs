//! Fuzz targets for fedbridge's parsers.
//!
//! A target panics when an input breaks its rule. It returns whether the input was accepted, so that a test can show
//! that the seeds get past the first check.

#![allow(
    clippy::expect_used,
    clippy::panic,
    reason = "a panic is how a target reports a finding"
)]

mod answers;
mod claims;
mod events;
mod metadata;
mod params;
mod signatures;
mod sources;
mod stored;
mod tickets;
mod xml;

use std::sync::LazyLock;

use fedbridge_protocol::Timestamp;

pub type Target = fn(&[u8]) -> bool;

/// Each name is also that of a folder in `seeds/` and a file in `dictionaries/`.
pub const TARGETS: [(&str, Target); 10] = [
    ("answers", answers::run),
    ("claims", claims::run),
    ("events", events::run),
    ("metadata", metadata::run),
    ("params", params::run),
    ("signatures", signatures::run),
    ("sources", sources::run),
    ("stored", stored::run),
    ("tickets", tickets::run),
    ("xml", xml::run),
];

/// 2030-01-01T00:00:00Z, the time in the signed and sealed seeds.
const NOW: Timestamp = Timestamp(1_893_456_000);
const PUBLIC_URL: &str = "https://sso.example";
/// The service provider whose key signed the seeds.
const PROVIDER: &[u8] = include_bytes!("../seeds/metadata/provider.xml");

static TASKS: LazyLock<tokio::runtime::Runtime> = LazyLock::new(|| {
    tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()
        .expect("no runtime")
});

pub fn target(name: &str) -> Option<Target> {
    TARGETS
        .into_iter()
        .find_map(|(known, target)| (known == name).then_some(target))
}
