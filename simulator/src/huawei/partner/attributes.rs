//! The partner guide's rules for the six attributes of an assertion.

use crate::huawei::checks::{is_made_of, require};
use crate::huawei::saml::Attributes;
use crate::huawei::switches::Mobile;

/// What a partner says of a customer. An empty email or name counts as not given.
pub(super) struct CustomerAttributes<'a> {
    pub(super) id: &'a str,
    pub(super) email: &'a str,
    pub(super) name: &'a str,
    pub(super) bp_id: &'a str,
}

impl<'a> CustomerAttributes<'a> {
    pub(super) fn read(
        attributes: &'a Attributes,
        bp_ids: &[String],
        mobile_form: Mobile,
    ) -> Result<Self, String> {
        let id = attributes.single("xUserId")?;
        let bp_id = attributes.single("bpId")?;
        let email = attributes.single("email")?;
        let name = attributes.single("name")?;
        let mobile = attributes.single("mobile")?;
        require(
            !id.trim().is_empty() && id.chars().count() <= 128,
            "xUserId must have 1 to 128 characters",
        )?;
        require(
            attributes.single("xAccountId")? == id,
            "xAccountId differs from xUserId",
        )?;
        require(
            bp_ids.iter().any(|known| known == bp_id),
            format!("bpId {bp_id:?} is not this partner's"),
        )?;
        require(
            email.is_empty() || is_email(email),
            "email is not a valid address of at most 64 characters",
        )?;
        require(
            name.is_empty() || is_account_name(name),
            "name is not a valid account name",
        )?;
        require(
            mobile.is_empty() || is_mobile(mobile, mobile_form),
            "mobile is not in the expected form",
        )?;
        Ok(Self {
            id,
            email,
            name,
            bp_id,
        })
    }
}

fn is_email(text: &str) -> bool {
    let Some((local_part, host)) = text.split_once('@') else {
        return false;
    };
    text.len() <= 64
        && is_made_of(local_part, 1..=64, ".!#$%&'*+/=?^_`{|}~-")
        && host.split('.').all(is_host_label)
}

fn is_host_label(label: &str) -> bool {
    is_made_of(label, 1..=63, "-") && !label.starts_with('-') && !label.ends_with('-')
}

pub(super) fn is_account_name(text: &str) -> bool {
    let reserved = text.starts_with("op_") || text.starts_with("shadow_");
    is_made_of(text, 5..=32, "_-") && !reserved && !text.starts_with(|c: char| c.is_ascii_digit())
}

fn is_mobile(text: &str, form: Mobile) -> bool {
    let Some((country, number)) = text.split_once('-') else {
        return false;
    };
    if !is_digits(country) || !is_digits(number) {
        return false;
    }
    match form {
        Mobile::Padded => country.len() == 4 && country.starts_with('0'),
        Mobile::Bare => country.len() <= 3 && !country.starts_with('0'),
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
