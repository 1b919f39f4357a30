//! IAM tokens and temporary keys for an enterprise's staff, from a SAML assertion that never leaves the server side.
//!
//! **This crate is internal:** its Rust interface may change in any release.

mod exchange;
mod order;
mod terminal;

use async_trait::async_trait;
use fedbridge_shared::error::Quoted;
use fedbridge_shared::runtime::{Call, Handler};
use fedbridge_shared::saml::ServiceProvider;
use fedbridge_shared::settings::{App, Iam, Profile, Scope};
use fedbridge_shared::web::{Function, JsonBody, Request, Response, Route};
use fedbridge_shared::{Code, Refusal};
use order::Order;

pub struct FederationToken;

/// An app that has `token_metadata`.
struct TokenApp<'a> {
    app: &'a App,
    iam: &'a Iam,
    provider: &'a ServiceProvider,
}

#[async_trait]
impl Handler for FederationToken {
    fn function(&self) -> Function {
        Function::FederationToken
    }

    async fn handle(&self, call: &Call<'_>, route: Route, _: &str, request: &Request) -> Result<Response, Refusal> {
        match route {
            Route::Token => token(call, request).await,
            Route::TokenAuthorize => terminal::authorize(call, request).await,
            Route::TokenCallback => terminal::callback(call, request).await,
            Route::TokenRedeem => terminal::redeem(call, request).await,
            _ => Err(Code::NotFound.because("the route is another function's")),
        }
    }
}

async fn token(call: &Call<'_>, request: &Request) -> Result<Response, Refusal> {
    // The body says which signing key to fetch along with the token's; its faults wait until the caller is known.
    let order = JsonBody::parse(&request.body, &Order::FIELDS)
        .and_then(|body| Ok((TokenApp::find(call, body.required("app")?)?, Order::read(&body)?)));
    let secret = order.as_ref().ok().map(|(target, _)| target.app.secret());
    let user = call.bearer(request, Scope::Token, secret.as_slice()).await?;
    let (target, order) = order?;
    target.fulfil(call, user.member(), &order).await
}

impl<'a> TokenApp<'a> {
    fn find(call: &Call<'a>, name: &str) -> Result<Self, Refusal> {
        match call.settings.apps.get(name).map(|app| (app, &app.profile)) {
            Some((app, Profile::Iam(iam @ Iam { token_provider: Some(provider), .. }))) => {
                call.note("app", name);
                Ok(Self { app, iam, provider })
            }
            _ => Err(Code::UnknownApp.telling(format!("no app {} has token_metadata", Quoted(name)))),
        }
    }
}
