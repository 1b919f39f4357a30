//! Delivers a signed message to an app's service provider, and to no other place.

use fedbridge_protocol::saml::{Recipient, Status};
use fedbridge_protocol::{Code, Quoted, Refusal, text, urls, xml};
use fedbridge_shared::Context;
use fedbridge_shared::apps::App;
use fedbridge_shared::issuer::{Issuer, SigningKeys};
use fedbridge_shared::log::Event;
use fedbridge_shared::web::{Brand, Page, Request, Response};

use crate::status_cap::StatusCap;

pub(crate) struct Responder<'a> {
    pub(crate) context: &'a Context,
    pub(crate) request: &'a Request,
    pub(crate) app: &'a App,
    pub(crate) brand: &'a Brand,
    pub(crate) signing_keys: &'a SigningKeys,
    pub(crate) status_cap: &'a StatusCap,
}

impl Responder<'_> {
    /// Answers a request with a status in place of an assertion. `detail` is for the log.
    pub(crate) async fn decline(
        &self,
        to: &Recipient,
        status: Status,
        detail: &str,
    ) -> Result<Response, Refusal> {
        self.check_acs(to)?;
        // Only a forged ticket would ask for a signed Success without an assertion.
        if status == Status::Success || to.request_id.is_none() {
            return Err(
                Code::BadTicket.because("the ticket asks for a status that answers no request")
            );
        }
        let issuer = self.status_issuer().await?;
        let message = issuer.decline(to, status).await?;
        self.context.audit.log(Event::Decline { status, detail });
        Ok(self.post(to, &message))
    }

    pub(crate) async fn logout(&self, to: &Recipient, status: Status) -> Result<Response, Refusal> {
        let endpoint = self
            .app
            .provider
            .logout
            .as_ref()
            .filter(|endpoint| endpoint.url == to.url);
        self.check_recipient(to, endpoint.is_some())?;
        let issuer = self.status_issuer().await?;
        let response = if endpoint.is_some_and(|endpoint| endpoint.is_post) {
            self.post(to, &issuer.logout_message(to, status).await?)
        } else {
            let url = urls::address(&to.url)
                .map_err(|error| Code::Misconfigured.because(error.to_string()))?;
            let query = issuer.logout_query(to, status).await?;
            Response::redirect(self.request, text::with_query(&url, &query))
        };
        self.context.audit.log(match status {
            Status::Success | Status::PartialLogout => Event::Logout,
            status => Event::Decline {
                status,
                detail: "the site did not sign the user out; it refused, it has no logout page, \
                         or login.logout is false",
            },
        });
        Ok(response)
    }

    async fn status_issuer(&self) -> Result<Issuer<'_>, Refusal> {
        let issuer = self.signing_keys.issuer(self.context, self.app).await?;
        if issuer.is_rate_limited() {
            self.status_cap.admit(self.context).await?;
        }
        Ok(issuer)
    }

    /// The page that posts `message` to the service provider.
    pub(crate) fn post(&self, to: &Recipient, message: &str) -> Response {
        let encoded = text::base64(message);
        let mut fields = vec![("SAMLResponse", encoded.as_str())];
        if let Some(relay_state) = &to.relay_state {
            fields.push(("RelayState", relay_state));
        }
        Page::auto_post(self.brand, self.request.language(), &to.url, fields).respond(200)
    }

    /// Requires one of the metadata's assertion consumer services.
    pub(crate) fn check_acs(&self, to: &Recipient) -> Result<(), Refusal> {
        let endpoints = &self.app.provider.acs_endpoints;
        self.check_recipient(to, endpoints.iter().any(|endpoint| endpoint.url == to.url))
    }

    /// `saml-login` made these checks too. They are made again so that its key alone can send a response nowhere new.
    fn check_recipient(&self, to: &Recipient, is_listed: bool) -> Result<(), Refusal> {
        if !is_listed || to.entity_id != self.app.provider.entity_id {
            return Err(Code::UnknownAcs.because(format!(
                "the ticket is for {} at {}, which the metadata does not list",
                Quoted(&to.entity_id),
                Quoted(&to.url)
            )));
        }
        match &to.request_id {
            Some(id) if !xml::is_name(id) => {
                Err(Code::BadTicket.because("the ticket's request ID is not a name"))
            }
            _ => Ok(()),
        }
    }
}
