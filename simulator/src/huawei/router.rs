//! Holds the services, and says which one answers each route and control.

use serde_json::{Value, json};

use super::api::{ApiError, ApiResult, no_such_api};
use super::assertion_consumer::AssertionConsumer;
use super::console::{self, Console};
use super::context::Context;
use super::csms::Csms;
use super::federation::Federation;
use super::iam::{self, Iam};
use super::kms::Kms;
use super::meeting::Meeting;
use super::obs::{self, Obs};
use super::partner::{self, Partners, center};
use super::saml::{self, CONSOLE_ACS_PATH, ServiceProvider, SigningKey};
use super::service::Service;
use super::smn::Smn;
use crate::control::{self, read_input};
use crate::error::Error;
use crate::web::{Request, Response};

const API_PREFIXES: [&str; 6] = ["/v1/", "/v1.0/", "/v2/", "/v3/", "/v3.0/", "/v3-ext/"];

/// A new API service is registered here.
fn services() -> Vec<Box<dyn Service>> {
    vec![
        Box::new(Csms::default()),
        Box::new(Kms::default()),
        Box::new(Meeting::default()),
        Box::new(Obs::default()),
        Box::new(Smn),
    ]
}

/// Whether `request` is for an API rather than for a page.
pub(super) fn is_api(request: &Request) -> bool {
    API_PREFIXES
        .iter()
        .any(|prefix| request.path.starts_with(prefix))
        || obs::is_append(request)
}

/// The services that take part in a sign-in have fields of their own, so that one can be handed to
/// another.
pub(super) struct Router {
    service_provider: ServiceProvider,
    console: Console,
    federation: Federation,
    iam: Iam,
    partners: Partners,
    services: Vec<Box<dyn Service>>,
}

impl Router {
    pub(super) fn new(key: SigningKey) -> Self {
        Self {
            service_provider: ServiceProvider::new(key),
            console: Console::default(),
            federation: Federation::default(),
            iam: Iam::default(),
            partners: Partners::default(),
            services: services(),
        }
    }

    pub(super) fn api(&mut self, context: &mut Context, request: &Request) -> ApiResult {
        let segments = request.segments();
        let path: Vec<&str> = segments.iter().map(String::as_str).collect();
        let Self {
            service_provider,
            federation,
            iam,
            partners,
            services,
            ..
        } = self;
        match (request.method.as_str(), path.as_slice()) {
            ("GET", ["v3-ext", "auth", "OS-FEDERATION", "SSO", "metadata"]) => {
                saml::token_api_metadata(&service_provider.key, context, request)
                    .map_err(|reason| ApiError::new(500, "IAM.0006", reason))
            }
            (_, ["v3" | "v3.0" | "v3-ext", ..] | ["v1", "organizations", ..]) => {
                iam::route(iam, federation, service_provider, context, request, &path)
            }
            ("POST", ["v2", "partners", "sub-customers", rest @ ..]) => {
                partner::api::route(partners, iam, context, request, rest)
            }
            _ => {
                for service in services {
                    if let Some(result) = service.route(iam, context, request, &path) {
                        return result;
                    }
                }
                Err(no_such_api())
            }
        }
    }

    /// Answers a browser. An error is the reason why a sign-in is refused.
    pub(super) fn page(
        &mut self,
        context: &mut Context,
        request: &Request,
    ) -> Result<Response, String> {
        let Self {
            service_provider,
            console,
            federation,
            iam,
            partners,
            ..
        } = self;
        match (request.method.as_str(), request.path.as_str()) {
            ("GET", "/authui/saml/metadata.xml") => {
                saml::console_metadata(&service_provider.key, context, request)
            }
            ("GET", "/authui/saml/login") => {
                partners.start_sign_in(service_provider, context, request)
            }
            ("GET", "/authui/federation/websso") => {
                federation.start_sign_in(service_provider, context, request)
            }
            ("GET", "/authui/federation/login") => {
                iam::sign_in_with_login_token(iam, console, context, request)
            }
            ("POST", CONSOLE_ACS_PATH) => {
                let consumer = AssertionConsumer {
                    service_provider,
                    console,
                    federation,
                    partners,
                };
                consumer.consume(context, request)
            }
            (_, "/partner-center") => Ok(center::page(partners, context, request)),
            ("GET", path) if console::is_page(path) => Ok(console.home_page(request)),
            _ => Ok(console::error_page(
                request,
                404,
                "Not found",
                "the simulator has no such page",
            )),
        }
    }

    pub(super) fn control(
        &mut self,
        context: &Context,
        name: &str,
        input: &Value,
    ) -> Result<Value, Error> {
        if name == "sp-certificate" {
            self.service_provider
                .key
                .reissue(context.now, read_input(input)?)?;
            return Ok(json!({}));
        }
        if let Some(output) = iam::control(&mut self.iam, context, name, input)? {
            return Ok(output);
        }
        if let Some(output) = self.federation.control(context, name, input)? {
            return Ok(output);
        }
        if let Some(output) = self.partners.control(context, name, input)? {
            return Ok(output);
        }
        for service in &mut self.services {
            if let Some(output) = service.control(context, name, input)? {
                return Ok(output);
            }
        }
        Err(control::unknown(name))
    }

    pub(super) fn prune(&mut self, now: i64) {
        self.service_provider.prune(now);
        self.console.prune(now);
        self.iam.prune(now);
        for service in &mut self.services {
            service.prune(now);
        }
    }
}
