//! Huawei's "custom identity broker": console links through an agency.
//!
//! **This crate is internal:** its Rust interface may change in any release.

mod agencies;
mod browser;
mod link;

use async_trait::async_trait;
use fedbridge_shared::keys::Secret;
use fedbridge_shared::runtime::huawei::IamUser;
use fedbridge_shared::runtime::{Cache, Call, Handler};
use fedbridge_shared::settings::{Broker, Scope};
use fedbridge_shared::web::{Function, JsonBody, Request, Response, Route};
use fedbridge_shared::{Code, Refusal};
use serde_json::json;

#[derive(Default)]
pub struct FederationUrl {
    user: IamUser,
    agencies: Cache<Vec<agencies::Agency>>,
}

/// One request's view of the broker.
struct Context<'a> {
    function: &'a FederationUrl,
    call: &'a Call<'a>,
    broker: &'a Broker,
    request: &'a Request,
}

#[async_trait]
impl Handler for FederationUrl {
    fn function(&self) -> Function {
        Function::FederationUrl
    }

    async fn handle(&self, call: &Call<'_>, route: Route, _: &str, request: &Request) -> Result<Response, Refusal> {
        let broker = call.settings.broker.as_ref().ok_or_else(|| Code::NotFound.because("[broker] is not set"))?;
        let context = Context { function: self, call, broker, request };
        match route {
            Route::FederationLogin => context.login().await,
            Route::FederationCallback => context.callback().await,
            Route::FederationAgencies => context.list().await,
            Route::FederationUrl => context.url().await,
            _ => Err(Code::NotFound.because("the route is another function's")),
        }
    }
}

impl Context<'_> {
    async fn list(&self) -> Result<Response, Refusal> {
        let user = self.call.bearer(self.request, Scope::Console, &[Secret::Broker]).await?;
        Ok(Response::json(200, &json!({"agencies": self.agencies_of(user.member()).await?})))
    }

    async fn url(&self) -> Result<Response, Refusal> {
        let user = self.call.bearer(self.request, Scope::Console, &[Secret::Broker]).await?;
        let body = JsonBody::parse(&self.request.body, &["agency", "service", "duration_seconds"])?;
        let service = self.call.settings.huawei.service(body.text("service")?)?;
        let seconds = body.duration(Broker::DURATION)?.unwrap_or(self.broker.duration_seconds);
        let agency = body.required("agency")?;
        let permit = self.agencies_of(user.member()).await?.permit(agency, user.member())?;
        let link = self.link(&permit, &service, seconds).await?;
        Ok(Response::json(200, &json!({"url": link.url, "expires_at": link.expires_at})))
    }
}
