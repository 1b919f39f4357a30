//! `fedbridge.toml`, read into values that are known to be good. `docs/reference/settings.md` describes every key.
//!
//! The tables `[login]`, `[sources]`, `[apps]`, `[secrets]`, `[replay]` and `[huawei]` are read beside the code that they configure.

mod accounts;
mod alerts;
mod bearer;
mod broker;
mod deploy;
mod fingerprint;
mod flows;
mod iam;
mod kms;
mod location;
mod needs;
mod network;
mod pages;
mod read;
mod root;
mod rules;
mod workloads;

pub use accounts::{Account, OWN_ACCOUNT, Places};
pub use alerts::Alerts;
pub use bearer::{Bearer, Scope};
pub use broker::Broker;
pub use deploy::Deploy;
pub use fingerprint::Fingerprint;
pub use flows::{Meeting, Rotation, Saml};
pub use iam::IamSetup;
pub use kms::KmsSettings;
pub use location::{SETTINGS_FILE, find};
pub use network::Network;
pub use read::all_keys;
pub use root::Settings;
pub use rules::{AGENCY_NAME_CHARS, Rule};

pub use crate::table::{NamedFile, ReadFile, SettingsError};
pub use workloads::Workloads;
