//! The profile `huawei-iam`: a company's staff, in the company's own Huawei Cloud account.

use std::sync::Arc;

use fedbridge_protocol::identity::{Groups, Member, session_name};
use fedbridge_protocol::params::Params;
use fedbridge_protocol::saml::{Attributes, ServiceProvider};
use fedbridge_protocol::{Quoted, Refusal, visible};

use super::huawei::{self, attribute};
use super::metadata_files::MetadataFiles;
use super::policy::Start;
use crate::huawei_settings::HuaweiSettings;
use crate::table::{SettingsError, Table};

pub(super) const KEYS: &[&str] = &["idp_id", "sso_type", "token_metadata", "released_groups"];

#[derive(Debug)]
pub struct HuaweiIam {
    /// The identity provider's name in IAM.
    pub idp_id: String,
    account_id: String,
    /// Whether users become IAM users, and not virtual ones.
    pub as_iam_user: bool,
    pub(super) token_provider: Option<Arc<ServiceProvider>>,
    pub(super) huawei: Arc<HuaweiSettings>,
}

impl HuaweiIam {
    pub(super) fn read(
        table: &Table<'_>,
        huawei: &Arc<HuaweiSettings>,
        files: &mut MetadataFiles,
    ) -> Result<Self, SettingsError> {
        let sso_types = [("virtual_user", false), ("iam_user", true)];
        Ok(Self {
            token_provider: files.provider(table, "token_metadata", None)?,
            account_id: HuaweiSettings::need(
                table,
                "profile",
                "account_id",
                huawei.account_id.as_ref(),
            )?,
            idp_id: table.required_word("idp_id", 64)?,
            as_iam_user: table.choice("sso_type", &sso_types)?.unwrap_or(false),
            huawei: huawei.clone(),
        })
    }

    pub(super) fn start(&self, params: &Params<'_>) -> Result<Start, Refusal> {
        let service = self
            .huawei
            .service(params.optional("service")?.as_deref())?;
        Ok(Start::Unsolicited {
            service: Some(service),
            relay_state: None,
        })
    }

    /// The link by which a sign-in begins at Huawei.
    pub fn sign_in_link(&self) -> Option<String> {
        let Self {
            account_id,
            idp_id,
            huawei,
            ..
        } = self;
        let host = huawei.auth_url.as_ref()?;
        Some(format!(
            "{host}/authui/federation/websso?domain_id={account_id}&idp={idp_id}&protocol=saml"
        ))
    }

    /// IAM is told nothing but the user's ID and groups, so a ticket's [`Member`] is enough.
    pub fn attributes(
        &self,
        released_groups: &Groups,
        member: &Member,
        service: Option<&str>,
    ) -> Result<Attributes, Refusal> {
        let mut attributes = Attributes::default();
        attributes.add(attribute("UserName", [session_name(member.id())]));

        let released = member
            .groups()
            .iter()
            .filter(|group| released_groups.contains(group));
        let (plain, odd): (Vec<_>, Vec<_>) =
            released.cloned().partition(|group| is_plain_group(group));
        if let Some(first) = odd.first() {
            attributes.warnings.push(format!(
                "{} groups, such as {}, are left out: IAM could misread them",
                odd.len(),
                Quoted(first)
            ));
        }
        if plain.is_empty() {
            attributes.warnings.push(
                "the user has no released group, so no mapping rule that reads Groups will match \
                 in IAM"
                    .into(),
            );
        }
        attributes.add(attribute("Groups", plain));

        if self.as_iam_user {
            attributes.add(attribute(
                "IAM_SAML_Attributes_xUserId",
                [huawei::user_id(member.id())?.to_owned()],
            ));
        }
        attributes.add(attribute(
            "IAM_SAML_Attributes_domain_id",
            [self.account_id.clone()],
        ));
        attributes.add(attribute(
            "IAM_SAML_Attributes_idp_id",
            [self.idp_id.clone()],
        ));
        if let Some(service) = service {
            attributes.add(attribute(
                "IAM_SAML_Attributes_redirect_url",
                [service.to_owned()],
            ));
        }
        Ok(attributes)
    }
}

/// IAM's mapping engine descends from Keystone's, which splits a value at `;` and reads brackets as a list. A group named
/// `x;admin` must not become `admin`.
fn is_plain_group(group: &str) -> bool {
    !visible::is_padded(group)
        && !group.contains(|c: char| c.is_control() || ";,[]{}\"'\\".contains(c))
}
