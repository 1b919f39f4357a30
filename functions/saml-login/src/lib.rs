//! The function that reads strangers' XML. It holds no signing key, and nothing that it seals says who a user is.
//!
//! **This crate is internal:** its Rust interface may change in any release.

mod bind;
mod start;

use async_trait::async_trait;
use fedbridge_shared::runtime::browser::{self, Departure, Wishes};
use fedbridge_shared::runtime::{Call, Handler};
use fedbridge_shared::saml::{AuthnRequest, Decline, Envelope, Expected, NameIdFormat, SignIn, SignOut, Status};
use fedbridge_shared::settings::App;
use fedbridge_shared::web::{Function, Request, Response, Route};
use fedbridge_shared::{Code, Refusal};

pub struct SamlLogin;

#[async_trait]
impl Handler for SamlLogin {
    fn function(&self) -> Function {
        Function::SamlLogin
    }

    async fn handle(&self, call: &Call<'_>, route: Route, app: &str, request: &Request) -> Result<Response, Refusal> {
        let app = call.settings.app(app)?;
        match route {
            Route::SamlLogin => login(call, app, request).await,
            Route::SamlStart => start::start(call, app, request).await,
            Route::SamlLogout => logout(call, app, request).await,
            Route::SamlBind => bind::bind(call, app, request).await,
            _ => Err(Code::NotFound.because("the route is another function's")),
        }
    }
}

async fn login(call: &Call<'_>, app: &App, request: &Request) -> Result<Response, Refusal> {
    let params = request.params()?;
    let message =
        Envelope::read(&params, request.is_post())?.open(&app.provider.signing_keys, app.needs_signed_requests())?;
    let destination = Route::SamlLogin.url(call.settings.public_url()?, &app.name);
    let accepted = expected(call, app, &destination).authn_request(message)?;

    let format = match name_id_format(app, &accepted) {
        Ok(format) => format,
        Err(status) => {
            let decline = Decline { to: accepted.addressee, status };
            return Departure::new(call, &app.name, decline).await?.to_route(call, request, Route::SamlPost);
        }
    };
    let contexts = &call.settings.login()?.contexts;
    let wishes = Wishes {
        fresh_login: accepted.is_forced,
        no_interaction: accepted.is_passive,
        acr_values: accepted.context.as_ref().and_then(|context| contexts.acr_values(context)),
    };
    let AuthnRequest { addressee: to, is_forced: forced, is_passive: passive, context, .. } = accepted;
    let sign_in = SignIn { to, forced, passive, format, context, service: None };
    Departure::new(call, &app.name, sign_in).await?.to_login(call, request, Route::SamlPost, wishes).await
}

/// Fails with the status for a request that no sign-in could meet (Core 3.4.1).
fn name_id_format(app: &App, request: &AuthnRequest) -> Result<NameIdFormat, Status> {
    if request.names_a_subject {
        return Err(Status::RequestUnsupported);
    }
    if request.is_forced && request.is_passive {
        return Err(Status::NoPassive);
    }
    NameIdFormat::for_request(app, request).ok_or(Status::InvalidNameIdPolicy)
}

async fn logout(call: &Call<'_>, app: &App, request: &Request) -> Result<Response, Refusal> {
    let params = request.params()?;
    // Profiles 4.4.4.1: a LogoutRequest is always signed.
    let message = Envelope::read(&params, request.is_post())?.open(&app.provider.signing_keys, true)?;
    let destination = Route::SamlLogout.url(call.settings.public_url()?, &app.name);
    let to = expected(call, app, &destination).logout_request(message)?;
    match browser::logout_url(call).await? {
        Some(url) => {
            let departure = Departure::new(call, &app.name, SignOut { to, status: Status::Success }).await?;
            departure.to_logout(call, request, &url, Route::SamlPost)
        }
        // The site's session goes on and would let the user straight back in, so this is no success.
        None => {
            let departure = Departure::new(call, &app.name, SignOut { to, status: Status::RequestUnsupported }).await?;
            departure.to_route(call, request, Route::SamlPost)
        }
    }
}

fn expected<'a>(call: &Call<'_>, app: &'a App, destination: &'a str) -> Expected<'a> {
    Expected { provider: &app.provider, destination, now: call.now(), skew: call.settings.saml.skew }
}
