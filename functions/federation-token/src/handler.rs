//! The routes: the one for bearer tokens here, and the terminal's in [`TerminalFlow`].

use std::sync::Arc;

use async_trait::async_trait;
use fedbridge_protocol::ticket::Sealed;
use fedbridge_protocol::{Code, Refusal};
use fedbridge_shared::login::BearerAuth;
use fedbridge_shared::settings::{Scope, Settings};
use fedbridge_shared::terminal::TerminalFlow;
use fedbridge_shared::web::{Attempt, JsonBody, Request, Response};
use fedbridge_shared::{Context, Handler, Parts, Route, functions};

use crate::exchange::Exchange;
use crate::offer::AppTokens;
use crate::token_app::TokenApp;
use crate::token_request::TokenRequest;

pub struct FederationToken {
    settings: Arc<Settings>,
    bearer: BearerAuth,
    exchange: Exchange,
    terminal: TerminalFlow<AppTokens>,
}

#[async_trait]
impl Handler for FederationToken {
    async fn handle(
        &self,
        context: &Context,
        route: Route,
        _: &str,
        request: &Request,
    ) -> Result<Response, Refusal> {
        match route {
            Route::Token => self.token(context, request).await,
            Route::TokenAuthorize => self.terminal.authorize(context, request).await,
            Route::TokenCallback => self.terminal.callback(context, request).await,
            Route::TokenRedeem => self.redeem(context, request).await,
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
        self.terminal.attempt(context, route, request).await
    }
}

impl FederationToken {
    pub fn new(parts: &Parts<functions::FederationToken>) -> Self {
        Self {
            settings: parts.settings(),
            bearer: parts.bearer_auth(),
            terminal: TerminalFlow::new(parts, AppTokens(parts.settings())),
            exchange: Exchange::new(parts),
        }
    }

    async fn token(&self, context: &Context, request: &Request) -> Result<Response, Refusal> {
        // The body says which signing key to fetch along with the token's. Its faults wait until the caller is known.
        let body = self.read_body(context, request);
        let prefetch = async {
            if let Ok((target, _)) = &body {
                self.exchange.prefetch(context, target).await;
            }
        };
        let user = self
            .bearer
            .user(context, request, Scope::Token, prefetch)
            .await?;
        let (target, wanted) = body?;
        self.exchange
            .grant(context, &target, user.member(), &wanted)
            .await
    }

    async fn redeem(&self, context: &Context, request: &Request) -> Result<Response, Refusal> {
        let fields = [TokenRequest::FIELDS.as_slice(), &["code", "code_verifier"]].concat();
        let body = JsonBody::parse(&request.body, &fields)?;
        let wanted = TokenRequest::read(&body)?;
        let code = Sealed::parse(body.required("code")?)?;
        let Ok(target) = TokenApp::find(context, &self.settings, code.app) else {
            return Err(Code::BadTicket.because("the code names no app of ours"));
        };
        let code = self
            .terminal
            .open_code(
                context,
                code,
                &body,
                self.exchange.prefetch(context, &target),
            )
            .await?;
        code.use_up(context).await?;
        self.exchange
            .grant(context, &target, &code.member, &wanted)
            .await
    }

    fn read_body(
        &self,
        context: &Context,
        request: &Request,
    ) -> Result<(TokenApp<'_>, TokenRequest), Refusal> {
        let body = JsonBody::parse(&request.body, &TokenRequest::FIELDS)?;
        let target = TokenApp::find(context, &self.settings, body.required("app")?)?;
        Ok((target, TokenRequest::read(&body)?))
    }
}
