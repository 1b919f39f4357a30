//! `/start`: a sign-in that begins on our side.

use fedbridge_shared::error::Quoted;
use fedbridge_shared::runtime::Call;
use fedbridge_shared::runtime::browser::{Departure, Wishes};
use fedbridge_shared::saml::{Addressee, NameIdFormat, SignIn};
use fedbridge_shared::settings::{App, Partner, Profile, web_url};
use fedbridge_shared::web::{Params, Request, Response, Route};
use fedbridge_shared::{Code, Refusal, limits, text};

pub(crate) async fn start(call: &Call<'_>, app: &App, request: &Request) -> Result<Response, Refusal> {
    let params = request.params()?;
    let asked = params.optional("service")?;
    let (service, relay_state) = match &app.profile {
        Profile::Partner(partner) => {
            return Ok(Response::redirect(request, partner_link(call, app, partner, &params)?));
        }
        Profile::Iam(_) => (Some(call.settings.huawei.service(asked.as_deref())?), None),
        Profile::Generic(_) => (None, asked.map(|url| landing_page(app, &url)).transpose()?),
    };
    let provider = &app.provider;
    let to = Addressee {
        url: provider.default_consumer.clone(),
        entity_id: provider.entity_id.clone(),
        request_id: None,
        relay_state,
    };
    let sign_in =
        SignIn { to, forced: false, passive: false, format: NameIdFormat::default_for(app), context: None, service };
    Departure::new(call, &app.name, sign_in).await?.to_login(call, request, Route::SamlPost, Wishes::default()).await
}

/// Huawei takes no unsolicited response from a partner; this link makes it send a request.
fn partner_link(call: &Call<'_>, app: &App, partner: &Partner, params: &Params<'_>) -> Result<String, Refusal> {
    let huawei = &call.settings.huawei;
    let (Some(account_type), Some(auth_url)) = (&partner.account_type, &huawei.auth_url) else {
        return Err(Code::Misconfigured
            .because(format!("/start needs apps.{}.account_type, which Partner Center issues", app.name)));
    };
    let first_login = match params.optional("first_login")?.as_deref() {
        None | Some("false" | "0") => "false",
        Some("true" | "1") => "true",
        Some(other) => {
            return Err(Code::BadRequest.because(format!("first_login is {}, not true or false", Quoted(other))));
        }
    };
    let service = huawei.service(params.optional("service")?.as_deref())?;
    let query = text::form(&[("xAccountType", account_type), ("isFirstLogin", first_login), ("service", &service)]);
    Ok(format!("{auth_url}/authui/saml/login?{query}"))
}

/// By convention the RelayState of an unsolicited response is the page to land on, so it must be on the provider's site.
fn landing_page(app: &App, asked: &str) -> Result<String, Refusal> {
    let mut origins =
        app.provider.consumers.iter().filter_map(|consumer| web_url(&consumer.url).ok()).map(|url| url.origin());
    let url = web_url(asked)
        .ok()
        .filter(|url| url.as_str().len() <= limits::RELAY_STATE_BYTES && origins.any(|origin| origin == url.origin()));
    url.map(String::from).ok_or_else(|| {
        Code::BadService.because(format!("service {} is not on the service provider's site", Quoted(asked)))
    })
}
