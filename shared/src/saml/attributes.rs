//! What each profile tells its service provider about the user.

use super::partner_rules;
use crate::error::Quoted;
use crate::identity::{ClaimNames, Member, User, session_name};
use crate::settings::{App, Generic, Iam, Partner, Profile};
use crate::{Code, Refusal, xml};

/// Huawei's limit on a customer's `xaccount_id` and on an IAM user's external ID.
const HUAWEI_ID_CHARS: usize = 128;

#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: String,
    pub values: Vec<String>,
}

#[derive(Debug, Default)]
pub struct Attributes {
    pub list: Vec<Attribute>,
    /// Values that were left out. They name the claim and not its content, which is personal.
    pub warnings: Vec<String>,
}

impl Attributes {
    /// The claims that the app uses.
    pub fn claims_for(app: &App) -> Vec<&str> {
        match &app.profile {
            Profile::Partner(_) => vec!["email", "account_name", "mobile", "bp_id", "groups"],
            Profile::Iam(_) => vec!["groups"],
            Profile::Generic(generic) => generic.attributes.values().map(String::as_str).chain(["groups"]).collect(),
        }
    }

    pub fn for_app(app: &App, user: &User, names: &ClaimNames, service: Option<&str>) -> Result<Self, Refusal> {
        match &app.profile {
            Profile::Partner(partner) => Self::for_partner(partner, user, names),
            Profile::Iam(iam) => Self::for_iam(app, iam, user.member(), service),
            Profile::Generic(generic) => Ok(Self::for_generic(app, generic, user, names)),
        }
    }

    /// All six, always, in the guide's order.
    fn for_partner(partner: &Partner, user: &User, names: &ClaimNames) -> Result<Self, Refusal> {
        let id = huawei_id(user.member())?;
        // Falling back to the setting would put the customer under another reseller.
        let bp_id = if user.has(names, "bp_id") {
            let claimed = user.text(names, "bp_id").filter(|text| xml::is_legal_text(text));
            claimed
                .ok_or_else(|| Code::BadUser.because("the claim bp_id must be one plain text or integer"))?
                .into_owned()
        } else {
            partner.bp_id.clone().unwrap_or_default()
        };
        let mut attributes = Self::default();
        attributes.add("xUserId", [id.to_owned()]);
        attributes.add("xAccountId", [id.to_owned()]);
        attributes.add("bpId", [bp_id]);
        let mut optional = |name, claim, rule: &dyn Fn(&str) -> Option<String>| {
            let given = user.values(names, claim).into_iter().next().unwrap_or_default();
            let value = rule(given.trim());
            if value.is_none() && !given.trim().is_empty() {
                attributes
                    .warnings
                    .push(format!("the claim {claim} breaks Huawei's rule for {name}, which is sent empty"));
            }
            attributes.add(name, [value.unwrap_or_default()]);
        };
        optional("email", "email", &partner_rules::email);
        optional("name", "account_name", &partner_rules::account_name);
        optional("mobile", "mobile", &|text| partner_rules::mobile(text, partner.mobile_leading_zeros));
        Ok(attributes)
    }

    pub fn for_iam(app: &App, iam: &Iam, member: &Member, service: Option<&str>) -> Result<Self, Refusal> {
        let mut attributes = Self::default();
        attributes.add("UserName", [session_name(member.id())]);
        // IAM's mapping engine descends from Keystone's, which splits a value at `;` and reads brackets as a list. A
        // group named `x;admin` must not become `admin`.
        let is_plain = |group: &&String| {
            group.trim() == *group && !group.contains(|c: char| c.is_control() || ";,[]{}\"'\\".contains(c))
        };
        let released = member.groups().iter().filter(|group| app.released_groups.contains(group));
        let (plain, odd): (Vec<_>, Vec<_>) = released.partition(is_plain);
        if let Some(first) = odd.first() {
            attributes.warnings.push(format!(
                "{} groups, such as {}, are left out: IAM could misread them",
                odd.len(),
                Quoted(first)
            ));
        }
        attributes.add_some("Groups", plain.into_iter().cloned().collect());
        if iam.as_iam_user {
            attributes.add("IAM_SAML_Attributes_xUserId", [huawei_id(member)?.to_owned()]);
        }
        attributes.add("IAM_SAML_Attributes_domain_id", [iam.account_id.clone()]);
        attributes.add("IAM_SAML_Attributes_idp_id", [iam.idp_id.clone()]);
        attributes.add_some("IAM_SAML_Attributes_redirect_url", service.map(String::from).into_iter().collect());
        Ok(attributes)
    }

    fn for_generic(app: &App, generic: &Generic, user: &User, names: &ClaimNames) -> Self {
        let mut attributes = Self::default();
        for (name, claim) in &generic.attributes {
            let mut values = user.values(names, claim);
            if claim == "groups" {
                values.retain(|group| app.released_groups.contains(group));
            }
            attributes.add_some(name, values);
        }
        for (name, values) in &generic.fixed_attributes {
            attributes.add_some(name, values.clone());
        }
        attributes
    }

    fn add(&mut self, name: &str, values: impl Into<Vec<String>>) {
        self.list.push(Attribute { name: name.to_owned(), values: values.into() });
    }

    /// Adds the attribute if it has a value that XML can carry.
    fn add_some(&mut self, name: &str, mut values: Vec<String>) {
        let given = values.len();
        values.retain(|value| xml::is_legal_text(value));
        if values.len() < given {
            self.warnings.push(format!("a value of {name} is left out: it holds a control character"));
        }
        if !values.is_empty() {
            self.add(name, values);
        }
    }
}

/// A longer ID might be cut to another user's.
fn huawei_id(member: &Member) -> Result<&str, Refusal> {
    match member.id().chars().count() {
        length if length > HUAWEI_ID_CHARS => {
            Err(Code::BadUser.because(format!("the user's ID has {length} characters; Huawei takes {HUAWEI_ID_CHARS}")))
        }
        _ => Ok(member.id()),
    }
}
