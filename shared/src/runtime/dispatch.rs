//! From a request to its handler, and from the handler's refusal to an audit line and an answer.

use async_trait::async_trait;
use serde_json::json;

use super::Call;
use crate::error::Quoted;
use crate::limits::BODY_BYTES;
use crate::settings::{LoginKind, Profile, web_url};
use crate::web::{Function, Page, Request, Response, Route};
use crate::{Code, Refusal};

#[async_trait]
pub trait Handler: Send + Sync {
    fn function(&self) -> Function;

    /// `app` is the route's `{app}`, or empty.
    async fn handle(&self, call: &Call<'_>, route: Route, app: &str, request: &Request) -> Result<Response, Refusal>;
}

pub async fn dispatch(call: &Call<'_>, handlers: &[&dyn Handler], request: &Request) -> Response {
    let found = Route::find(&request.path, request.stage.as_deref(), call.settings.base_path());
    let served = found.and_then(|(route, app)| {
        let handler = handlers.iter().find(|handler| handler.function() == route.function())?;
        route.function().is_on(call.settings).then_some((*handler, route, app))
    });
    let Some((handler, route, app)) = served else {
        let detail = format!("{} is not a route of this function, or its flow is off", Quoted(&request.path));
        return refuse(call, request, None, &Code::NotFound.because(detail));
    };
    call.note("route", route.pattern());
    if call.settings.apps.contains_key(app) {
        call.note("app", app);
    }

    let origin =
        request.header("origin").filter(|origin| call.settings.cors_origins.iter().any(|listed| listed == origin));
    let outcome = if route.is_json() && request.method == "OPTIONS" {
        preflight(route, request, origin.is_some())
    } else if !route.methods().contains(&request.method.as_str()) {
        Err(Code::MethodNotAllowed.because(format!("the method is {}", Quoted(&request.method))))
    } else if request.body.len() > BODY_BYTES {
        Err(Code::TooLarge.telling(format!("the body has more than {BODY_BYTES} bytes")))
    } else {
        handler.handle(call, route, app, request).await
    };
    let response = outcome.unwrap_or_else(|refusal| refuse(call, request, Some(route), &refusal));
    match origin.filter(|_| route.is_json()) {
        Some(origin) => response.with("access-control-allow-origin", origin).with("vary", "origin"),
        None => response,
    }
}

fn preflight(route: Route, request: &Request, is_listed: bool) -> Result<Response, Refusal> {
    if !is_listed {
        let origin = request.header("origin").unwrap_or_default();
        return Err(Code::OriginNotAllowed.because(format!("{} is not in cors.origins", Quoted(origin))));
    }
    Ok(Response::empty(204)
        .with("access-control-allow-methods", route.methods().join(", "))
        .with("access-control-allow-headers", "authorization, content-type")
        .with("access-control-max-age", "600"))
}

/// Writes the audit line, and gives the answer.
pub fn refuse(call: &Call<'_>, request: &Request, route: Option<Route>, refusal: &Refusal) -> Response {
    let level = if refusal.code.status() >= 500 { "error" } else { "warn" };
    call.audit_refusal(level, refusal.code.name(), &refusal.detail);
    answer(request, route, refusal, &call.id, restart_url(call, route).as_deref())
}

pub(super) fn answer(
    request: &Request,
    route: Option<Route>,
    refusal: &Refusal,
    request_id: &str,
    restart: Option<&str>,
) -> Response {
    let accepts = |kind| request.header("accept").is_some_and(|list| list.contains(kind));
    let is_page = match route {
        Some(route) => !route.is_json() && (accepts("text/html") || !accepts("application/json")),
        None => accepts("text/html"),
    };
    let (code, status) = (refusal.code, refusal.code.status());
    let response = if is_page {
        Page::refusal(request.language(), refusal, request_id, restart).respond(status)
    } else {
        let (general, _) = code.message();
        let message = if refusal.public { format!("{general} ({refusal})") } else { general.to_owned() };
        Response::json(status, &json!({"error": {"code": code.name(), "message": message, "request_id": request_id}}))
    };
    match (code, route) {
        (Code::MethodNotAllowed, Some(route)) => response.with("allow", route.methods().join(", ")),
        // RFC 6750, section 3.
        (Code::MissingToken, _) => response.with("www-authenticate", "Bearer"),
        (Code::BadToken | Code::ExpiredToken, _) => response.with("www-authenticate", "Bearer error=\"invalid_token\""),
        (Code::InsufficientScope, _) => response.with("www-authenticate", "Bearer error=\"insufficient_scope\""),
        _ => response,
    }
}

/// The start of the same flow if we can start it, else the operator's site.
fn restart_url(call: &Call<'_>, route: Option<Route>) -> Option<String> {
    let settings = call.settings;
    let app = call.noted("app").and_then(|name| settings.apps.get(&name));
    let app = app.filter(|app| !matches!(&app.profile, Profile::Partner(partner) if partner.account_type.is_none()));
    let public_url = settings.public_url.as_deref()?;
    match (route, app) {
        (Some(Route::SamlLogin | Route::SamlStart | Route::SamlPost), Some(app)) => {
            Some(Route::SamlStart.url(public_url, &app.name))
        }
        (Some(Route::FederationLogin | Route::FederationCallback), _) => {
            Some(Route::FederationLogin.url(public_url, ""))
        }
        _ => {
            let login = settings.login.as_ref()?;
            let site = if let LoginKind::Handoff { url, .. } = &login.kind { url } else { &login.issuer };
            Some(web_url(site).ok()?.origin().ascii_serialization())
        }
    }
}
