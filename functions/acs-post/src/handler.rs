//! The end of a SAML sign-in or logout: from a ticket and the site's word to a signed response.

use std::borrow::Cow;
use std::sync::Arc;

use async_trait::async_trait;

use fedbridge_protocol::identity::session_name;
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::params::Params;
use fedbridge_protocol::saml::{Decline, SignIn, SignOut, Status};
use fedbridge_protocol::ticket::{Purpose, Sealed, TicketKey};
use fedbridge_protocol::{Code, Refusal};
use fedbridge_shared::apps::App;
use fedbridge_shared::issuer::SigningKeys;
use fedbridge_shared::log::{Event, Field, Granted};
use fedbridge_shared::login::LoginRedirect;
use fedbridge_shared::replay::ReplayGuard;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::tickets::{ReturnedTicket, Tickets};
use fedbridge_shared::web::{Attempt, Cookie, Request, Response, StartCookie, StartLink};
use fedbridge_shared::{Context, Handler, Parts, Route, functions};
use futures_util::future::{join, join4};

use crate::admission::Admission;
use crate::assertion::Assertions;
use crate::no_assertion::NoAssertion;
use crate::responder::Responder;
use crate::spent::SpentTickets;
use crate::status_cap::StatusCap;

pub struct AcsPost {
    settings: Arc<Settings>,
    tickets: Tickets<TicketKey>,
    login: LoginRedirect,
    admission: Admission,
    replay: Arc<ReplayGuard>,
    signing_keys: SigningKeys,
    spent: SpentTickets,
    status_cap: StatusCap,
    assertions: Assertions,
}

#[async_trait]
impl Handler for AcsPost {
    async fn handle(
        &self,
        context: &Context,
        route: Route,
        app: &str,
        request: &Request,
    ) -> Result<Response, Refusal> {
        match route {
            Route::SamlPost => self.post(context, request).await,
            Route::SamlMetadata => self.metadata(context, self.settings.app(app)?).await,
            _ => Err(Code::NotFound.because("the route is another function's")),
        }
    }

    async fn attempt(
        &self,
        context: &Context,
        route: Route,
        _: &str,
        request: &Request,
        _: Code,
    ) -> Attempt {
        match route {
            Route::SamlPost => self.recall(context, request).await.unwrap_or_default(),
            _ => Attempt::Unknown,
        }
    }
}

impl AcsPost {
    pub fn new(parts: &Parts<functions::AcsPost>) -> Self {
        Self {
            settings: parts.settings(),
            spent: SpentTickets::default(),
            tickets: parts.tickets(),
            login: parts.login_redirect(),
            admission: Admission::new(parts),
            replay: parts.replay(),
            signing_keys: parts.signing_keys(),
            status_cap: StatusCap::new(parts),
            assertions: Assertions::new(parts),
        }
    }

    async fn metadata(&self, context: &Context, app: &App) -> Result<Response, Refusal> {
        let site_signs_out = self.login.site_signs_out(context, app).await;
        let document = self
            .signing_keys
            .metadata(context, app, site_signs_out)
            .await?;
        let disposition = format!("inline; filename=\"{}-metadata.xml\"", app.name);
        Ok(Response::new(200, "application/samlmetadata+xml", document)
            .with("content-disposition", disposition))
    }

    async fn post(&self, context: &Context, request: &Request) -> Result<Response, Refusal> {
        let params = request.params()?;
        let state = self.state(request, &params)?;
        let sealed = Sealed::parse(&state)?;
        if !self.settings.apps.contains_key(sealed.app) {
            return Err(Code::BadTicket.because("the ticket names no app of ours"));
        }
        let app = self.settings.app(sealed.app)?;
        context.audit.set(Field::App, &app.name);
        let responder = Responder {
            context,
            request,
            app,
            brand: &self.settings.brand,
            signing_keys: &self.signing_keys,
            status_cap: &self.status_cap,
        };

        if sealed.is::<Decline>() {
            let returned = self.receive::<Decline>(&responder, sealed).await?;
            let Decline { to, status, detail } = &returned.ticket.body;
            return Ok(returned.finish(responder.decline(to, *status, detail).await?));
        }
        if sealed.is::<SignOut>() {
            let returned = self.receive::<SignOut>(&responder, sealed).await?;
            let SignOut { to, status } = &returned.ticket.body;
            let status = match params.optional("error")? {
                Some(_) => Status::RequestDenied,
                None => *status,
            };
            return Ok(returned.finish(responder.logout(to, status).await?));
        }
        self.sign_in(&responder, sealed, &params).await
    }

    fn state<'r>(
        &self,
        request: &'r Request,
        params: &Params<'r>,
    ) -> Result<Cow<'r, str>, Refusal> {
        match Cookie::state(request, self.settings.public_url()?) {
            Some(state) if params.param("state")?.is_none() => Ok(state.into()),
            _ => self.tickets.brought_by(request),
        }
    }

    /// What the request's ticket was for.
    async fn recall(&self, context: &Context, request: &Request) -> Option<Attempt> {
        let public_url = self.settings.public_url().ok()?;
        let state = self.state(request, &request.params().ok()?).ok()?;
        let sealed = Sealed::parse(&state).ok()?;
        if sealed.is::<SignOut>() {
            return Some(Attempt::SignOut);
        }
        let app = self.settings.app(sealed.app).ok()?;
        let link = match self.tickets.recall::<SignIn>(context, sealed).await {
            Some(ticket) if !ticket.start.is_empty() => StartLink::parse(app, &ticket.start),
            Some(ticket) => {
                let SignIn { service, to, .. } = ticket.body;
                StartLink::to_service(app, service.or(to.relay_state).as_deref())
            }
            None => StartCookie::read(request, public_url, app).link,
        };
        link.url(app, public_url).map(Attempt::SignIn)
    }

    /// Opens the ticket, and fetches the signing key meanwhile.
    async fn receive<'t, T: Purpose<Key = TicketKey>>(
        &self,
        responder: &Responder<'_>,
        sealed: Sealed<'t>,
    ) -> Result<ReturnedTicket<'t, T>, Refusal> {
        let Responder {
            context,
            request,
            app,
            ..
        } = *responder;
        let (returned, ()) = join(
            self.tickets.receive(context, request, sealed),
            self.signing_keys.prefetch(context, app),
        )
        .await;
        returned
    }

    async fn sign_in(
        &self,
        responder: &Responder<'_>,
        sealed: Sealed<'_>,
        params: &Params<'_>,
    ) -> Result<Response, Refusal> {
        let Responder { context, app, .. } = *responder;
        let pairwise = async {
            if app.profile.uses(&Secret::Pairwise) {
                self.assertions.prefetch(context).await;
            }
        };
        let (returned, ..) = join4(
            self.receive::<SignIn>(responder, sealed),
            self.admission.prefetch(context),
            self.replay.prefetch(context),
            pairwise,
        )
        .await;
        let returned = returned?;
        let to = &returned.ticket.body.to;
        responder.check_acs(to)?;

        let mut outcome = self.grant(responder, &returned, params).await;
        if returned.ticket.body.passive {
            outcome = outcome.map_err(NoAssertion::without_a_page);
        }
        let response = match outcome {
            Ok(response) => response,
            Err(NoAssertion::Refused(refusal)) => return Err(refusal),
            Err(NoAssertion::Declined(status, detail)) => {
                responder.decline(to, status, &detail).await?
            }
        };
        Ok(returned.finish(response))
    }

    async fn grant(
        &self,
        responder: &Responder<'_>,
        returned: &ReturnedTicket<'_, SignIn>,
        params: &Params<'_>,
    ) -> Result<Response, NoAssertion> {
        let Responder { context, app, .. } = *responder;
        let to = &returned.ticket.body.to;
        let user = self.admission.user(context, app, returned, params).await?;
        let assertion = self
            .assertions
            .about(context, app, &returned.ticket, &user)
            .await
            .map_err(|why| why.for_user(to, &user))?;
        self.spent.refuse(&returned.ticket.id)?;
        let issuer = self.signing_keys.issuer(context, app).await?;
        let message = issuer.grant(&app.provider, to, assertion).await?;

        // After the checks and the signature, so that a passing fault there does not use up the sign-in.
        let first_use = match &to.request_id {
            Some(id) => {
                self.replay
                    .use_once(context.deadline, "request", &[&app.name, &to.entity_id, id])
                    .await
            }
            None => {
                self.replay
                    .use_ticket(context.deadline, &returned.ticket)
                    .await
            }
        };
        first_use.inspect_err(|refusal| self.spent.learn(&returned.ticket.id, refusal))?;

        if app.profile.iam().is_some() {
            context
                .audit
                .set(Field::SessionName, session_name(user.id()));
        }
        context.audit.log(Event::Grant(Granted::Assertion));
        Ok(responder.post(to, &message))
    }
}
