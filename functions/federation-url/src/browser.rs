//! The browser's way to the console: sign in, choose in the portal, sign in more strongly if a rule asks, follow the link.

use std::sync::Arc;

use fedbridge_protocol::identity::{Member, User};
use fedbridge_protocol::params::Params;
use fedbridge_protocol::ticket::{GrantKey, Purpose, Sealed};
use fedbridge_protocol::{Code, Refusal};
use fedbridge_shared::access::{Access, Decision};
use fedbridge_shared::login::{LoginCallback, LoginRedirect, SourceChoice, choose_source};
use fedbridge_shared::replay::ReplayGuard;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::sources::{LoginOptions, Source, WantedClaims};
use fedbridge_shared::tickets::{ReturnedTicket, Tickets};
use fedbridge_shared::web::{Request, Response, known_as};
use fedbridge_shared::{Context, Parts, Route, functions};
use futures_util::future::{join, join3};

use crate::broker::Broker;
use crate::login_link::{LoginLink, asks_to_choose, choice_in, name_in};
use crate::pages::{self, Offered};
use crate::portal::Portals;
use crate::retry::link_back;
use crate::tickets::{Portal, SignIn};

pub(crate) struct BrowserFlow {
    settings: Arc<Settings>,
    tickets: Tickets<GrantKey>,
    redirect: LoginRedirect,
    callback: LoginCallback,
    replay: Arc<ReplayGuard>,
    broker: Arc<Broker>,
    portals: Portals,
}

impl BrowserFlow {
    pub(crate) fn new(parts: &Parts<functions::FederationUrl>, broker: Arc<Broker>) -> Self {
        Self {
            settings: parts.settings(),
            tickets: parts.grants(),
            redirect: parts.login_redirect(),
            callback: parts.login_callback(),
            replay: parts.replay(),
            portals: Portals::new(parts, broker.clone()),
            broker,
        }
    }

    pub(crate) async fn login(
        &self,
        context: &Context,
        request: &Request,
    ) -> Result<Response, Refusal> {
        if self.settings.sources.is_empty() {
            return Err(Code::NotFound.because("the broker has no browser sign-in without [login]"));
        }
        let params = request.params()?;
        let service = self
            .settings
            .huawei
            .service(params.optional("service")?.as_deref())?;
        // Any value but a plain no means a retry, since to go on without a click could loop.
        if params.param("retry")?.is_some() && !matches!(params.flag("retry"), Ok(Some(false))) {
            let link = LoginLink {
                service: Some(service),
                ..LoginLink::read(&params, &self.settings.huawei)
            };
            return Ok(pages::retry(
                &self.settings.brand,
                request.language(),
                &link,
                self.settings.public_url()?,
            ));
        }
        let mut sign_in = SignIn {
            account: name_in(&params, "account")?,
            agency: name_in(&params, "agency")?,
            service,
            asks_to_choose: asks_to_choose(&params),
            has_stepped_up: false,
        };
        // The portal's own address. Once it has ended, or in another browser, it signs in again.
        if let Some(state) = params.optional("portal")? {
            if let Ok(sealed) = Sealed::parse(&state)
                && let Ok(returned) = self
                    .tickets
                    .receive::<Portal>(context, request, sealed)
                    .await
            {
                return self
                    .portals
                    .show(context, request, &returned.ticket.body, &state)
                    .await;
            }
            sign_in.asks_to_choose = true;
        }
        let options = LoginOptions::for_link(&params, &self.broker.own_settings()?.required_acr);
        let url = Route::FederationLogin.url(self.settings.public_url()?, "");
        match choose_source(&self.settings, request, &url, |source| {
            self.could_lead_in(&sign_in, source)
        })? {
            SourceChoice::Ask(page) => Ok(page),
            SourceChoice::Known(source) => {
                self.to_login(context, request, source, sign_in, options)
                    .await
            }
        }
    }

    fn could_lead_in(&self, sign_in: &SignIn, source: &Source) -> bool {
        let (account, agency) = (sign_in.account.as_deref(), sign_in.agency.as_deref());
        let has_app = || {
            self.settings
                .labelled_apps()
                .iter()
                .any(|(_, app)| app.could_admit(source))
        };
        self.broker.could_admit(source, account, agency)
            || (account.or(agency).is_none() && has_app())
    }

    pub(crate) async fn callback(
        &self,
        context: &Context,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let params = request.params()?;
        let state = self.tickets.brought_by(request)?;
        let sealed = Sealed::parse(&state)?;
        if !sealed.is::<Portal>() {
            return self.signed_in(context, request, sealed, &params).await;
        }
        match self.chosen(context, request, sealed, &params).await {
            // The portal was left open. The choice's own address signs in again, and goes there.
            Err(refusal) if refusal.code == Code::ExpiredTicket && request.is_navigation() => {
                let link = self.recall(context, request).await.ok_or(refusal)?;
                Ok(Response::redirect(
                    request,
                    link.url(self.settings.public_url()?),
                ))
            }
            outcome => outcome,
        }
    }

    pub(crate) async fn recall(&self, context: &Context, request: &Request) -> Option<LoginLink> {
        link_back(&self.settings, &self.tickets, context, request).await
    }

    async fn to_login(
        &self,
        context: &Context,
        request: &Request,
        source: &Source,
        sign_in: SignIn,
        options: LoginOptions,
    ) -> Result<Response, Refusal> {
        let ticket = self
            .tickets
            .issue_for(context, source, "", sign_in, None)
            .await?;
        self.redirect
            .to_login(
                context,
                request,
                &ticket,
                Route::FederationCallback,
                options,
            )
            .await
    }

    /// Sends the user to their source once more, and from there to this agency.
    async fn step_up(
        &self,
        context: &Context,
        request: &Request,
        member: &Member,
        (account, agency): (Option<String>, String),
        service: &str,
        acr_values: String,
    ) -> Result<Response, Refusal> {
        let sign_in = SignIn {
            account,
            agency: Some(agency),
            service: service.to_owned(),
            asks_to_choose: false,
            has_stepped_up: true,
        };
        let source = self.settings.sources.require(member.source())?;
        self.to_login(
            context,
            request,
            source,
            sign_in,
            LoginOptions::step_up(acr_values),
        )
        .await
    }

    async fn signed_in(
        &self,
        context: &Context,
        request: &Request,
        sealed: Sealed<'_>,
        params: &Params<'_>,
    ) -> Result<Response, Refusal> {
        let (returned, ..) = join3(
            self.receive::<SignIn>(context, request, sealed),
            self.callback.prefetch(context),
            self.replay.prefetch(context),
        )
        .await;
        let (returned, claims) = (returned?, WantedClaims::groups());
        let result = self.callback.result(
            context,
            &returned,
            params,
            Route::FederationCallback,
            &claims,
        );
        let user = result.await?.into_user()?;
        self.admit(context, request, &returned, &user)
            .await
            .map_err(|refusal| refusal.of_user(known_as(&user)))
    }

    /// Goes to what the link names or to the user's only choice, or else to the portal.
    async fn admit(
        &self,
        context: &Context,
        request: &Request,
        returned: &ReturnedTicket<'_, SignIn>,
        user: &User,
    ) -> Result<Response, Refusal> {
        let sign_in = &returned.ticket.body;
        let access = self.broker.access(context, user.member()).await?;
        if let Some(agency) = &sign_in.agency {
            return self
                .open(
                    context,
                    request,
                    returned,
                    &access,
                    (sign_in.account.clone(), agency.clone()),
                )
                .await;
        }
        let portal = self.portals.ticket_for(&access, user, sign_in);
        let offered = Offered::to(&self.settings, request.language(), &access, &portal);
        match (&offered.accounts[..], &offered.apps) {
            ([], None) => {
                let code = if sign_in.account.is_some() {
                    Code::AgencyNotPermitted
                } else {
                    Code::NotPermitted
                };
                return Err(code.because(format!(
                    "no agency is the user's; {}",
                    user.member().describe_groups()
                )));
            }
            _ if sign_in.asks_to_choose => {}
            ([(account, choices)], None) if let [only] = &choices[..] => {
                let account = account.map(|account| account.name.clone());
                let choice = (account, only.agency.to_owned());
                return self.open(context, request, returned, &access, choice).await;
            }
            ([], Some(apps)) if let [only] = &apps.items[..] => {
                return Ok(returned.finish(Response::redirect(request, only.url.clone())));
            }
            _ => {}
        }
        self.replay
            .use_ticket(context.deadline, &returned.ticket)
            .await?;
        self.portals
            .enter(context, request, returned, &portal, offered)
            .await
    }

    /// Opens the console for a user who has just come from the site.
    async fn open(
        &self,
        context: &Context,
        request: &Request,
        returned: &ReturnedTicket<'_, SignIn>,
        access: &Access<'_>,
        choice: (Option<String>, String),
    ) -> Result<Response, Refusal> {
        let SignIn {
            service,
            has_stepped_up,
            ..
        } = &returned.ticket.body;
        match access.decide(choice.0.as_deref(), &choice.1)? {
            Decision::StepUp { refusal, .. } if *has_stepped_up => Err(refusal),
            Decision::StepUp { acr_values, .. } => {
                self.step_up(
                    context,
                    request,
                    access.member(),
                    choice,
                    service,
                    acr_values,
                )
                .await
            }
            Decision::Permit(permit) => {
                self.replay
                    .use_ticket(context.deadline, &returned.ticket)
                    .await?;
                let link = self.broker.link(context, &permit, service, None).await?;
                Ok(returned.finish(Response::redirect(request, link.url)))
            }
        }
    }

    /// The same for a choice in the portal, whose ticket and cookie stay for the next one.
    async fn chosen(
        &self,
        context: &Context,
        request: &Request,
        sealed: Sealed<'_>,
        params: &Params<'_>,
    ) -> Result<Response, Refusal> {
        if !request.is_post() {
            return Err(Code::BadRequest.because("a choice must be the portal's own POST"));
        }
        let returned = self.receive::<Portal>(context, request, sealed).await?;
        let member = &self.portals.member_of(context, &returned.ticket.body)?;
        let Portal {
            known_as, service, ..
        } = &returned.ticket.body;
        let choice = choice_in(params)?;
        let named = |refusal: Refusal| refusal.of_user(known_as.clone());
        let access = self.broker.access(context, member).await.map_err(named)?;
        match access
            .decide(choice.0.as_deref(), &choice.1)
            .map_err(named)?
        {
            Decision::StepUp { acr_values, .. } => {
                self.step_up(
                    context,
                    request,
                    access.member(),
                    choice,
                    service,
                    acr_values,
                )
                .await
            }
            Decision::Permit(permit) => {
                let link = self.broker.link(context, &permit, service, None).await?;
                Ok(Response::redirect(request, link.url))
            }
        }
    }

    /// Opens the ticket, and meanwhile fetches the secret that a link needs.
    async fn receive<'t, T: Purpose<Key = GrantKey>>(
        &self,
        context: &Context,
        request: &Request,
        sealed: Sealed<'t>,
    ) -> Result<ReturnedTicket<'t, T>, Refusal> {
        join(
            self.tickets.receive(context, request, sealed),
            self.broker.prefetch(context),
        )
        .await
        .0
    }
}
