//! `[apps.NAME]`: one service provider each, under one of the SAML profiles.

mod app;
mod generic;
mod huawei;
mod huawei_iam;
mod huawei_partner;
mod metadata_files;
mod policy;
mod profile;
mod read;

pub use app::{App, Requirement, WatchedMetadata};
pub use generic::Generic;
pub use huawei_iam::HuaweiIam;
pub use huawei_partner::{Applicant, BindNotice, CustomerRules, HuaweiPartner};
pub use policy::{Advice, NameIdPolicy, Signing, Start};
pub use profile::Profile;
pub(crate) use read::{keys, read};
