//! The profile `huawei-partner`: a partner's customers, each in their own Huawei Cloud account.

mod attributes;
mod bind;
mod customers;
mod profile;

pub use bind::BindNotice;
pub use customers::{Applicant, CustomerRules};
pub use profile::HuaweiPartner;
pub(super) use profile::KEYS;
