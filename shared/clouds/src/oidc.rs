//! The calls that an OpenID Connect relying party makes: discovery, keys, the code exchange and userinfo.

use fedbridge_protocol::identity::KeySet;
use fedbridge_protocol::keys::Hidden;
use fedbridge_protocol::urls::{self, UrlError};
use fedbridge_protocol::{Code, Quoted, Refusal, text};
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::deadline::Deadline;
use crate::http::{HttpClient, HttpError, HttpRequest, HttpResponse, Retry};
use crate::preconnect::Connecting;

const MOST_REDIRECTS: usize = 3;

#[derive(Debug, thiserror::Error)]
pub enum OidcError {
    #[error("{what}: {error}")]
    Http { what: String, error: HttpError },
    #[error("{what} answered {status}")]
    Status { what: String, status: u16 },
    #[error("OIDC discovery at {url}: {problem}")]
    Discovery {
        url: String,
        problem: DiscoveryError,
    },
    #[error("the JWKS is not JSON with a list of `keys`")]
    NotAKeySet,
    #[error("the JWKS is empty: the provider has no signing key; give it one")]
    NoSigningKey,
    #[error(
        "the provider refused the code with the error {error}{reason}: it is used, expired, made \
         up or another sign-in's"
    )]
    CodeRefused { error: String, reason: String },
    #[error("the token endpoint answered {status} with the error {error}{reason}")]
    ClientRefused {
        status: u16,
        error: String,
        reason: String,
    },
    #[error("the provider's {name}, {}, {problem}", Quoted(.url))]
    Endpoint {
        name: &'static str,
        url: String,
        problem: UrlError,
    },
    #[error("the token endpoint gave no id_token")]
    NoIdToken,
    #[error("userinfo: it answered {0}, and not with the user as plain JSON")]
    Userinfo(u16),
}

#[derive(Debug, thiserror::Error)]
pub enum DiscoveryError {
    #[error("{}", Quoted(&.0.to_string()))]
    Json(#[from] serde_json::Error),
    #[error("its issuer is {}, and the setting issuer must equal it", Quoted(.0))]
    Issuer(String),
    #[error("it has no {0}")]
    Missing(&'static str),
    #[error("{} {}", Quoted(.0), .1)]
    Endpoint(String, UrlError),
}

impl OidcError {
    /// AD FS answers every call to its own userinfo in this way, so nothing is lost by it.
    pub fn is_userinfo_closed(&self) -> bool {
        matches!(self, Self::Userinfo(401))
    }

    /// Whether the provider has said that it does not know the client, or its secret (RFC 6749, 5.2).
    pub fn is_about_the_client(&self) -> bool {
        match self {
            Self::ClientRefused { status, error, .. } => {
                *status == 401 || error.ends_with("_client")
            }
            _ => false,
        }
    }
}

impl From<OidcError> for Refusal {
    fn from(error: OidcError) -> Self {
        let code = match error {
            OidcError::CodeRefused { .. } => Code::BadToken,
            _ => Code::LoginUnavailable,
        };
        code.because(error.to_string())
    }
}

/// An issuer, and where it describes itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Discovery {
    issuer: String,
    url: String,
    /// A platform that only issues tokens has no endpoint but that of its keys.
    is_for_keys: bool,
}

/// A provider's discovery document (OIDC Discovery, section 3). The parts that a sign-in may not need are judged at their use.
#[derive(Deserialize)]
pub struct Provider {
    pub issuer: String,
    #[serde(default)]
    pub authorization_endpoint: String,
    #[serde(default)]
    token_endpoint: String,
    pub jwks_uri: String,
    #[serde(default)]
    userinfo_endpoint: Value,
    #[serde(default)]
    end_session_endpoint: Value,
    #[serde(default)]
    token_endpoint_auth_methods_supported: Value,
}

/// How the client proves itself at the token endpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClientAuth {
    Basic,
    Post,
    None,
}

/// RFC 6749, 4.1.3, with PKCE.
pub struct CodeExchange<'a> {
    pub code: &'a str,
    pub code_verifier: &'a str,
    pub redirect_uri: &'a str,
    pub client_id: &'a str,
    pub client_secret: &'a str,
    pub client_auth: ClientAuth,
}

pub struct Tokens {
    pub id_token: Hidden,
    pub access_token: Option<Hidden>,
}

#[derive(Clone)]
pub struct OidcClient {
    http: HttpClient,
}

impl Discovery {
    /// OIDC Discovery 4.1.
    pub const PATH: &str = "/.well-known/openid-configuration";

    /// Without `url`, the document is under the issuer.
    pub fn new(issuer: &str, url: Option<String>) -> Self {
        let usual = || format!("{}{}", issuer.trim_end_matches('/'), Self::PATH);
        Self {
            issuer: issuer.to_owned(),
            url: url.unwrap_or_else(usual),
            is_for_keys: false,
        }
    }

    pub fn for_keys(self) -> Self {
        Self {
            is_for_keys: true,
            ..self
        }
    }
}

impl Provider {
    fn parse(json: &[u8], discovery: &Discovery) -> Result<Self, DiscoveryError> {
        let mut provider: Self = serde_json::from_slice(json)?;
        // OIDC Discovery 4.3.
        if provider.issuer != discovery.issuer {
            return Err(DiscoveryError::Issuer(provider.issuer));
        }
        let mut endpoints = vec![("jwks_uri", &mut provider.jwks_uri)];
        if !discovery.is_for_keys {
            endpoints.push((
                "authorization_endpoint",
                &mut provider.authorization_endpoint,
            ));
            endpoints.push(("token_endpoint", &mut provider.token_endpoint));
        }
        for (name, endpoint) in endpoints {
            if endpoint.is_empty() {
                return Err(DiscoveryError::Missing(name));
            }
            *endpoint = urls::address(endpoint)
                .map_err(|error| DiscoveryError::Endpoint(endpoint.clone(), error))?;
        }
        Ok(provider)
    }

    pub fn end_session_endpoint(&self) -> Result<Option<String>, OidcError> {
        optional_endpoint("end_session_endpoint", &self.end_session_endpoint)
    }

    /// Basic is the standard's default.
    pub fn preferred_auth(&self) -> ClientAuth {
        let offered = self.token_endpoint_auth_methods_supported.as_array();
        let offers =
            |method: &str| offered.is_some_and(|names| names.iter().any(|name| name == method));
        if offers("client_secret_post") && !offers("client_secret_basic") {
            ClientAuth::Post
        } else {
            ClientAuth::Basic
        }
    }
}

impl OidcClient {
    pub fn new(http: HttpClient) -> Self {
        Self { http }
    }

    pub fn preconnect(&self, issuer: &str) -> Connecting {
        self.http.preconnect(issuer, Retry::Safe)
    }

    pub async fn discover(
        &self,
        deadline: Deadline,
        discovery: &Discovery,
    ) -> Result<Provider, OidcError> {
        let url = &discovery.url;
        let body = self.document(deadline, "OIDC discovery", url).await?;
        Provider::parse(&body, discovery).map_err(|problem| OidcError::Discovery {
            url: url.clone(),
            problem,
        })
    }

    pub async fn key_set(&self, deadline: Deadline, url: &str) -> Result<KeySet, OidcError> {
        let body = self.document(deadline, "the JWKS", url).await?;
        KeySet::parse(&body).ok_or_else(|| match serde_json::from_slice::<Map<_, _>>(&body) {
            // As authentik has it.
            Ok(fields) if fields.values().all(Value::is_null) => OidcError::NoSigningKey,
            _ => OidcError::NotAKeySet,
        })
    }

    pub async fn exchange(
        &self,
        deadline: Deadline,
        provider: &Provider,
        exchange: &CodeExchange<'_>,
    ) -> Result<Tokens, OidcError> {
        // A code works once, and a second use may revoke what the first obtained.
        let build = || exchange.request(&provider.token_endpoint);
        let response = match self.http.send(deadline, Retry::IfNotReceived, &build).await {
            Ok(response) => response,
            Err(error) => {
                return Err(OidcError::Http {
                    what: "the token endpoint".into(),
                    error,
                });
            }
        };
        let json = response.json();
        let field = |name| json.get(name).and_then(Value::as_str);
        let reason = || {
            let sent = [
                exchange.code,
                exchange.code_verifier,
                exchange.client_secret,
                &exchange.basic_pair(),
            ];
            let words = field("error_description")
                .map(|words| format!(" ({})", text::reason(words, &sent)));
            words.unwrap_or_default()
        };
        match (response.status, field("error")) {
            (status, error) if is_about_the_code(status, error) => Err(OidcError::CodeRefused {
                error: text::loggable(error),
                reason: reason(),
            }),
            (200, _) => Ok(Tokens {
                id_token: field("id_token").ok_or(OidcError::NoIdToken)?.into(),
                access_token: field("access_token").map(Hidden::from),
            }),
            (status, error) => Err(OidcError::ClientRefused {
                status,
                reason: reason(),
                error: text::loggable(error),
            }),
        }
    }

    /// None if the provider has no such endpoint.
    pub async fn userinfo(
        &self,
        deadline: Deadline,
        provider: &Provider,
        access_token: &Hidden,
    ) -> Result<Option<Map<String, Value>>, OidcError> {
        let Some(url) = optional_endpoint("userinfo_endpoint", &provider.userinfo_endpoint)? else {
            return Ok(None);
        };
        let authorization = format!("Bearer {}", access_token.expose());
        let build = || Ok(HttpRequest::new("GET", &url)?.with("authorization", &authorization));
        let response = match self.http.send(deadline, Retry::Safe, &build).await {
            Ok(response) => response,
            Err(error) => {
                return Err(OidcError::Http {
                    what: "userinfo".into(),
                    error,
                });
            }
        };
        match response.json() {
            Value::Object(claims) if response.status == 200 => Ok(Some(claims)),
            _ => Err(OidcError::Userinfo(response.status)),
        }
    }

    /// A redirect is followed on the document's own origin, and nowhere else.
    async fn document(
        &self,
        deadline: Deadline,
        name: &str,
        url: &str,
    ) -> Result<Vec<u8>, OidcError> {
        let (what, mut url, mut status) = (format!("{name} at {url}"), url.to_owned(), 0);
        for _ in 0..=MOST_REDIRECTS {
            let build = || Ok(HttpRequest::new("GET", &url)?.with("accept", "application/json"));
            let response = match self.http.send(deadline, Retry::Safe, &build).await {
                Ok(response) if response.status == 200 => return Ok(response.body),
                Ok(response) => response,
                Err(error) => return Err(OidcError::Http { what, error }),
            };
            status = response.status;
            match redirect_within_origin(&url, &response) {
                Some(next) => url = next,
                None => break,
            }
        }
        Err(OidcError::Status { what, status })
    }
}

fn redirect_within_origin(url: &str, response: &HttpResponse) -> Option<String> {
    let from = urls::web_url(url).ok()?;
    let to = from.join(response.header("location")?).ok()?;
    let is_redirect = matches!(response.status, 301..=303 | 307 | 308);
    urls::address(to.as_str())
        .ok()
        .filter(|_| is_redirect && to.origin() == from.origin())
}

fn optional_endpoint(name: &'static str, value: &Value) -> Result<Option<String>, OidcError> {
    let check = |url: &str| {
        urls::address(url).map_err(|problem| OidcError::Endpoint {
            name,
            url: url.to_owned(),
            problem,
        })
    };
    value
        .as_str()
        .filter(|url| !url.is_empty())
        .map(check)
        .transpose()
}

/// Whether a failed exchange is the fault of the code, which a stranger can choose, and not of our settings.
/// RFC 6749, 5.2 has 400 and `invalid_grant`, but Auth0 answers 403, and others call a junk code `invalid_request`.
fn is_about_the_code(status: u16, error: Option<&str>) -> bool {
    match error {
        Some("invalid_grant" | "invalid_code" | "bad_verification_code") => true,
        Some("invalid_client" | "unauthorized_client" | "unsupported_grant_type") => false,
        _ => matches!(status, 400 | 403 | 413 | 414 | 422 | 431),
    }
}

impl CodeExchange<'_> {
    /// RFC 6749, 2.3.1: each half is escaped first.
    fn basic_pair(&self) -> String {
        text::base64(format!(
            "{}:{}",
            text::percent(self.client_id),
            text::percent(self.client_secret)
        ))
    }

    fn request(&self, token_endpoint: &str) -> Result<HttpRequest, HttpError> {
        let mut request =
            HttpRequest::new("POST", token_endpoint)?.with("accept", "application/json");
        let mut form = vec![
            ("grant_type", "authorization_code"),
            ("code", self.code),
            ("redirect_uri", self.redirect_uri),
            ("code_verifier", self.code_verifier),
        ];
        match self.client_auth {
            ClientAuth::Basic => {
                request = request.with("authorization", format!("Basic {}", self.basic_pair()));
            }
            ClientAuth::Post => form.extend([
                ("client_id", self.client_id),
                ("client_secret", self.client_secret),
            ]),
            ClientAuth::None => form.push(("client_id", self.client_id)),
        }
        Ok(request.form(&form))
    }
}
