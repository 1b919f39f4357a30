//! Partners and their customers.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};

use super::api::{Answer, Body};
use super::assertion::{Verified, single};
use super::console::{self, SignIn};
use super::iam::auth;
use super::idp::{Idp, Upload};
use super::login::{self, Flow};
use super::switches::{BindSigns, Mobile};
use super::{Cloud, made_of, require};
use crate::Error;
use crate::crypto::{base64, stable_id};
use crate::web::{self, Call, Response};

pub(super) struct Partner {
    bp_ids: Vec<String>,
    notification_url: Option<String>,
    upload: Upload,
    /// By the partner's own ID for them.
    customers: BTreeMap<String, Customer>,
}

#[derive(Clone)]
struct Customer {
    domain_id: String,
    /// The `domain_name` that the partner created the account with, which `name` must then equal.
    created_as: Option<String>,
    domain_name: String,
    email: String,
}

impl Customer {
    fn new(account_type: &str, id: &str, name: &str) -> Self {
        let domain_id = stable_id(account_type, id);
        let domain_name = if name.is_empty() { stable_id("name", &domain_id) } else { name.to_owned() };
        Self { domain_id, created_as: None, domain_name, email: String::new() }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Access {
    account_type: String,
    metadata: String,
    bp_ids: Option<Vec<String>>,
    notification_url: Option<String>,
}

/// Partner Center's access configuration. Saving it again keeps what is left out.
pub(super) fn configure(cloud: &mut Cloud, access: Access) -> Result<Value, Error> {
    require(access.metadata.len() <= 2 << 20, "the metadata is over 2 MB").map_err(Error)?;
    require(access.notification_url.as_deref().is_none_or(web::is_web_url), "notification_url is not a web address")
        .map_err(Error)?;
    let former = cloud.partners.get(&access.account_type);
    let delay = cloud.switches.metadata_delay_seconds;
    let partner = Partner {
        upload: Upload::new(&access.metadata, former.map(|it| &it.upload), cloud.now, delay).map_err(Error)?,
        bp_ids: access.bp_ids.or(former.map(|it| it.bp_ids.clone())).ok_or(Error("bp_ids is missing".into()))?,
        notification_url: access.notification_url.or(former.and_then(|it| it.notification_url.clone())),
        customers: former.map(|it| it.customers.clone()).unwrap_or_default(),
    };
    cloud.partners.insert(access.account_type, partner);
    Ok(json!({}))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct NewCustomer {
    account_type: String,
    xaccount_id: String,
    domain_name: Option<String>,
}

pub(super) fn create_customer(cloud: &mut Cloud, new: NewCustomer) -> Result<Value, Error> {
    let partner = cloud.partners.get_mut(&new.account_type).ok_or_else(|| Error(unknown(&new.account_type)))?;
    let mut customer = Customer::new(&new.account_type, &new.xaccount_id, new.domain_name.as_deref().unwrap_or(""));
    customer.created_as = new.domain_name;
    let answer = json!({ "domain_id": customer.domain_id, "domain_name": customer.domain_name });
    partner.customers.insert(new.xaccount_id, customer);
    Ok(answer)
}

/// Lists the customers of every partner, since the simulator has only one account to call from.
pub(super) fn query_customers(cloud: &mut Cloud, call: &Call) -> Answer {
    auth::in_account(cloud, call)?;
    let body = Body::read(call, "CBC.0100")?;
    let (wanted_id, wanted_name) = (body.optional_text("customer_id")?, body.optional_text("account_name")?);
    let count = |field, default| {
        body.number(field)?.map_or(Ok(default), usize::try_from).map_err(|_| body.bad(field, "is negative"))
    };
    let (offset, limit) = (count("offset", 0)?, count("limit", 10)?);
    let mut found = Vec::new();
    for (account_type, partner) in &cloud.partners {
        for (id, Customer { domain_id, domain_name, .. }) in &partner.customers {
            if wanted_id.is_none_or(|it| it == domain_id) && wanted_name.is_none_or(|it| it == domain_name) {
                found.push(json!({
                    "customer_id": domain_id, "account_name": domain_name, "xaccount_id": id,
                    "xaccount_type": account_type,
                }));
            }
        }
    }
    let page: Vec<_> = found.iter().skip(offset).take(limit).collect();
    Ok(web::json(200, &json!({ "count": found.len(), "customer_infos": page })))
}

fn unknown(account_type: &str) -> String {
    format!("no partner has the xAccountType {account_type:?}")
}

pub(super) fn idp(cloud: &Cloud, account_type: &str) -> Result<Idp, String> {
    let partner = cloud.partners.get(account_type).ok_or_else(|| unknown(account_type))?;
    Ok(partner.upload.in_force(cloud.now).clone())
}

/// The login link.
pub(super) fn start(cloud: &mut Cloud, call: &Call) -> Result<Response, String> {
    let account_type = call.query.get("xAccountType").ok_or("xAccountType is missing")?;
    let service = console::service(cloud, Some(call.query.get("service").ok_or("service is missing")?))?;
    let first_login = match call.query.get("isFirstLogin") {
        Some("true") => true,
        None | Some("" | "false") => false,
        Some(_) => return Err("isFirstLogin must be true or false".into()),
    };
    let idp = idp(cloud, account_type)?;
    login::request(cloud, &idp, Flow::Partner { account_type: account_type.to_owned(), first_login }, service)
}

/// Applies the guide's rules for the six attributes, and lets the customer in.
pub(super) fn finish(
    cloud: &mut Cloud,
    account_type: &str,
    first_login: bool,
    mut verified: Verified,
    service: String,
) -> Result<Response, String> {
    let partner = cloud.partners.get_mut(account_type).ok_or_else(|| unknown(account_type))?;
    let get = |name| single(&verified.attributes, name);
    let (id, bp_id, email, name, mobile) = (get("xUserId")?, get("bpId")?, get("email")?, get("name")?, get("mobile")?);
    require(!id.trim().is_empty() && id.chars().count() <= 128, "xUserId must have 1 to 128 characters")?;
    require(get("xAccountId")? == id, "xAccountId differs from xUserId")?;
    require(partner.bp_ids.iter().any(|known| known == bp_id), format!("bpId {bp_id:?} is not this partner's"))?;
    require(email.is_empty() || is_email(email), "email is not a valid address of at most 64 characters")?;
    require(name.is_empty() || is_account_name(name), "name is not a valid account name")?;
    require(mobile.is_empty() || is_mobile(mobile, cloud.switches.mobile), "mobile is not in the expected form")?;
    let taken = partner.customers.iter().any(|(other, it)| other != id && it.email.eq_ignore_ascii_case(email));
    require(email.is_empty() || !taken, "email belongs to another customer")?;

    let may_enter = first_login || !cloud.switches.require_customer || partner.customers.contains_key(id);
    require(may_enter, "no account is bound to this customer, so isFirstLogin must be true")?;
    let customer = partner.customers.entry(id.to_owned()).or_insert_with(|| Customer::new(account_type, id, name));
    let agrees = name.is_empty() || customer.created_as.as_ref().is_none_or(|created| created == name);
    require(agrees, "name differs from the domain_name that the customer was created with")?;
    email.clone_into(&mut customer.email);

    let (id, customer) = (id.to_owned(), customer.clone());
    let response = match partner.notification_url.clone().filter(|_| first_login) {
        Some(url) => bind_notice(cloud, &url, &id, &customer)?,
        None => web::redirect(&service),
    };
    verified.checks.push("NameQualifier and SubjectLocality name this service provider".to_owned());
    verified.checks.push("All six attributes are present and follow the partner guide's rules".to_owned());
    Ok(console::enter(cloud, SignIn::by_saml("partner", id, customer.domain_name, verified), service, response))
}

fn bind_notice(cloud: &Cloud, url: &str, id: &str, customer: &Customer) -> Result<Response, String> {
    let notice =
        json!({ "domainName": customer.domain_name, "domainId": customer.domain_id, "xUserId": id, "bindAction": 1 });
    let encoded = base64(notice.to_string());
    let signed = match cloud.switches.bind_signs {
        BindSigns::Base64 => encoded.clone(),
        BindSigns::Parameter => format!("bindRequest={encoded}"),
        BindSigns::Json => notice.to_string(),
    };
    let (algorithm, signature) = (login::sig_alg(cloud), base64(cloud.key.sign(signed.as_bytes())?));
    let fields = [("bindRequest", &*encoded), ("SigAlg", &algorithm), ("Signature", &signature)];
    Ok(console::SITE.auto_post("Your account is bound", url, &fields))
}

fn is_email(text: &str) -> bool {
    let label = |label: &str| made_of(label, 1..=63, "-") && !label.starts_with('-') && !label.ends_with('-');
    let parts = text.split_once('@').filter(|_| text.len() <= 64);
    parts.is_some_and(|(local, host)| made_of(local, 1..=64, ".!#$%&'*+/=?^_`{|}~-") && host.split('.').all(label))
}

fn is_account_name(text: &str) -> bool {
    let reserved = text.starts_with("op_") || text.starts_with("shadow_");
    made_of(text, 5..=32, "_-") && !reserved && !text.starts_with(|c: char| c.is_ascii_digit())
}

fn is_mobile(text: &str, form: Mobile) -> bool {
    let digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let parts = text.split_once('-').filter(|(country, number)| digits(country) && digits(number));
    parts.is_some_and(|(country, _)| match form {
        Mobile::Padded => country.len() == 4 && country.starts_with('0'),
        Mobile::Bare => country.len() <= 3 && !country.starts_with('0'),
    })
}
