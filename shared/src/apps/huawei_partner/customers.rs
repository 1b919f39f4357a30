//! What Huawei is told when a customer's account is created.

use fedbridge_protocol::identity::User;
use fedbridge_protocol::{Code, Quoted, Refusal, crypto, text};

use super::attributes::{ACCOUNT_NAME_RULE, account_name, claimed_bp_id};
use crate::apps::huawei;
use crate::huawei_settings::HuaweiSettings;
use crate::table::{SettingsError, Table};

const AREA_RULE: &str = "must be a country's two letters, such as SG";

#[derive(Debug)]
pub struct CustomerRules {
    pub(crate) bp_id: Option<String>,
    account_id: Option<String>,
    account_type: Option<String>,
    domain_area: Option<String>,
    /// China has no such field, and the other sites require it.
    needs_area: bool,
    pub allows_marketing: bool,
}

/// A user, as a token or the operator describes them.
#[derive(Default)]
pub struct Applicant {
    pub sub: String,
    pub account_name: Option<String>,
    pub bp_id: Option<String>,
    pub domain_area: Option<String>,
}

impl Applicant {
    pub fn of(user: &User) -> Result<Self, Refusal> {
        // Taking an unreadable claim as absent would make an account, for good, that the site did not ask for.
        let claim = |name| match user.text(name) {
            _ if !user.has(name) => Ok(None),
            Some(text) => Ok(Some(text.trim().to_owned())),
            None => Err(Code::BadUser.public(format!("the claim {name} must be text"))),
        };
        Ok(Self {
            sub: user.id().to_owned(),
            account_name: claim("account_name")?,
            bp_id: claimed_bp_id(user)?,
            domain_area: claim("domain_area")?,
        })
    }

    pub fn id(&self) -> Result<&str, Refusal> {
        huawei::user_id(&self.sub)
    }

    pub fn chosen_name(&self) -> Result<Option<String>, Refusal> {
        let Some(name) = &self.account_name else {
            return Ok(None);
        };
        account_name(name).map(Some).ok_or_else(|| {
            Code::BadUser.public(format!(
                "account_name is {}; {ACCOUNT_NAME_RULE}",
                Quoted(name)
            ))
        })
    }
}

impl CustomerRules {
    pub(super) fn read(
        table: &Table<'_>,
        huawei: &HuaweiSettings,
    ) -> Result<Option<Self>, SettingsError> {
        let domain_area = table.parsed("domain_area", |text| area(text).ok_or(AREA_RULE))?;
        let allows_marketing = table.flag("huawei_marketing")?.unwrap_or(true);
        if table.flag("customers")? != Some(true) {
            return Ok(None);
        }
        let bp_id = table.text("bp_id")?;
        if bp_id.is_none() && huawei.account_id.is_none() {
            return Err(table.error("customers", "needs `bp_id`, or `account_id` in [huawei]"));
        }
        Ok(Some(Self {
            bp_id,
            account_id: huawei.account_id.clone(),
            account_type: table.text("account_type")?,
            domain_area,
            needs_area: !huawei.is_china,
            allows_marketing,
        }))
    }

    pub fn account_type(&self) -> Result<&str, Refusal> {
        self.account_type.as_deref().ok_or_else(|| {
            Code::Misconfigured
                .because("customers need the app's account_type, which Partner Center issues")
        })
    }

    /// All of Huawei's users share the names, so the partner is part of it. This must never change: an account is
    /// found again by it.
    pub fn derived_name(&self, sub: &str) -> Result<String, Refusal> {
        let digest = crypto::sha256(format!("{}\n{sub}", self.account_type()?));
        Ok(format!("c{:.31}", text::hex(digest)))
    }

    /// The second-tier reseller, if `bp_id` is not the partner's own.
    pub fn reseller<'a>(&self, bp_id: Option<&'a str>) -> Option<&'a str> {
        let own = self.bp_id.as_ref().or(self.account_id.as_ref());
        bp_id.filter(|id| own.is_none_or(|own| own != id))
    }

    pub fn area_of(&self, applicant: &Applicant) -> Result<Option<String>, Refusal> {
        if !self.needs_area {
            return Ok(None);
        }
        match applicant.domain_area.as_ref().or(self.domain_area.as_ref()) {
            Some(text) => area(text)
                .map(Some)
                .ok_or_else(|| Code::BadUser.public(format!("domain_area {AREA_RULE}"))),
            None => Err(Code::BadUser
                .public("this site needs domain_area, as a claim or in the app's settings")),
        }
    }
}

fn area(text: &str) -> Option<String> {
    (text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_alphabetic()))
        .then(|| text.to_ascii_uppercase())
}
