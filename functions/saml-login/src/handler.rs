//! The beginning of a SAML sign-in or logout: check the request, seal it in a ticket, and send the browser on.

use std::sync::Arc;

use async_trait::async_trait;
use fedbridge_clouds::Clock;
use fedbridge_protocol::saml::{
    AuthnRequest, Decline, EncodedRequest, NameIdFormat, Recipient, RequestRules, RequestedSubject,
    SignIn, SignOut, Status,
};
use fedbridge_protocol::ticket::{Purpose, TicketKey};
use fedbridge_protocol::{Code, Refusal};
use fedbridge_shared::apps::{App, Start};
use fedbridge_shared::login::{LoginRedirect, SourceChoice, choose_source};
use fedbridge_shared::settings::Settings;
use fedbridge_shared::sources::{LoginOptions, Source};
use fedbridge_shared::tickets::Tickets;
use fedbridge_shared::web::{Attempt, Request, Response, StartCookie, StartLink};
use fedbridge_shared::{Context, Handler, Parts, Route, functions};
use futures_util::future::join;

use crate::bind::BindNotices;

pub struct SamlLogin {
    settings: Arc<Settings>,
    clock: Arc<dyn Clock>,
    tickets: Tickets<TicketKey>,
    login: LoginRedirect,
    bind_notices: BindNotices,
}

#[async_trait]
impl Handler for SamlLogin {
    async fn handle(
        &self,
        context: &Context,
        route: Route,
        app: &str,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let app = self.settings.app(app)?;
        match route {
            Route::SamlLogin => self.login(context, app, request).await,
            Route::SamlStart => self.start(context, app, request).await,
            Route::SamlLogout => self.logout(context, app, request).await,
            Route::SamlBind => self.bind_notices.receive(context, app, request).await,
            _ => Err(Code::NotFound.because("the route is another function's")),
        }
    }

    async fn attempt(
        &self,
        _: &Context,
        route: Route,
        app: &str,
        request: &Request,
        code: Code,
    ) -> Attempt {
        let (Ok(app), Ok(public_url)) = (self.settings.app(app), self.settings.public_url()) else {
            return Attempt::Unknown;
        };
        let mut link = match route {
            Route::SamlLogout => return Attempt::SignOut,
            Route::SamlStart => StartLink::read(app, &request.params().unwrap_or_default()),
            _ => StartCookie::read(request, public_url, app).link,
        };
        if code == Code::BindNotDelivered {
            // Huawei has made the account by now.
            link.first_login = false;
            let params = request.params().unwrap_or_default();
            let field = |name| Some((name, params.required(name).ok()?.into_owned()));
            return Attempt::Notice {
                action: route.url(public_url, &app.name),
                fields: ["bindRequest", "SigAlg", "Signature"]
                    .into_iter()
                    .filter_map(field)
                    .collect(),
                url: link.url(app, public_url),
            };
        }
        link.url(app, public_url)
            .map_or(Attempt::Unknown, Attempt::SignIn)
    }
}

impl SamlLogin {
    pub fn new(parts: &Parts<functions::SamlLogin>) -> Self {
        Self {
            settings: parts.settings(),
            clock: parts.clock(),
            tickets: parts.tickets(),
            login: parts.login_redirect(),
            bind_notices: BindNotices::new(parts),
        }
    }

    async fn login(
        &self,
        context: &Context,
        app: &App,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let params = request.params()?;
        let message = EncodedRequest::read(&params, request.is_post())?
            .verify(&app.provider.signing_keys, app.needs_signed_requests())?;
        let public_url = self.settings.public_url()?;
        let destination = Route::SamlLogin.url(public_url, &app.name);
        let authn = self.rules(app, &destination).authn_request(message)?;

        let to = authn.recipient.clone();
        let format = match name_id_format(app, &authn) {
            Ok(format) => format,
            Err((status, detail)) => {
                return self
                    .answer_at_once(context, app, request, Decline { to, status, detail })
                    .await;
            }
        };
        let started = StartCookie::read(request, public_url, app);
        let source = match self.source_for(app, &authn, &started, request)? {
            SourceChoice::Known(source) if !authn.is_passive || source.tokens().is_some() => source,
            SourceChoice::Ask(page) if !authn.is_passive => return Ok(page),
            _ => {
                let (status, detail) = (
                    Status::NoPassive,
                    "the app's source cannot sign anyone in without a page".into(),
                );
                return self
                    .answer_at_once(context, app, request, Decline { to, status, detail })
                    .await;
            }
        };
        let mut options = login_options(app, source, &authn);
        options.is_forced |= started.asks_new_login && !authn.is_passive;
        let sign_in = SignIn {
            to: authn.recipient,
            forced: authn.is_forced,
            passive: authn.is_passive,
            format,
            context: authn.context,
            subject: authn.subject,
            service: None,
        };
        let issuing =
            self.tickets
                .issue_for(context, source, &app.name, sign_in, Some(&started.link));
        let ticket = join(issuing, self.login.prefetch(context, source))
            .await
            .0?;
        match self
            .login
            .to_login(context, request, &ticket, Route::SamlPost, options)
            .await
        {
            // A passive request may show the user nothing (Core 3.4.1).
            Err(refusal) if authn.is_passive && refusal.code == Code::LoginUnavailable => {
                self.answer_at_once(
                    context,
                    app,
                    request,
                    Decline {
                        to,
                        status: Status::NoPassive,
                        detail: refusal.detail,
                    },
                )
                .await
            }
            outcome => outcome,
        }
    }

    fn source_for(
        &self,
        app: &App,
        authn: &AuthnRequest,
        started: &StartCookie,
        request: &Request,
    ) -> Result<SourceChoice<'_>, Refusal> {
        let sources = &self.settings.sources;
        if let Some(source) = started.source.as_ref().and_then(|name| sources.named(name)) {
            return Ok(SourceChoice::Known(source));
        }
        let needs_prompt = authn.is_forced || authn.is_passive;
        let could_lead_in = |source: &Source| {
            app.could_admit(source) && (!needs_prompt || source.tokens().is_some())
        };
        // A passive request may show no page, so only the first is asked.
        if let Some(source) = sources
            .all()
            .iter()
            .find(|source| authn.is_passive && could_lead_in(source))
        {
            return Ok(SourceChoice::Known(source));
        }
        let url = Route::SamlLogin.url(self.settings.public_url()?, &app.name);
        choose_source(&self.settings, request, &url, could_lead_in)
    }

    /// A sign-in that begins on our side.
    async fn start(
        &self,
        context: &Context,
        app: &App,
        request: &Request,
    ) -> Result<Response, Refusal> {
        if !app.allows_start {
            return Err(Code::NotFound.because(
                "the app has start = false, so a sign-in must begin at the service provider",
            ));
        }
        let params = request.params()?;
        let (service, relay_state) = match app.start(&params)? {
            Start::Link(location) => {
                let mut started = StartCookie::of_link(app, &params);
                started
                    .source
                    .take_if(|_| !self.settings.sources.are_several());
                let redirect = Response::redirect(request, location);
                // Only the cookie needs the public URL.
                let public_url = self.settings.public_url().unwrap_or_default();
                return Ok(started.store(request, public_url, app, redirect));
            }
            Start::Unsolicited {
                service,
                relay_state,
            } => (service, relay_state),
        };
        let sign_in = SignIn {
            to: Recipient::unsolicited(&app.provider, relay_state),
            forced: false,
            passive: false,
            format: app.name_id_policy().default,
            context: None,
            subject: None,
            service,
        };
        let url = Route::SamlStart.url(self.settings.public_url()?, &app.name);
        let source = match choose_source(&self.settings, request, &url, |source| {
            app.could_admit(source)
        })? {
            SourceChoice::Known(source) => source,
            SourceChoice::Ask(page) => return Ok(page),
        };
        let issuing = self
            .tickets
            .issue_for(context, source, &app.name, sign_in, None);
        let ticket = join(issuing, self.login.prefetch(context, source))
            .await
            .0?;
        self.login
            .to_login(
                context,
                request,
                &ticket,
                Route::SamlPost,
                LoginOptions::for_link(&params, &app.required_acr),
            )
            .await
    }

    async fn logout(
        &self,
        context: &Context,
        app: &App,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let params = request.params()?;
        // Profiles 4.4.4.1: a LogoutRequest is always signed.
        let message = EncodedRequest::read(&params, request.is_post())?
            .verify(&app.provider.signing_keys, true)?;
        let destination = Route::SamlLogout.url(self.settings.public_url()?, &app.name);
        let to = self.rules(app, &destination).logout_request(message)?;

        let Some((page, status)) = self.login.sign_out_page(context, app).await? else {
            // The site's session goes on and would let the user straight back in, so this is not a success.
            let sign_out = SignOut {
                to,
                status: Status::RequestUnsupported,
            };
            return self.answer_at_once(context, app, request, sign_out).await;
        };
        let ticket = self
            .tickets
            .issue(context, &app.name, SignOut { to, status })
            .await?;
        self.login
            .to_logout(request, &ticket, &page, Route::SamlPost)
    }

    /// Skips the site. Only `acs-post` can sign the status, so the browser goes there.
    async fn answer_at_once(
        &self,
        context: &Context,
        app: &App,
        request: &Request,
        body: impl Purpose<Key = TicketKey>,
    ) -> Result<Response, Refusal> {
        let ticket = self.tickets.issue(context, &app.name, body).await?;
        Ok(ticket.redirect_to(request, self.settings.public_url()?, Route::SamlPost))
    }

    fn rules<'a>(&self, app: &'a App, destination: &'a str) -> RequestRules<'a> {
        RequestRules {
            provider: &app.provider,
            destination,
            now: self.clock.now(),
            skew: self.settings.saml.skew,
        }
    }
}

fn login_options(app: &App, source: &Source, request: &AuthnRequest) -> LoginOptions {
    let wanted = request
        .context
        .as_ref()
        .map(|asked| source.contexts.acr_values(asked));
    LoginOptions {
        is_forced: request.is_forced,
        is_passive: request.is_passive,
        acr_values: app.required_acr.acr_values(wanted.unwrap_or_default()),
        login_hint: request
            .subject
            .as_ref()
            .and_then(RequestedSubject::login_hint)
            .map(String::from),
    }
}

/// Fails with the status, and its reason, for a request that no sign-in could meet (Core 3.4.1).
fn name_id_format(app: &App, request: &AuthnRequest) -> Result<NameIdFormat, (Status, String)> {
    if request.names_a_subject && request.subject.is_none() {
        let detail = "the request's Subject is not one NameID of the format persistent, \
                      emailAddress or unspecified";
        return Err((Status::RequestUnsupported, detail.into()));
    }
    if request.is_forced && request.is_passive {
        return Err((
            Status::NoPassive,
            "the request asks for both ForceAuthn and IsPassive; only one can be met".into(),
        ));
    }
    app.name_id_format(request)
        .map_err(|detail| (Status::InvalidNameIdPolicy, detail))
}
