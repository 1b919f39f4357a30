//! Sends the browser to a source of users, to sign in or out. It has no secret.

use std::sync::Arc;

use fedbridge_protocol::saml::Status;
use fedbridge_protocol::ticket::Sealed;
use fedbridge_protocol::{Refusal, text};

use crate::apps::App;
use crate::context::Context;
use crate::log::Field;
use crate::routes::Route;
use crate::settings::Settings;
use crate::sources::{LoginOptions, SignOutPage, Source, SourceClient, Trip};
use crate::tickets::IssuedTicket;
use crate::web::{Request, Response};

pub struct LoginRedirect {
    pub(crate) settings: Arc<Settings>,
    pub(crate) client: SourceClient,
}

impl LoginRedirect {
    /// Fetches what [`Self::to_login`] will need. A failure is cached, and reaches that call.
    pub async fn prefetch(&self, context: &Context, source: &Source) {
        source.prefetch_departure(context, &self.client).await;
    }

    /// To the source that the ticket is sealed for, which sends the browser back to `callback`.
    pub async fn to_login(
        &self,
        context: &Context,
        request: &Request,
        ticket: &IssuedTicket,
        callback: Route,
        options: LoginOptions,
    ) -> Result<Response, Refusal> {
        let source = self.settings.source(ticket.source.as_deref())?;
        if self.settings.sources.are_several() {
            context.audit.set(Field::Source, source.name());
        }
        // WeCom's `state` is at most 128 letters and digits, and the other chat products state no limit.
        let (state, cookie) = match source.tokens() {
            Some(_) => (ticket.state.clone(), ticket.cookie.set()),
            None => ticket.cookie.set_with_ticket(&ticket.state)?,
        };
        let trip = Trip {
            return_to: &source.return_to(callback.url(self.settings.public_url()?, "")),
            state: &state,
            nonce: &Sealed::parse(&ticket.state)?.nonce(),
            code_verifier: &ticket.cookie.code_verifier(),
            user_agent: request.header("user-agent").unwrap_or_default(),
            options,
        };
        let location = source.sign_in_url(context, &self.client, &trip).await?;
        Ok(Response::redirect(request, location).with_cookie(cookie))
    }

    /// Where the app's users are signed out, if they can be, and what that achieves. No session says which source a
    /// user came from, so of several only the first is visited.
    pub async fn sign_out_page(
        &self,
        context: &Context,
        app: &App,
    ) -> Result<Option<(SignOutPage, Status)>, Refusal> {
        let (source, status) = match self.settings.sources_of(app)[..] {
            [] => return Ok(None),
            [only] => (only, Status::Success),
            [first, ..] => (first, Status::PartialLogout),
        };
        match source.sign_out_page(context, &self.client).await {
            // The user may be another source's, whom this one's outage must not stop.
            Err(refusal) if status == Status::PartialLogout => {
                context.audit.warn(&refusal.detail);
                Ok(None)
            }
            page => Ok(page?.map(|page| (page, status))),
        }
    }

    /// Whether the app's metadata may count on the site's logout. While the provider is down, the settings are believed.
    pub async fn site_signs_out(&self, context: &Context, app: &App) -> bool {
        !app.logout_depends_on_site() || !matches!(self.sign_out_page(context, app).await, Ok(None))
    }

    pub fn to_logout(
        &self,
        request: &Request,
        ticket: &IssuedTicket,
        page: &SignOutPage,
        callback: Route,
    ) -> Result<Response, Refusal> {
        let callback = callback.url(self.settings.public_url()?, "");
        let mut pairs = vec![(page.return_parameter, callback.as_str())];
        pairs.extend(
            page.returns_state
                .then_some(("state", ticket.state.as_str())),
        );
        let location = text::with_query(&page.url, &text::form(&pairs));
        if page.returns_state {
            Ok(ticket.redirect(request, location))
        } else {
            ticket.redirect_without_state(request, location)
        }
    }
}
