//! From a request to its handler, and from the handler's refusal to an audit line and a response.

use std::sync::Arc;

use async_trait::async_trait;
use fedbridge_clouds::Deadline;
use fedbridge_protocol::limits::BODY_BYTES;
use fedbridge_protocol::{Code, Quoted, Refusal};
use serde_json::json;

use crate::context::Context;
use crate::front_page;
use crate::functions::{Declared, Function};
use crate::log::{Audit, Event, Field, Logger};
use crate::parts::Parts;
use crate::release::Release;
use crate::routes::Route;
use crate::runtime::Runtime;
use crate::settings::{Fingerprint, Settings};
use crate::web::{Attempt, Brand, ErrorPage, Request, Response, cookie_probe};

#[async_trait]
pub trait Handler: Send + Sync + 'static {
    /// `app` is the route's `{app}`, or empty.
    async fn handle(
        &self,
        context: &Context,
        route: Route,
        app: &str,
        request: &Request,
    ) -> Result<Response, Refusal>;

    /// What the user was doing when `code` stopped them. It is asked only for an error page.
    async fn attempt(
        &self,
        _context: &Context,
        _route: Route,
        _app: &str,
        _request: &Request,
        _code: Code,
    ) -> Attempt {
        Attempt::Unknown
    }
}

pub struct Router {
    settings: Arc<Settings>,
    logger: Logger,
    handlers: Vec<(Function, Box<dyn Handler>)>,
    fingerprint: Option<(Fingerprint, Release)>,
}

impl Router {
    pub fn new(runtime: &Runtime) -> Self {
        Self {
            settings: runtime.settings.clone(),
            logger: runtime.logger.clone(),
            handlers: Vec::new(),
            fingerprint: None,
        }
    }

    /// With one, a caller can ask whether its settings are the same as ours, and if they are is told the release.
    pub fn fingerprinted(self, fingerprint: Option<Fingerprint>, release: Release) -> Self {
        Self {
            fingerprint: fingerprint.map(|fingerprint| (fingerprint, release)),
            ..self
        }
    }

    /// Adds the handler of the function `F`, if the settings turn it on.
    pub fn with<F: Declared, H: Handler>(
        mut self,
        runtime: &Runtime,
        build: fn(&Parts<F>) -> H,
    ) -> Self {
        if self.settings.is_on(F::FUNCTION) {
            self.handlers
                .push((F::FUNCTION, Box::new(build(&Parts::of(runtime)))));
        }
        self
    }

    /// For a host that sets no time limit of its own.
    pub fn context(&self, request_id: String) -> Context {
        Context {
            deadline: Deadline::after(self.settings.network.deadline),
            audit: Audit::new(self.logger.clone(), request_id),
        }
    }

    pub async fn respond(&self, context: &Context, request: &Request) -> Response {
        let response = self.route(context, request).await;
        match (&self.fingerprint, request.header(Fingerprint::HEADER)) {
            (Some((own, release)), Some(theirs)) if own.is(theirs) => response
                .with(Fingerprint::HEADER, "same")
                .with(Release::HEADER, release.to_string()),
            (Some(_), Some(_)) => response.with(Fingerprint::HEADER, "different"),
            _ => response,
        }
    }

    /// Whose handler the request would reach.
    pub fn function_of(&self, request: &Request) -> Option<Function> {
        self.find(request).map(|(_, route, _)| route.function())
    }

    async fn route(&self, context: &Context, request: &Request) -> Response {
        context.audit.set_address(request.address);
        let Some((handler, route, app)) = self.find(request) else {
            if self.is_front_page(request) {
                return front_page::respond(&self.settings, request);
            }
            if let Some(proof) = self.domain_file(request) {
                return Response::new(200, "text/plain; charset=utf-8", proof.to_owned());
            }
            let detail = format!(
                "{} is not a route of this function, or its flow is off",
                Quoted(&request.path)
            );
            return self.refuse(context, request, &Code::NotFound.because(detail));
        };
        context.audit.set(Field::Route, route.pattern());
        if self.settings.apps.contains_key(app) {
            context.audit.set(Field::App, app);
        }

        let origin = request.header("origin").filter(|origin| {
            self.settings
                .cors_origins
                .iter()
                .any(|listed| listed == origin)
        });
        let outcome = if route.is_json() && request.method == "OPTIONS" {
            preflight(route, request, origin.is_some())
        } else if !route.methods().contains(&method(route, request)) {
            Err(Code::MethodNotAllowed
                .because(format!("the method is {}", Quoted(&request.method))))
        } else if request.body.len() > BODY_BYTES {
            Err(Code::TooLarge.public(format!("the body has more than {BODY_BYTES} bytes")))
        } else if let Err(refusal) = self.require_cookies(route, request) {
            Err(refusal)
        } else {
            handler.handle(context, route, app, request).await
        };
        let response = match outcome {
            Ok(response) => response,
            Err(refusal) => {
                let mut attempt = Attempt::Unknown;
                if wants_page(request, Some(route)) {
                    attempt = handler
                        .attempt(context, route, app, request, refusal.code)
                        .await;
                }
                refuse(
                    context,
                    request,
                    Some(route),
                    &refusal,
                    &self.settings.brand,
                    attempt,
                )
            }
        };
        match origin {
            Some(origin) if route.is_json() => response
                .with("access-control-allow-origin", origin)
                .with("vary", "origin"),
            _ => response,
        }
    }

    fn require_cookies(&self, route: Route, request: &Request) -> Result<(), Refusal> {
        match (&self.settings.public_url, route.is_json()) {
            (Some(public_url), false) if request.method == "GET" => {
                cookie_probe::require_kept(request, public_url)
            }
            _ => Ok(()),
        }
    }

    /// Refuses a request that has reached no handler.
    pub fn refuse(&self, context: &Context, request: &Request, refusal: &Refusal) -> Response {
        context.audit.set_address(request.address);
        let route = self.find(request).map(|(_, route, _)| route);
        if let Some(route) = route {
            context.audit.set(Field::Route, route.pattern());
        }
        refuse(
            context,
            request,
            route,
            refusal,
            &self.settings.brand,
            Attempt::Unknown,
        )
    }

    fn find<'r>(&self, request: &'r Request) -> Option<(&dyn Handler, Route, &'r str)> {
        let (route, app) = Route::find(
            &request.path,
            request.stage.as_deref(),
            self.settings.base_path(),
        )?;
        let (_, handler) = self
            .handlers
            .iter()
            .find(|(function, _)| *function == route.function())?;
        Some((handler.as_ref(), route, app))
    }

    /// A browser at the public URL itself. To a program there is nothing at that address.
    fn is_front_page(&self, request: &Request) -> bool {
        wants_page(request, None) && self.gets_root(request, request.path.trim_end_matches('/'))
    }

    /// The text of the file that proves our domain to a source, if the request is for one.
    fn domain_file(&self, request: &Request) -> Option<&str> {
        let (folder, asked) = request.path.rsplit_once('/')?;
        let (_, proof) = self
            .settings
            .sources
            .domain_files()
            .find(|(name, _)| name == asked)?;
        self.gets_root(request, folder).then_some(proof)
    }

    fn gets_root(&self, request: &Request, path: &str) -> bool {
        let stage = request.stage.as_deref();
        let unstaged = stage.and_then(|stage| path.strip_prefix('/')?.strip_prefix(stage));
        let is_root = |path: &str| path.is_empty() || path == self.settings.base_path();
        matches!(request.method.as_str(), "GET" | "HEAD")
            && (is_root(path) || unstaged.is_some_and(is_root))
    }
}

/// A HEAD is a GET only where that changes nothing: elsewhere a link checker would use up a user's sign-in.
fn method(route: Route, request: &Request) -> &str {
    match (route, request.method.as_str()) {
        (Route::SamlMetadata, "HEAD") => "GET",
        (_, method) => method,
    }
}

fn preflight(route: Route, request: &Request, is_listed: bool) -> Result<Response, Refusal> {
    if !is_listed {
        let origin = request.header("origin").unwrap_or_default();
        return Err(
            Code::OriginNotAllowed.because(format!("{} is not in cors.origins", Quoted(origin)))
        );
    }
    Ok(Response::empty(204)
        .with("access-control-allow-methods", route.methods().join(", "))
        .with(
            "access-control-allow-headers",
            "authorization, content-type",
        )
        .with("access-control-max-age", "600"))
}

fn wants_page(request: &Request, route: Option<Route>) -> bool {
    let accepts = |kind| {
        request
            .header("accept")
            .is_some_and(|list| list.contains(kind))
    };
    match route {
        Some(route) => !route.is_json() && (accepts("text/html") || !accepts("application/json")),
        None => accepts("text/html"),
    }
}

/// Writes the audit line, and gives a page to a browser or JSON to a program.
pub(crate) fn refuse(
    context: &Context,
    request: &Request,
    route: Option<Route>,
    refusal: &Refusal,
    brand: &Brand,
    attempt: Attempt,
) -> Response {
    context.audit.log(Event::Refusal(refusal));
    let (code, request_id) = (refusal.code, context.id());
    let response = if wants_page(request, route) {
        let page = ErrorPage {
            brand,
            language: request.language(),
            refusal,
            request_id,
            time: context.audit.now(),
            attempt,
        };
        page.respond()
    } else {
        let general = code.message();
        let message = if refusal.is_public {
            format!("{general} ({refusal})")
        } else {
            general.to_owned()
        };
        let error = json!({"code": code.name(), "message": message, "request_id": request_id});
        Response::json(code.status(), &json!({"error": error}))
    };
    match (code, route) {
        (Code::MethodNotAllowed, Some(route)) => response.with("allow", route.methods().join(", ")),
        // RFC 6750, section 3.
        (Code::MissingToken, _) => response.with("www-authenticate", "Bearer"),
        (Code::BadToken | Code::ExpiredToken, _) => {
            response.with("www-authenticate", "Bearer error=\"invalid_token\"")
        }
        (Code::InsufficientScope, _) => {
            response.with("www-authenticate", "Bearer error=\"insufficient_scope\"")
        }
        _ => response,
    }
}
