//! The routes: those for programs here, and those for browsers in [`BrowserFlow`].

use std::sync::Arc;

use async_trait::async_trait;
use fedbridge_clouds::huawei::iam::TemporaryKeys;
use fedbridge_protocol::identity::User;
use fedbridge_protocol::ticket::Sealed;
use fedbridge_protocol::{Code, Refusal};
use fedbridge_shared::access::Decision;
use fedbridge_shared::login::{BearerAuth, WorkloadAuth};
use fedbridge_shared::settings::{self, Scope, Settings};
use fedbridge_shared::terminal::TerminalFlow;
use fedbridge_shared::web::{Attempt, JsonBody, Request, Response};
use fedbridge_shared::{Context, Handler, Parts, Route, functions};
use serde_json::json;

use crate::broker::{Broker, key_seconds};
use crate::browser::BrowserFlow;
use crate::login_link::LoginLink;
use crate::logins::Logins;
use crate::offer::{AgencyKeys, Asked};

pub struct FederationUrl {
    settings: Arc<Settings>,
    bearer: BearerAuth,
    workloads: WorkloadAuth,
    logins: Logins,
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
            Route::TerminalLogin => self.logins.serve(context, request).await,
            Route::WorkloadKeys => self.workload_keys(context, request).await,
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
        let (Some(link), Ok(public_url)) = (link, self.settings.public_url()) else {
            return Attempt::Unknown;
        };
        let (url, portal_url) = (link.url(public_url), link.to_portal().url(public_url));
        // Another agency may work where this one is closed, needs more of the user, or is missing at Huawei.
        match code {
            Code::AgencyNotPermitted => Attempt::Agency { url, portal_url },
            Code::NotPermitted | Code::HuaweiRefused if link.agency.is_some() => {
                Attempt::Agency { url, portal_url }
            }
            _ => Attempt::SignIn(url),
        }
    }
}

impl FederationUrl {
    pub fn new(parts: &Parts<functions::FederationUrl>) -> Self {
        let broker = Arc::new(Broker::new(parts));
        Self {
            settings: parts.settings(),
            bearer: parts.bearer_auth(),
            workloads: parts.workload_auth(),
            logins: Logins::new(parts, broker.clone()),
            browser: BrowserFlow::new(parts, broker.clone()),
            terminal: TerminalFlow::new(parts, AgencyKeys(broker.clone())),
            broker,
        }
    }

    async fn agencies(&self, context: &Context, request: &Request) -> Result<Response, Refusal> {
        let user = self.user(context, request).await?;
        let access = self.broker.access(context, user.member()).await?;
        let (mut own, mut accounts, mut after_step_up) = (Vec::new(), Vec::new(), Vec::new());
        for (account, choices) in access.choices() {
            let mut agencies = Vec::new();
            let name = account.map(|account| account.name.as_str());
            for choice in choices {
                if !choice.needs_step_up {
                    agencies.push(choice.agency);
                } else if let Decision::StepUp { acr_values, .. } =
                    access.decide(name, choice.agency)?
                {
                    after_step_up.push(
                        json!({"account": name, "agency": choice.agency, "acr_values": acr_values}),
                    );
                }
            }
            match account {
                None => own = agencies,
                Some(_) if agencies.is_empty() => {}
                Some(account) => accounts
                    .push(json!({"name": name, "label": account.label, "agencies": agencies})),
            }
        }
        let mut answer = json!({"agencies": own, "accounts": accounts});
        if let (Some(fields), false) = (answer.as_object_mut(), after_step_up.is_empty()) {
            fields.insert("after_step_up".into(), after_step_up.into());
        }
        Ok(Response::json(200, &answer))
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
        let access = self.broker.access(context, user.member()).await?;
        let permit = access.permit(body.text("account")?, agency)?;
        let link = self
            .broker
            .link(context, &permit, &service, seconds)
            .await?;
        Ok(Response::json(200, &link))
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
        let asked = body.duration(TemporaryKeys::DURATION)?;
        let sealed = Sealed::parse(body.required("code")?)?;
        let code = self
            .terminal
            .open_code(context, sealed, &body, self.broker.prefetch(context))
            .await?;
        let target = match Asked::unpack(sealed.app)? {
            Asked::Keys(target) => target,
            Asked::Login(seconds) => return self.logins.begin(context, &code, seconds).await,
        };
        let access = self.broker.access(context, &code.member).await?;
        let permit = access.permit(target.account.as_deref(), &target.agency)?;
        let seconds = key_seconds(&permit, asked)?;
        code.use_up(context).await?;
        self.broker.give_keys(context, &permit, seconds).await
    }

    async fn workload_keys(
        &self,
        context: &Context,
        request: &Request,
    ) -> Result<Response, Refusal> {
        self.broker.giving_keys()?;
        let workload = self.workloads.workload(context, request).await?;
        let body = JsonBody::parse(&request.body, &["agency", "account", "duration_seconds"])?;
        let asked = body.duration(TemporaryKeys::DURATION)?;
        let access = self.broker.access(context, &workload).await?;
        let permit = access.permit(body.text("account")?, body.required("agency")?)?;
        self.broker
            .give_keys(context, &permit, key_seconds(&permit, asked)?)
            .await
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
