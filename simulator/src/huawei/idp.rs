//! An identity provider's uploaded metadata, which is all that Huawei trusts.

use super::require;
use super::sp::BINDINGS;
use crate::web::is_web_url;
use crate::xml::signature::Certificate;
use crate::xml::{self, METADATA};

#[derive(Clone)]
pub(super) struct Idp {
    pub(super) entity_id: String,
    pub(super) sso_url: String,
    pub(super) certificates: Vec<Certificate>,
}

impl Idp {
    fn parse(text: &str) -> Result<Self, String> {
        let root = xml::parse(text)?;
        require(root.is(METADATA, "EntityDescriptor"), "the metadata's root is not an EntityDescriptor")?;
        let role = root.one(METADATA, "IDPSSODescriptor")?;
        let signing = role.all(METADATA, "KeyDescriptor").filter(|key| key.attribute("use") != Some("encryption"));
        let certificates = signing.map(Certificate::within).collect::<Result<Vec<_>, _>>()?;
        require(!certificates.is_empty(), "the metadata has no signing certificate")?;
        let sso_url = role
            .all(METADATA, "SingleSignOnService")
            .find(|service| service.attribute("Binding") == Some(&format!("{BINDINGS}:HTTP-Redirect")))
            .and_then(|service| service.attribute("Location"))
            .filter(|url| is_web_url(url))
            .ok_or("the metadata has no SingleSignOnService with the Redirect binding and a web address")?;
        let entity_id = root.attribute("entityID").ok_or("the metadata has no entityID")?;
        Ok(Self { entity_id: entity_id.to_owned(), sso_url: sso_url.to_owned(), certificates })
    }
}

/// The newest upload, and the one that stays in force until it takes effect.
#[derive(Clone)]
pub(super) struct Upload {
    pub(super) text: String,
    pub(super) at: i64,
    pub(super) newest: Idp,
    former: Option<Idp>,
    takes_effect: i64,
}

impl Upload {
    pub(super) fn new(text: &str, replaces: Option<&Upload>, now: i64, delay: u32) -> Result<Self, String> {
        Ok(Self {
            text: text.to_owned(),
            at: now,
            newest: Idp::parse(text)?,
            former: replaces.map(|upload| upload.in_force(now).clone()),
            takes_effect: now + i64::from(delay),
        })
    }

    pub(super) fn in_force(&self, now: i64) -> &Idp {
        self.former.as_ref().filter(|_| now < self.takes_effect).unwrap_or(&self.newest)
    }
}
