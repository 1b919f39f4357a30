//! A link to `/federation/login`.

use fedbridge_protocol::params::Params;
use fedbridge_protocol::{Code, Refusal, text};
use fedbridge_shared::settings::AGENCY_NAME_CHARS;
use fedbridge_shared::{HuaweiSettings, Route};

#[derive(Default)]
pub(crate) struct LoginLink {
    /// It leads to a page with a button, and not straight to the site.
    pub(crate) is_retry: bool,
    pub(crate) service: Option<String>,
    pub(crate) account: Option<String>,
    pub(crate) agency: Option<String>,
    /// It leads to the portal even for a user with one choice.
    pub(crate) asks_to_choose: bool,
}

impl LoginLink {
    /// A parameter that would be refused is left out, so the link never leads back to that refusal.
    pub(crate) fn read(params: &Params<'_>, huawei: &HuaweiSettings) -> Self {
        let service = match params.optional("service") {
            Ok(Some(asked)) => huawei.service(Some(&asked)).ok(),
            _ => None,
        };
        let link = Self {
            service,
            asks_to_choose: asks_to_choose(params),
            ..Self::default()
        };
        match (name_in(params, "account"), name_in(params, "agency")) {
            (Ok(account), Ok(agency)) => Self {
                account,
                agency,
                ..link
            },
            // Half of a choice would be another choice.
            _ => link.to_portal(),
        }
    }

    pub(crate) fn has_choice(&self) -> bool {
        self.account.is_some() || self.agency.is_some()
    }

    pub(crate) fn to_portal(&self) -> Self {
        Self {
            service: self.service.clone(),
            asks_to_choose: true,
            ..Self::default()
        }
    }

    pub(crate) fn url(&self, public_url: &str) -> String {
        let flag = |is_set: bool| is_set.then_some("1");
        let all = [
            ("retry", flag(self.is_retry)),
            ("service", self.service.as_deref()),
            ("account", self.account.as_deref()),
            ("agency", self.agency.as_deref()),
            ("choose", flag(self.asks_to_choose)),
        ];
        let pairs: Vec<_> = all
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)))
            .collect();
        let url = Route::FederationLogin.url(public_url, "");
        if pairs.is_empty() {
            url
        } else {
            text::with_query(&url, &text::form(&pairs))
        }
    }
}

pub(crate) fn asks_to_choose(params: &Params<'_>) -> bool {
    matches!(params.flag("choose"), Ok(Some(true)))
}

/// An agency's or an account's name, which travels in a ticket.
pub(crate) fn name_in(params: &Params<'_>, parameter: &str) -> Result<Option<String>, Refusal> {
    // A link whose account was left blank by mistake must not open the broker's own.
    if parameter == "account" && params.param(parameter)?.is_some() {
        params.required(parameter)?;
    }
    match params.optional(parameter)? {
        Some(name) if name.chars().count() > AGENCY_NAME_CHARS => Err(Code::BadRequest.because(
            format!("{parameter} has more than {AGENCY_NAME_CHARS} characters"),
        )),
        name => Ok(name.map(String::from)),
    }
}

/// The field of a portal's button. A button has one, so another account's name shares it with the agency's.
pub(crate) fn choice_field(account: Option<&str>, agency: &str) -> (&'static str, String) {
    match account {
        Some(account) => ("choice", format!("{account}/{agency}")),
        None => ("agency", agency.to_owned()),
    }
}

/// The account and the agency that a portal's form has sent.
pub(crate) fn choice_in(params: &Params<'_>) -> Result<(Option<String>, String), Refusal> {
    let choice = params.optional("choice")?;
    match choice.as_deref().and_then(|choice| choice.split_once('/')) {
        Some(names)
            if [names.0, names.1]
                .iter()
                .any(|name| name.is_empty() || name.chars().count() > AGENCY_NAME_CHARS) =>
        {
            Err(Code::BadRequest.because("choice names no account and agency"))
        }
        Some((account, agency)) => Ok((Some(account.to_owned()), agency.to_owned())),
        None => {
            params.required("agency")?;
            Ok((
                name_in(params, "account")?,
                name_in(params, "agency")?.unwrap_or_default(),
            ))
        }
    }
}
