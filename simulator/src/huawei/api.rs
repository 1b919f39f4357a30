//! The JSON APIs' routes, and their two shapes of error.

use serde_json::{Value, json};

use super::iam::{access_keys, agencies, metadata, temporary, tokens};
use super::switches::IamErrors;
use super::{Cloud, csms, meeting, partner, smn, sp};
use crate::web::{self, Call, Response};

pub(super) type Answer = Result<Response, Refusal>;

#[derive(Debug)]
pub(super) struct Refusal {
    status: u16,
    code: &'static str,
    pub(super) message: String,
}

impl Refusal {
    pub(super) fn new(status: u16, code: &'static str, message: impl Into<String>) -> Self {
        Self { status, code, message: message.into() }
    }

    pub(super) fn render(&self, cloud: &Cloud, call: &Call, request_id: &str) -> Response {
        let Self { status, code, message } = self;
        let nested = match cloud.switches.iam_errors {
            IamErrors::Mixed => call.path.starts_with("/v3/") || call.path.contains("/credentials"),
            IamErrors::Flat => false,
            IamErrors::Nested => true,
        };
        let body = if nested && code.starts_with("IAM.") {
            let title = http::StatusCode::from_u16(*status).ok().and_then(|status| status.canonical_reason());
            json!({ "error": { "code": status, "message": message, "title": title } })
        } else {
            json!({ "error_code": code, "error_msg": message, "request_id": request_id })
        };
        web::json(*status, &body)
    }
}

pub(super) fn ensure(holds: bool, status: u16, code: &'static str, message: &str) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(Refusal::new(status, code, message)) }
}

/// A request's JSON body, with the code that its service gives to a bad one.
pub(super) struct Body {
    value: Value,
    code: &'static str,
}

impl Body {
    pub(super) fn read(call: &Call, code: &'static str) -> Result<Self, Refusal> {
        let labelled = call.header("content-type").is_some_and(|it| it.starts_with("application/json"));
        ensure(labelled, 400, code, "Content-Type must be application/json")?;
        let value = serde_json::from_slice(&call.body).ok().filter(Value::is_object);
        Ok(Self { value: value.ok_or_else(|| Refusal::new(400, code, "the body is not a JSON object"))?, code })
    }

    /// The value at a dotted path. Null counts as absent, as it does for Huawei's SDKs.
    pub(super) fn get(&self, path: &str) -> Option<&Value> {
        path.split('.').try_fold(&self.value, |value, key| value.get(key)).filter(|value| !value.is_null())
    }

    pub(super) fn optional_text(&self, path: &str) -> Result<Option<&str>, Refusal> {
        self.get(path).map(|value| value.as_str().ok_or_else(|| self.bad(path, "must be a string"))).transpose()
    }

    pub(super) fn text(&self, path: &str) -> Result<&str, Refusal> {
        self.optional_text(path)?.ok_or_else(|| self.bad(path, "is required"))
    }

    pub(super) fn number(&self, path: &str) -> Result<Option<i64>, Refusal> {
        self.get(path).map(|value| value.as_i64().ok_or_else(|| self.bad(path, "must be an integer"))).transpose()
    }

    pub(super) fn bad(&self, path: &str, fault: &str) -> Refusal {
        Refusal::new(400, self.code, format!("{path} {fault}"))
    }
}

pub(super) fn is_api(call: &Call) -> bool {
    ["/v1/", "/v2/", "/v3/", "/v3.0/", "/v3-ext/"].iter().any(|prefix| call.path.starts_with(prefix))
}

pub(super) fn route(cloud: &mut Cloud, call: &Call) -> Answer {
    let segments = call.segments();
    let segments: Vec<&str> = segments.iter().map(String::as_str).collect();
    match (call.method.as_str(), segments.as_slice()) {
        ("POST", ["v3", "auth", "tokens"]) => tokens::create(cloud, call),
        ("GET", ["v3", "auth" | "OS-FEDERATION", kind @ ("domains" | "projects")]) => tokens::scopes(cloud, call, kind),
        ("POST", ["v3.0", "OS-FEDERATION", "tokens"]) => tokens::federate(cloud, call),
        ("POST", ["v3.0", "OS-CREDENTIAL", "securitytokens"]) => temporary::create(cloud, call),
        ("POST", ["v3.0", "OS-AUTH", "securitytoken", "logintokens"]) => temporary::login_token(cloud, call),
        ("GET", ["v3.0", "OS-AGENCY", "agencies"]) => agencies::list(cloud, call),
        (_, ["v3.0", "OS-CREDENTIAL", "credentials"]) => access_keys::collection(cloud, call),
        (_, ["v3.0", "OS-CREDENTIAL", "credentials", access]) => access_keys::item(cloud, call, access),
        ("GET", ["v3-ext", "auth", "OS-FEDERATION", "SSO", "metadata"]) => {
            sp::token_metadata(cloud, call).map_err(|reason| Refusal::new(500, "IAM.0006", reason))
        }
        (_, ["v3-ext", "OS-FEDERATION", "identity_providers", id, "protocols", "saml", "metadata"]) => {
            metadata::route(cloud, call, id)
        }
        ("POST", ["v2", "partners", "sub-customers", "query"]) => partner::query_customers(cloud, call),
        ("POST", ["v2", "usg", "acs", "auth", "appauth"]) => meeting::sign_in(cloud, call),
        ("PUT", ["v2", "usg", "acs", "corp", "app", id, "reset"]) => meeting::reset(cloud, call, id),
        ("POST", ["v2", project, "notifications", "topics", urn, "publish"]) => smn::publish(cloud, call, project, urn),
        (_, ["v1", project, "secrets", rest @ ..]) => csms::route(cloud, call, project, rest),
        _ => Err(no_such_api()),
    }
}

pub(super) fn no_such_api() -> Refusal {
    Refusal::new(404, "APIGW.0101", "The API does not exist or has not been published in the environment")
}
