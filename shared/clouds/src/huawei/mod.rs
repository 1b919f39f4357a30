//! Calls to Huawei Cloud.

mod client;
mod credentials;
mod csms;
pub mod customers;
mod error;
mod functiongraph;
pub mod iam;
mod instance_keys;
mod instances;
mod kms;
pub mod meeting;
mod obs;
pub mod organizations;
mod own_credentials;
mod project;
mod signing;
mod smn;

pub use credentials::Credentials;
pub use csms::{Csms, SecretVersion};
pub use error::{HuaweiError, SetupError};
pub use functiongraph::FunctionGraph;
pub use instance_keys::{InstanceKeys, METADATA_URL};
pub use instances::InstanceKind;
pub use kms::HuaweiKms;
pub use obs::{Bucket, ObsError};
pub use own_credentials::OwnCredentials;
pub use project::{Project, regional_url};
pub use smn::Smn;
