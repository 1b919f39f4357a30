//! One switch for each point that Huawei's pages leave open. `README.md` explains them.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::control::read_input;
use crate::error::Error;

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Switches {
    pub(super) clock_offset_seconds: i32,

    pub(super) lower_case_escapes: bool,
    pub(super) capital_sig_alg: bool,
    pub(super) force_authn: bool,
    pub(super) is_passive: bool,
    pub(super) any_certificate: bool,
    pub(super) metadata_delay_seconds: u32,
    pub(super) mobile: Mobile,
    pub(super) require_customer: bool,
    pub(super) bind_signs: BindSigns,

    pub(super) iam_errors: IamErrors,
    pub(super) password_needs_account_name: bool,
    pub(super) session_name: SessionName,
    pub(super) login_token_single_use: bool,
    pub(super) new_key_fails_calls: u32,
    pub(super) new_key_fails_seconds: u32,
    pub(super) inactive_keys_are_free: bool,
    pub(super) iam_calls_per_second: u32,
    pub(super) policy_takes_many_agencies: bool,

    pub(super) meeting_nonce_reusable: bool,
    pub(super) old_app_key: OldAppKey,
    pub(super) reset_ends_meeting_tokens: bool,
    pub(super) provider_cannot_reset: bool,

    pub(super) international: bool,
    pub(super) customer_link_seconds: u32,
    pub(super) customer_link_times_out: bool,
    pub(super) customer_name_is_checked_first: bool,
    pub(super) customer_errors_are_200: bool,
    pub(super) customer_page_size: usize,
    pub(super) new_agency_fails_calls: u32,
    pub(super) refused_action: String,
    pub(super) empty_metadata_is_200: bool,
    pub(super) groups_rule_has_name: bool,
    pub(super) csms_missing_is_404: bool,
    pub(super) csms_duplicate_is_400: bool,
    pub(super) csms_refuses_21st_version: bool,
    pub(super) csms_stale_reads: u32,
    pub(super) kms_public_key_is_spki: bool,
    pub(super) kms_hashes_digest: bool,
    pub(super) kms_limits_rate: bool,
    pub(super) kms_short_pages: bool,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) enum Mobile {
    #[default]
    #[serde(rename = "0086")]
    Padded,
    #[serde(rename = "86")]
    Bare,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum BindSigns {
    #[default]
    Base64,
    Parameter,
    Json,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum IamErrors {
    #[default]
    Mixed,
    Flat,
    Nested,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum SessionName {
    #[default]
    Both,
    Page,
    Sdk,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum OldAppKey {
    #[default]
    Month,
    UntilNextReset,
    DiesAtOnce,
}

impl Switches {
    /// Changes the switches that `input` names, and returns them all.
    pub(super) fn set(&mut self, input: &Value) -> Result<Value, Error> {
        let mut all: Map<String, Value> = read_input(&json!(self))?;
        let changed: Map<String, Value> = read_input(input)?;
        all.extend(changed);
        *self = read_input(&all.into())?;
        Ok(json!(self))
    }
}
