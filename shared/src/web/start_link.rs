//! A link to an app's `/start`, rebuilt so that a sign-in can be repeated.

use fedbridge_protocol::params::Params;
use fedbridge_protocol::text;

use crate::apps::App;
use crate::routes::Route;

/// It holds only what the app's `/start` accepts, wherever the values came from.
#[derive(Clone, Debug, Default)]
pub struct StartLink {
    pub first_login: bool,
    service: Option<String>,
}

impl StartLink {
    /// A parameter that would be refused is left out, so the link never leads back to that refusal.
    pub fn read(app: &App, params: &Params<'_>) -> Self {
        let service = params.optional("service").unwrap_or_default();
        Self {
            first_login: matches!(params.flag("first_login"), Ok(Some(true))),
            ..Self::to_service(app, service.as_deref())
        }
    }

    /// From a [`StartLink::query`] that the browser has carried.
    pub fn parse(app: &App, query: &str) -> Self {
        Self::read(app, &Params::parse(query).unwrap_or_default())
    }

    pub fn to_service(app: &App, service: Option<&str>) -> Self {
        let is_accepted = |service: &&str| {
            let query = text::form(&[("service", service)]);
            Params::parse(&query).is_ok_and(|params| app.start(&params).is_ok())
        };
        Self {
            first_login: false,
            service: service.filter(is_accepted).map(String::from),
        }
    }

    pub fn without_service(&self) -> Self {
        Self {
            first_login: self.first_login,
            service: None,
        }
    }

    /// Empty for a plain link.
    pub fn query(&self) -> String {
        let mut pairs = Vec::new();
        if self.first_login {
            pairs.push(("first_login", "true"));
        }
        if let Some(service) = &self.service {
            pairs.push(("service", service));
        }
        text::form(&pairs)
    }

    /// None if the app's sign-ins cannot begin on our side.
    pub fn url(&self, app: &App, public_url: &str) -> Option<String> {
        if !app.can_start() {
            return None;
        }
        let url = Route::SamlStart.url(public_url, &app.name);
        match self.query().as_str() {
            "" => Some(url),
            query => Some(text::with_query(&url, query)),
        }
    }
}
