//! The routes: those for programs here, and those for browsers in [`BrowserFlow`].

use std::sync::Arc;

use async_trait::async_trait;
use fedbridge_clouds::huawei::iam::TemporaryKeys;
use fedbridge_protocol::identity::User;
use fedbridge_protocol::ticket::Sealed;
use fedbridge_protocol::{Code, Refusal};
use fedbridge_shared::log::{Event, Granted};
use fedbridge_shared::login::BearerAuth;
use fedbridge_shared::settings::{self, Scope, Settings};
use fedbridge_shared::terminal::TerminalFlow;
use fedbridge_shared::web::{Attempt, JsonBody, Request, Response};
use fedbridge_shared::{Context, Handler, Parts, Route, functions};
use serde_json::json;

use crate::broker::Broker;
use crate::browser::BrowserFlow;
use crate::login_link::LoginLink;
use crate::offer::{self, AgencyKeys};

const KEY_SECONDS: i64 = 3600;

pub struct FederationUrl {
    settings: Arc<Settings>,
    bearer: BearerAuth,
    broker: Arc<Broker>,
    browser: BrowserFlow,
    terminal: TerminalFlow<AgencyKeys>,
}

#[async_trait]
impl Handler for FederationUrl {
    async fn handle(
        &self,
        context: &Context,
        route: Route,
        _: &str,
        request: &Request,
    ) -> Result<Response, Refusal> {
        match route {
            Route::FederationLogin => self.browser.login(context, request).await,
            Route::AgencyAuthorize => self.terminal.authorize(context, request).await,
            Route::AgencyRedeem => self.redeem(context, request).await,
            Route::FederationCallback if self.terminal.owns(request) => {
                self.terminal.callback(context, request).await
            }
            Route::FederationCallback => self.browser.callback(context, request).await,
            Route::FederationAgencies => self.agencies(context, request).await,
            Route::FederationUrl => self.url(context, request).await,
            _ => Err(Code::NotFound.because("the route is another function's")),
        }
    }

    async fn attempt(
        &self,
        context: &Context,
        route: Route,
        _: &str,
        request: &Request,
        code: Code,
    ) -> Attempt {
        if route == Route::AgencyAuthorize || self.terminal.owns(request) {
            return self.terminal.attempt(context, route, request).await;
        }
        let link = match route {
            Route::FederationLogin => Some(LoginLink::read(
                &request.params().unwrap_or_default(),
                &self.settings.huawei,
            )),
            _ => self.browser.recall(context, request).await,
        };
        let (Some(mut link), Ok(public_url)) = (link, self.settings.public_url()) else {
            return Attempt::Unknown;
        };
        if code == Code::AgencyNotPermitted {
            link.forget_choice();
        }
        Attempt::SignIn(link.url(public_url))
    }
}

impl FederationUrl {
    pub fn new(parts: &Parts<functions::FederationUrl>) -> Self {
        let broker = Arc::new(Broker::new(parts));
        Self {
            settings: parts.settings(),
            bearer: parts.bearer_auth(),
            browser: BrowserFlow::new(parts, broker.clone()),
            terminal: TerminalFlow::new(parts, AgencyKeys(broker.clone())),
            broker,
        }
    }

    async fn agencies(&self, context: &Context, request: &Request) -> Result<Response, Refusal> {
        let user = self.user(context, request).await?;
        let own = self.broker.agencies_of(context, user.member()).await?;
        let mut accounts = Vec::new();
        for (account, agencies) in self.broker.allowed(&own, user.member())?.by_account() {
            accounts.extend(account.map(|account| {
                json!({
                    "name": account.name,
                    "label": account.label,
                    "agencies": agencies,
                })
            }));
        }
        Ok(Response::json(
            200,
            &json!({"agencies": own, "accounts": accounts}),
        ))
    }

    async fn url(&self, context: &Context, request: &Request) -> Result<Response, Refusal> {
        let user = self.user(context, request).await?;
        let body = JsonBody::parse(
            &request.body,
            &["agency", "account", "service", "duration_seconds"],
        )?;
        let service = self.settings.huawei.service(body.text("service")?)?;
        let seconds = body.duration(settings::Broker::DURATION)?;
        let agency = body.required("agency")?;
        let own = self.broker.agencies_of(context, user.member()).await?;
        let permit = self
            .broker
            .allowed(&own, user.member())?
            .permit(body.text("account")?, agency)?;
        let link = self
            .broker
            .link(context, &permit, &service, seconds)
            .await?;
        Ok(Response::json(
            200,
            &json!({"url": link.url, "expires_at": link.expires_at}),
        ))
    }

    async fn redeem(&self, context: &Context, request: &Request) -> Result<Response, Refusal> {
        let body = JsonBody::parse(
            &request.body,
            &[
                "code",
                "code_verifier",
                "agency",
                "account",
                "duration_seconds",
            ],
        )?;
        let seconds = body
            .duration(TemporaryKeys::DURATION)?
            .unwrap_or(KEY_SECONDS);
        let code = Sealed::parse(body.required("code")?)?;
        let member = self
            .terminal
            .redeem(context, code, &body, self.broker.prefetch(context))
            .await?;
        let (account, agency) = offer::unpack(code.app)?;
        let own = self.broker.agencies_of(context, &member).await?;
        let permit = self
            .broker
            .allowed(&own, &member)?
            .permit(account.as_deref(), &agency)?;
        let keys = self.broker.keys(context, &permit, seconds).await?;
        context.audit.log(Event::Grant(Granted::Credentials));
        Ok(Response::json(200, &keys))
    }

    async fn user(&self, context: &Context, request: &Request) -> Result<User, Refusal> {
        self.bearer
            .user(
                context,
                request,
                Scope::Console,
                self.broker.prefetch(context),
            )
            .await
    }
}
