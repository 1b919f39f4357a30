//! A link to `/federation/login`.

use fedbridge_protocol::params::Params;
use fedbridge_protocol::{Code, Refusal, text};
use fedbridge_shared::{HuaweiSettings, Route};

/// IAM's limit on an agency's name.
const NAME_CHARS: usize = 64;

#[derive(Default)]
pub(crate) struct LoginLink {
    pub(crate) service: Option<String>,
    pub(crate) account: Option<String>,
    pub(crate) agency: Option<String>,
}

impl LoginLink {
    /// A parameter that would be refused is left out, so the link never leads back to that refusal.
    pub(crate) fn read(params: &Params<'_>, huawei: &HuaweiSettings) -> Self {
        let service = match params.optional("service") {
            Ok(Some(asked)) => huawei.service(Some(&asked)).ok(),
            _ => None,
        };
        Self {
            service,
            account: name_in(params, "account").unwrap_or_default(),
            agency: name_in(params, "agency").unwrap_or_default(),
        }
    }

    /// Leads to the whole choice again. Returns whether it had left any out.
    pub(crate) fn forget_choice(&mut self) -> bool {
        self.account.take().is_some() | self.agency.take().is_some()
    }

    pub(crate) fn url(&self, public_url: &str) -> String {
        let mut url = Route::FederationLogin.url(public_url, "");
        for (name, value) in [
            ("service", &self.service),
            ("account", &self.account),
            ("agency", &self.agency),
        ] {
            if let Some(value) = value {
                url = text::with_query(&url, &text::form(&[(name, value)]));
            }
        }
        url
    }
}

/// An agency's or an account's name, which travels in a ticket.
pub(crate) fn name_in(params: &Params<'_>, parameter: &str) -> Result<Option<String>, Refusal> {
    // A link whose account was left blank by mistake must not open the broker's own.
    if parameter == "account" && params.param(parameter)?.is_some() {
        params.required(parameter)?;
    }
    match params.optional(parameter)? {
        Some(name) if name.chars().count() > NAME_CHARS => {
            Err(Code::BadRequest
                .because(format!("{parameter} has more than {NAME_CHARS} characters")))
        }
        name => Ok(name.map(String::from)),
    }
}
