//! Calls to AWS. Only a few actions are needed, and the SDK would double a zip's size.

mod client;
mod cloudformation;
mod credentials;
mod dynamodb;
mod error;
mod kms;
mod lambda;
mod secrets_manager;
mod signing;
mod sns;
mod sts;

pub use client::{Aws, Endpoint};
pub use cloudformation::{CloudFormation, ResourceChange, Stack};
pub use credentials::{CredentialSource, Credentials};
pub use dynamodb::DynamoDb;
pub use error::AwsError;
pub use kms::AwsKms;
pub use lambda::Lambda;
pub use secrets_manager::{SecretVersion, SecretsManager};
pub use sns::Sns;
pub use sts::Sts;
