//! Secret stores, the key rings in them, and the cached reading that functions do.

mod aws;
mod csms;
mod file;
mod kubernetes;
mod loaded;
mod memory;
mod reader;
mod ring_store;
mod settings;
mod store;

pub use kubernetes::{Cluster, OpenCluster};
pub use loaded::LoadedRing;
pub(crate) use reader::CachedSecret;
pub use reader::{SWITCH_SECONDS, SecretReader};
pub use ring_store::RingStore;
pub use settings::SecretSettings;
pub use store::{Exposure, SecretStore, Stored};
