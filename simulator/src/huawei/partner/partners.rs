//! The partners that are set up, and the sign-in of their customers.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};

use super::attributes::CustomerAttributes;
use super::bind_notice;
use super::customer::Customer;
use crate::control::read_input;
use crate::error::Error;
use crate::huawei::checks::require;
use crate::huawei::console::{self, Console, SignIn};
use crate::huawei::context::Context;
use crate::huawei::saml::{
    Flow, IdpMetadata, MetadataUpload, PartnerLink, ServiceProvider, SigningKey, VerifiedAssertion,
};
use crate::huawei::switches::Switches;
use crate::web::{self, Request, Response};

/// By `xAccountType`.
#[derive(Default)]
pub(crate) struct Partners(BTreeMap<String, Partner>);

impl Partners {
    /// Answers the login link.
    pub(crate) fn start_sign_in(
        &self,
        service_provider: &mut ServiceProvider,
        context: &Context,
        request: &Request,
    ) -> Result<Response, String> {
        let query = &request.query;
        let account_type = query.get("xAccountType").ok_or("xAccountType is missing")?;
        let service = query.get("service").ok_or("service is missing")?;
        let service = console::landing_page(context, Some(service))?;
        let first_login = match query.get("isFirstLogin") {
            Some("true") => true,
            None | Some("" | "false") => false,
            Some(_) => return Err("isFirstLogin must be true or false".into()),
        };
        let idp = self.metadata(account_type, context.now)?;
        let flow = Flow::Partner(PartnerLink {
            account_type: account_type.to_owned(),
            first_login,
        });
        service_provider.send_authn_request(context, idp, flow, service)
    }

    /// Opens the console. On a first login, the browser takes the bind notice to the partner.
    pub(crate) fn finish_sign_in(
        &mut self,
        key: &SigningKey,
        console: &mut Console,
        context: &mut Context,
        link: &PartnerLink,
        mut assertion: VerifiedAssertion,
        service: String,
    ) -> Result<Response, String> {
        let switches = &context.switches;
        let partner = self.partner_mut(&link.account_type)?;
        let attributes =
            CustomerAttributes::read(&assertion.attributes, &partner.bp_ids, switches.mobile)?;
        let customer = partner.admit(switches, link, &attributes)?;
        let id = attributes.id.to_owned();

        let response = match &partner.notification_url {
            Some(url) if link.first_login => bind_notice::page(key, switches, url, &id, &customer)?,
            _ => web::redirect(&service),
        };
        assertion.checks.extend([
            "NameQualifier and SubjectLocality name this service provider".to_owned(),
            "All six attributes are present and follow the partner guide's rules".to_owned(),
        ]);
        let sign_in = SignIn::by_saml("partner", id, customer.domain_name, assertion);
        Ok(console.open_session(context, sign_in, service, response))
    }

    /// The partner's metadata that is in force at `now`.
    pub(crate) fn metadata(&self, account_type: &str, now: i64) -> Result<&IdpMetadata, String> {
        match self.0.get(account_type) {
            Some(partner) => Ok(partner.upload.in_force(now)),
            None => Err(unknown_partner(account_type)),
        }
    }

    /// Each customer with their partner's account type and ID for them. There is only one account to call from.
    pub(super) fn customers(&self) -> impl Iterator<Item = (&str, &str, &Customer)> {
        self.0.iter().flat_map(|(account_type, partner)| {
            partner
                .customers
                .iter()
                .map(|(id, customer)| (account_type.as_str(), id.as_str(), customer))
        })
    }

    pub(super) fn add_customer(
        &mut self,
        account_type: &str,
        id: &str,
        customer: Customer,
    ) -> Result<(), String> {
        let partner = self.partner_mut(account_type)?;
        require(
            customer
                .reseller
                .as_ref()
                .is_none_or(|id| partner.bp_ids.contains(id)),
            "indirect_partner_id is not one of this partner's resellers",
        )?;
        partner.customers.insert(id.to_owned(), customer);
        Ok(())
    }

    pub(crate) fn control(
        &mut self,
        context: &Context,
        name: &str,
        input: &Value,
    ) -> Result<Option<Value>, Error> {
        let result = match name {
            "partner" => self.configure(context, read_input(input)?),
            "customer" => self.create_customer(read_input(input)?),
            "customers" => Ok(self
                .customers()
                .map(|(account_type, id, customer)| customer.describe(account_type, id))
                .collect()),
            _ => return Ok(None),
        };
        Ok(Some(result.map_err(Error)?))
    }

    /// Saves Partner Center's access configuration. Saving it again keeps what is left out.
    fn configure(&mut self, context: &Context, access: Access) -> Result<Value, String> {
        require(
            access.metadata.len() <= 2 * 1024 * 1024,
            "the metadata is over 2 MB",
        )?;
        if let Some(url) = &access.notification_url {
            require(
                web::is_web_url(url),
                "notification_url is not a web address",
            )?;
        }
        if let Some(partner) = self.0.get_mut(&access.account_type) {
            partner.upload = MetadataUpload::new(context, &access.metadata, Some(&partner.upload))?;
            if let Some(bp_ids) = access.bp_ids {
                partner.bp_ids = bp_ids;
            }
            if let Some(url) = access.notification_url {
                partner.notification_url = Some(url);
            }
        } else {
            let partner = Partner {
                upload: MetadataUpload::new(context, &access.metadata, None)?,
                bp_ids: access.bp_ids.ok_or("bp_ids is missing")?,
                notification_url: access.notification_url,
                customers: BTreeMap::new(),
            };
            self.0.insert(access.account_type, partner);
        }
        Ok(json!({}))
    }

    fn create_customer(&mut self, new: NewCustomer) -> Result<Value, String> {
        let name = new.domain_name.as_deref().unwrap_or_default();
        let mut customer = Customer::new(&new.account_type, &new.xaccount_id, name);
        customer.created_as = new.domain_name;
        let answer =
            json!({ "domain_id": customer.domain_id, "domain_name": customer.domain_name });
        self.add_customer(&new.account_type, &new.xaccount_id, customer)?;
        Ok(answer)
    }

    fn partner_mut(&mut self, account_type: &str) -> Result<&mut Partner, String> {
        self.0
            .get_mut(account_type)
            .ok_or_else(|| unknown_partner(account_type))
    }
}

struct Partner {
    /// Its own, and then those of its resellers.
    bp_ids: Vec<String>,
    notification_url: Option<String>,
    upload: MetadataUpload,
    /// By the partner's own ID for them.
    customers: BTreeMap<String, Customer>,
}

impl Partner {
    /// Finds or creates the customer, and records their email address.
    fn admit(
        &mut self,
        switches: &Switches,
        link: &PartnerLink,
        attributes: &CustomerAttributes,
    ) -> Result<Customer, String> {
        let CustomerAttributes {
            id,
            email,
            name,
            bp_id,
        } = *attributes;
        for (other_id, other) in &self.customers {
            if other_id != id && !email.is_empty() && other.email.eq_ignore_ascii_case(email) {
                return Err("email belongs to another customer".into());
            }
        }
        if switches.require_customer && !self.customers.contains_key(id) {
            require(
                link.first_login,
                "no account is bound to this customer, so isFirstLogin must be true",
            )?;
        }
        let reseller = self
            .bp_ids
            .iter()
            .skip(1)
            .find(|own| *own == bp_id)
            .cloned();
        let customer = self.customers.entry(id.to_owned()).or_insert_with(|| {
            let mut customer = Customer::new(&link.account_type, id, name);
            customer.reseller = reseller;
            customer
        });
        if let Some(created_as) = &customer.created_as {
            require(
                name.is_empty() || name == created_as,
                "name differs from the domain_name that the customer was created with",
            )?;
        }
        customer.email = email.to_owned();
        Ok(customer.clone())
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Access {
    account_type: String,
    metadata: String,
    bp_ids: Option<Vec<String>>,
    notification_url: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NewCustomer {
    account_type: String,
    xaccount_id: String,
    domain_name: Option<String>,
}

fn unknown_partner(account_type: &str) -> String {
    format!("no partner has the xAccountType {account_type:?}")
}
