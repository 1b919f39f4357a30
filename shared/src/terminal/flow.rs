//! The browser's steps, from the terminal's link to a code for that terminal.

use std::marker::PhantomData;
use std::sync::Arc;

use fedbridge_protocol::params::Params;
use fedbridge_protocol::ticket::{GrantKey, Sealed};
use fedbridge_protocol::{Code, Refusal, limits, text};
use futures_util::future::{join, join3};

use super::confirmation::Confirmation;
use super::ending;
use super::offer::{Admission, Offer, Subject};
use super::tickets::{AuthorizationCode, Confirm, Terminal, Waiting};
use crate::context::Context;
use crate::functions::{May, right};
use crate::log::{Event, Granted};
use crate::login::{LoginCallback, LoginRedirect, SourceChoice, choose_source};
use crate::parts::Parts;
use crate::replay::ReplayGuard;
use crate::settings::Settings;
use crate::sources::{LoginOptions, Remembered, Source, WantedClaims};
use crate::tickets::{ReturnedTicket, Tickets};
use crate::web::{Attempt, ErrorPage, Request, Response, known_as};

/// On the answer to a terminal's link: our time, from which it works out `until`. It also shows that we know `ended`.
pub const TIME_HEADER: &str = "fedbridge-time";

const DENIED: (&str, &str) = ("error", "access_denied");

pub struct TerminalFlow<O> {
    pub(super) offer: O,
    pub(super) settings: Arc<Settings>,
    pub(super) tickets: Tickets<GrantKey>,
    redirect: LoginRedirect,
    callback: LoginCallback,
    pub(super) replay: Arc<ReplayGuard>,
}

impl<O: Offer> TerminalFlow<O> {
    pub fn new<F>(parts: &Parts<F>, offer: O) -> Self
    where
        F: May<right::Grant> + May<right::Handoff> + May<right::Sources> + May<right::Replay>,
    {
        Self {
            offer,
            settings: parts.settings(),
            tickets: parts.grants(),
            redirect: parts.login_redirect(),
            callback: parts.login_callback(),
            replay: parts.replay(),
        }
    }

    pub async fn authorize(
        &self,
        context: &Context,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let params = request.params()?;
        if let Some(ended) = params.optional("ended")? {
            let request_id = params.optional("request_id")?;
            return Ok(ending::page(
                context,
                &self.settings.brand,
                request.language(),
                &ended,
                request_id.as_deref(),
            ));
        }
        let target = self.offer.read_target(&params)?;
        let options =
            LoginOptions::for_link(&params, self.offer.describe(context, &target)?.required_acr);
        let terminal = Terminal::read(&params)?;
        let (public_url, now) = (self.settings.public_url()?, context.audit.now());
        terminal.require_waiting(request, public_url, now)?;
        let url = O::AUTHORIZE.url(public_url, "");
        let could_lead_in = |source: &Source| self.offer.could_admit(context, &target, source);
        let response = match choose_source(&self.settings, request, &url, could_lead_in)? {
            SourceChoice::Ask(page) => page,
            SourceChoice::Known(source) => {
                self.to_login(context, request, source, &target, terminal, options)
                    .await?
            }
        };
        Ok(response.with(TIME_HEADER, now.0.to_string()))
    }

    async fn to_login(
        &self,
        context: &Context,
        request: &Request,
        source: &Source,
        target: &str,
        terminal: Terminal,
        options: LoginOptions,
    ) -> Result<Response, Refusal> {
        let waiting = Waiting::<O> {
            terminal,
            offer: PhantomData,
        };
        let ticket = self
            .tickets
            .issue_for(context, source, target, waiting, None)
            .await?;
        self.redirect
            .to_login(context, request, &ticket, O::CALLBACK, options)
            .await
    }

    /// Whether the request belongs to this flow, on a callback that serves others too.
    pub fn owns(&self, request: &Request) -> bool {
        let state = self.tickets.brought_by(request).unwrap_or_default();
        Sealed::parse(&state).is_ok_and(|sealed| O::PURPOSES.contains(&sealed.purpose))
    }

    pub async fn callback(
        &self,
        context: &Context,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let params = request.params()?;
        let state = self.tickets.brought_by(request)?;
        let sealed = Sealed::parse(&state)?;
        if sealed.is::<Confirm<O>>() {
            self.confirmed(context, request, sealed, &params).await
        } else {
            self.signed_in(context, request, sealed, &params).await
        }
    }

    async fn signed_in(
        &self,
        context: &Context,
        request: &Request,
        sealed: Sealed<'_>,
        params: &Params<'_>,
    ) -> Result<Response, Refusal> {
        let receiving = self.tickets.receive::<Waiting<O>>(context, request, sealed);
        let (returned, ..) = join3(
            receiving,
            self.callback.prefetch(context),
            self.replay.prefetch(context),
        )
        .await;
        let returned = returned?;
        let target = self.offer.describe(context, sealed.app)?;
        let terminal = &returned.ticket.body.terminal;
        terminal.require_waiting(request, self.settings.public_url()?, context.audit.now())?;
        match self
            .ask_user(context, request, &target, &returned, params)
            .await
        {
            Err(refusal) if terminal.shows_refusals || is_about_the_user(&refusal) => {
                self.refuse(context, request, &target, terminal, &refusal)
            }
            outcome => outcome,
        }
    }

    /// The page for a user who gets no code. Its second link ends the program's wait.
    fn refuse(
        &self,
        context: &Context,
        request: &Request,
        target: &Subject<'_>,
        terminal: &Terminal,
        refusal: &Refusal,
    ) -> Result<Response, Refusal> {
        context.audit.log(Event::Refusal(refusal));
        let mut cancel_url = terminal.url(DENIED);
        if terminal.shows_refusals {
            let mut why = vec![
                ("reason", refusal.code.name()),
                ("request_id", context.id()),
            ];
            let near = refusal.near.join(", ");
            why.extend((!near.is_empty()).then_some(("near", near.as_str())));
            cancel_url = text::with_query(&cancel_url, &text::form(&why));
        }
        let page = ErrorPage {
            brand: &self.settings.brand,
            language: request.language(),
            refusal,
            request_id: context.id(),
            time: context.audit.now(),
            attempt: Attempt::Terminal {
                url: terminal.authorize_url::<O>(self.settings.public_url()?, target),
                cancel_url: Some(cancel_url.clone()),
            },
        };
        if !terminal.shows_refusals {
            return Ok(page.respond());
        }
        // Not a redirect, which the `form-action` of the site's own page could block.
        let response = page
            .respond()
            .with("refresh", format!("0; url={cancel_url}"));
        Ok(terminal.answered(response, self.settings.public_url()?, context.audit.now()))
    }

    async fn ask_user(
        &self,
        context: &Context,
        request: &Request,
        target: &Subject<'_>,
        returned: &ReturnedTicket<'_, Waiting<O>>,
        params: &Params<'_>,
    ) -> Result<Response, Refusal> {
        let result = self
            .callback
            .result(
                context,
                returned,
                params,
                O::CALLBACK,
                &WantedClaims::groups(),
            )
            .await?;
        let user = result.into_user()?;
        let named = |refusal: Refusal| refusal.of_user(known_as(&user));
        let terminal = &returned.ticket.body.terminal;
        let admission = self
            .offer
            .admit(context, returned.sealed.app, user.member());
        let member = match admission.await.map_err(named)? {
            Admission::Member(member) => member,
            Admission::StepUp { refusal, .. } if terminal.has_stepped_up => {
                return Err(named(refusal));
            }
            Admission::StepUp { acr_values, .. } => {
                let mut terminal = terminal.clone();
                terminal.has_stepped_up = true;
                let options = LoginOptions::step_up(acr_values);
                let source = self.settings.sources.require(user.member().source())?;
                return self
                    .to_login(
                        context,
                        request,
                        source,
                        returned.sealed.app,
                        terminal,
                        options,
                    )
                    .await;
            }
        };
        let confirm = Confirm::<O> {
            terminal: terminal.clone(),
            member: Remembered::new(member),
            known_as: match target.login_seconds {
                Some(_) => known_as(&user)
                    .chars()
                    .take(limits::NAME_ID_CHARS)
                    .collect(),
                None => String::new(),
            },
            offer: PhantomData,
        };
        let state = self
            .tickets
            .seal(context, returned.sealed.app, confirm, &returned.cookie)
            .await?;
        // The code holds less than this ticket, and must fit in a URL.
        if state.len() > limits::URL_TICKET_BYTES {
            let count = user.member().groups().len();
            return Err(named(Code::TooManyGroups.because(format!(
                "the user's {count} groups do not fit in a code; set released_groups"
            ))));
        }
        self.replay
            .use_ticket(context.deadline, &returned.ticket)
            .await?;
        let public_url = self.settings.public_url()?;
        let again = terminal.authorize_url::<O>(public_url, target);
        let confirmation = Confirmation {
            user: &known_as(&user),
            target,
            port: terminal.port,
            action: &O::CALLBACK.url(public_url, ""),
            state: &state,
            switch_url: &text::with_query(&again, "prompt=login"),
        };
        Ok(confirmation.respond(&self.settings.brand, request.language()))
    }

    async fn confirmed(
        &self,
        context: &Context,
        request: &Request,
        sealed: Sealed<'_>,
        params: &Params<'_>,
    ) -> Result<Response, Refusal> {
        if !request.is_post() {
            return Err(Code::BadRequest.because("the confirmation must be the page's own POST"));
        }
        let (returned, ()) = join(
            self.tickets.receive::<Confirm<O>>(context, request, sealed),
            self.replay.prefetch(context),
        )
        .await;
        let returned = returned?;
        self.offer.describe(context, sealed.app)?;
        let Confirm {
            terminal,
            member,
            known_as,
            ..
        } = &returned.ticket.body;
        let (public_url, now) = (self.settings.public_url()?, context.audit.now());
        terminal.require_waiting(request, public_url, now)?;
        context.audit.set_member(
            &member.today(&self.settings.sources)?,
            &self.settings.logged_claims,
        );
        // A double click sends this twice, and only the second answer arrives. So each click gets a code, and all have one ID.
        let id = &returned.ticket.id;
        let location = if params.param("cancel")?.is_some() {
            match self
                .replay
                .use_ticket(context.deadline, &returned.ticket)
                .await
            {
                Err(refusal) if refusal.code != Code::Replayed => return Err(refusal),
                _ => {}
            }
            context.audit.log(Event::Refusal(
                &Code::LoginDeclined.because("the user cancelled"),
            ));
            terminal.url(DENIED)
        } else {
            let code = AuthorizationCode::<O> {
                challenge: terminal.challenge.clone(),
                member: member.clone(),
                known_as: known_as.clone(),
                offer: PhantomData,
            };
            let code = self.tickets.seal_as(context, sealed.app, code, id).await?;
            context.audit.log(Event::Grant(Granted::TerminalCode));
            terminal.url(("code", &code))
        };
        Ok(terminal.answered(Response::redirect(request, location), public_url, now))
    }
}

fn is_about_the_user(refusal: &Refusal) -> bool {
    matches!(
        refusal.code,
        Code::LoginDeclined | Code::NotPermitted | Code::AgencyNotPermitted | Code::TooManyGroups
    )
}
