//! The browser's way to the console: sign in, pick an agency, follow the link.

use std::sync::Arc;

use fedbridge_protocol::identity::{Member, User};
use fedbridge_protocol::params::Params;
use fedbridge_protocol::ticket::{GrantKey, Purpose, Sealed};
use fedbridge_protocol::{Code, Refusal, limits};
use fedbridge_shared::access::{OwnAgencies, Permit};
use fedbridge_shared::log::Field;
use fedbridge_shared::login::{LoginCallback, LoginOptions, LoginRedirect, WantedClaims};
use fedbridge_shared::replay::ReplayGuard;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::tickets::{ReturnedTicket, Tickets};
use fedbridge_shared::web::{Request, Response, known_as};
use fedbridge_shared::{Context, Parts, Route, functions};
use futures_util::future::{join, join3};
use serde::{Deserialize, Serialize};

use crate::broker::Broker;
use crate::login_link::{LoginLink, name_in};
use crate::pages;

pub(crate) struct BrowserFlow {
    settings: Arc<Settings>,
    tickets: Tickets<GrantKey>,
    redirect: LoginRedirect,
    callback: LoginCallback,
    replay: Arc<ReplayGuard>,
    broker: Arc<Broker>,
}

/// A ticket that waits for the site.
#[derive(Serialize, Deserialize)]
struct SignIn {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    account: Option<String>,
    agency: Option<String>,
    service: String,
}

/// A ticket that waits for a proven user's choice.
#[derive(Serialize, Deserialize)]
struct Pick {
    member: Member,
    allowed: OwnAgencies,
    service: String,
}

impl Purpose for SignIn {
    type Key = GrantKey;
    const NAME: &'static str = "console";
}

impl Purpose for Pick {
    type Key = GrantKey;
    const NAME: &'static str = "pick";
    const SECONDS: i64 = limits::CHOICE_SECONDS;
}

impl BrowserFlow {
    pub(crate) fn new(parts: &Parts<functions::FederationUrl>, broker: Arc<Broker>) -> Self {
        Self {
            settings: parts.settings(),
            tickets: parts.grants(),
            redirect: parts.login_redirect(),
            callback: parts.login_callback(),
            replay: parts.replay(),
            broker,
        }
    }

    pub(crate) async fn login(
        &self,
        context: &Context,
        request: &Request,
    ) -> Result<Response, Refusal> {
        if self.settings.login.is_none() {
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
                link,
                self.settings.public_url()?,
            ));
        }
        let sign_in = SignIn {
            account: name_in(&params, "account")?,
            agency: name_in(&params, "agency")?,
            service,
        };
        let ticket = self.tickets.issue(context, "", sign_in).await?;
        self.redirect
            .to_login(
                context,
                request,
                &ticket,
                Route::FederationCallback,
                LoginOptions::for_link(&params, &self.broker.own_settings()?.required_acr),
            )
            .await
    }

    pub(crate) async fn callback(
        &self,
        context: &Context,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let params = request.params()?;
        let state = params.required("state")?;
        let sealed = Sealed::parse(&state)?;
        if sealed.is::<Pick>() {
            self.picked(context, request, sealed, &params).await
        } else {
            self.signed_in(context, request, sealed, &params).await
        }
    }

    /// The link that began the sign-in whose ticket has come back.
    pub(crate) async fn recall(&self, context: &Context, request: &Request) -> Option<LoginLink> {
        let params = request.params().ok()?;
        let state = params.required("state").ok()?;
        let sealed = Sealed::parse(&state).ok()?;
        let (service, account, agency) =
            if let Some(ticket) = self.tickets.recall::<SignIn>(context, sealed).await {
                (ticket.body.service, ticket.body.account, ticket.body.agency)
            } else if let Some(ticket) = self.tickets.recall::<Pick>(context, sealed).await {
                // No agency, so that the user chooses again.
                (ticket.body.service, None, None)
            } else {
                return Some(LoginLink::default());
            };
        Some(LoginLink {
            service: self.settings.huawei.service(Some(&service)).ok(),
            account,
            agency,
        })
    }

    async fn signed_in(
        &self,
        context: &Context,
        request: &Request,
        sealed: Sealed<'_>,
        params: &Params<'_>,
    ) -> Result<Response, Refusal> {
        let (returned, ()) = join(
            self.receive::<SignIn>(context, request, sealed),
            self.callback.prefetch(context),
        )
        .await;
        let returned = returned?;
        let result = self
            .callback
            .result(
                context,
                &returned,
                params,
                Route::FederationCallback,
                &WantedClaims::groups(),
            )
            .await?;
        let user = result.into_user()?;
        self.admit(context, request, &returned, &user)
            .await
            .map_err(|refusal| refusal.of_user(known_as(&user)))
    }

    /// Opens the console, or asks under which agency.
    async fn admit(
        &self,
        context: &Context,
        request: &Request,
        returned: &ReturnedTicket<'_, SignIn>,
        user: &User,
    ) -> Result<Response, Refusal> {
        let SignIn {
            account,
            agency,
            service,
        } = &returned.ticket.body;
        let member = user.member();
        let own = self.broker.agencies_of(context, member).await?;
        let allowed = self.broker.allowed(&own, member)?;
        let mut offered = allowed.by_account();
        if let Some(wanted) = account {
            offered.retain(|(other, _)| other.is_some_and(|other| other.name == *wanted));
        }
        let permit = match (agency, offered.as_slice()) {
            (Some(agency), _) => Some(allowed.permit(account.as_deref(), agency)?),
            (None, [(only, agencies)]) if let [agency] = agencies[..] => {
                Some(allowed.permit(only.map(|only| only.name.as_str()), agency)?)
            }
            (None, []) => {
                let code = if account.is_some() {
                    Code::AgencyNotPermitted
                } else {
                    Code::NotPermitted
                };
                return Err(code.because(format!(
                    "no agency is the user's; {}",
                    member.describe_groups()
                )));
            }
            (None, _) => None,
        };
        if let Some(permit) = permit {
            return self
                .open_console(context, request, returned, &permit, service)
                .await;
        }
        self.replay
            .use_ticket(context.deadline, &returned.ticket)
            .await?;
        let pick = Pick {
            member: allowed.member_for_other_accounts(),
            allowed: own.clone(),
            service: service.clone(),
        };
        let state = self
            .tickets
            .seal(context, "", pick, Some(&returned.cookie))
            .await?;
        let action = Route::FederationCallback.url(self.settings.public_url()?, "");
        Ok(pages::picker(
            &self.settings,
            request.language(),
            &known_as(user),
            &offered,
            &action,
            &state,
        ))
    }

    async fn picked(
        &self,
        context: &Context,
        request: &Request,
        sealed: Sealed<'_>,
        params: &Params<'_>,
    ) -> Result<Response, Refusal> {
        let returned = self.receive::<Pick>(context, request, sealed).await?;
        let Pick {
            member,
            allowed,
            service,
        } = &returned.ticket.body;
        context.audit.set(Field::User, member.id());
        let (account, agency) = match params
            .optional("choice")?
            .as_deref()
            .and_then(|choice| choice.split_once('/'))
        {
            Some((account, agency)) => (Some(account.to_owned()), agency.to_owned()),
            None => (
                name_in(params, "account")?,
                params.required("agency")?.into_owned(),
            ),
        };
        let permit = self
            .broker
            .allowed(allowed, member)?
            .permit(account.as_deref(), &agency)
            .map_err(|refusal| refusal.of_user(member.id().into()))?;
        self.open_console(context, request, &returned, &permit, service)
            .await
    }

    /// Opens the ticket, and meanwhile fetches the secrets that a link needs.
    async fn receive<'t, T: Purpose<Key = GrantKey>>(
        &self,
        context: &Context,
        request: &Request,
        sealed: Sealed<'t>,
    ) -> Result<ReturnedTicket<'t, T>, Refusal> {
        let receiving = self.tickets.receive(context, request, sealed);
        let (returned, ..) = join3(
            receiving,
            self.broker.prefetch(context),
            self.replay.prefetch(context),
        )
        .await;
        returned
    }

    async fn open_console<T>(
        &self,
        context: &Context,
        request: &Request,
        returned: &ReturnedTicket<'_, T>,
        permit: &Permit<'_>,
        service: &str,
    ) -> Result<Response, Refusal> {
        self.replay
            .use_ticket(context.deadline, &returned.ticket)
            .await?;
        let link = self.broker.link(context, permit, service, None).await?;
        Ok(returned.finish(Response::redirect(request, link.url)))
    }
}
