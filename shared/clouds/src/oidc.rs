//! The calls that an OpenID Connect relying party makes: discovery, keys, the code exchange and userinfo.

use fedbridge_protocol::identity::KeySet;
use fedbridge_protocol::keys::Hidden;
use fedbridge_protocol::urls::{self, UrlError};
use fedbridge_protocol::{Code, Quoted, Refusal, text};
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::deadline::Deadline;
use crate::http::{HttpClient, HttpError, HttpRequest, Retry};
use crate::preconnect::Connecting;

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
    #[error(
        "the provider refused the code with the error {0}: it is used, expired, made up or \
         another sign-in's"
    )]
    CodeRefused(String),
    #[error(
        "the token endpoint answered {status} with the error {error}; check login.client_id, \
         login.client_auth and the secret oidc"
    )]
    ClientRefused { status: u16, error: String },
    #[error("the token endpoint gave no id_token")]
    NoIdToken,
    #[error("userinfo: it answered {0}, and not with the user as plain JSON")]
    Userinfo(u16),
}

#[derive(Debug, thiserror::Error)]
pub enum DiscoveryError {
    #[error("{}", Quoted(&.0.to_string()))]
    Json(#[from] serde_json::Error),
    #[error("its issuer is {}, and login.issuer must equal it", Quoted(.0))]
    Issuer(String),
    #[error("{} {}", Quoted(.0), .1)]
    Endpoint(String, UrlError),
}

impl OidcError {
    /// AD FS answers every call to its own userinfo in this way, so nothing is lost by it.
    pub fn is_userinfo_closed(&self) -> bool {
        matches!(self, Self::Userinfo(401))
    }
}

impl From<OidcError> for Refusal {
    fn from(error: OidcError) -> Self {
        let code = match error {
            OidcError::CodeRefused(_) => Code::BadToken,
            _ => Code::LoginUnavailable,
        };
        code.because(error.to_string())
    }
}

/// A provider's discovery document (OIDC Discovery, section 3).
#[derive(Deserialize)]
pub struct Provider {
    pub issuer: String,
    pub authorization_endpoint: String,
    token_endpoint: String,
    pub jwks_uri: String,
    pub userinfo_endpoint: Option<String>,
    pub end_session_endpoint: Option<String>,
    token_endpoint_auth_methods_supported: Option<Vec<String>>,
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

impl Provider {
    fn parse(json: &[u8], issuer: &str) -> Result<Self, DiscoveryError> {
        let mut provider: Self = serde_json::from_slice(json)?;
        // OIDC Discovery 4.3.
        if provider.issuer != issuer {
            return Err(DiscoveryError::Issuer(provider.issuer));
        }
        let mut endpoints = vec![
            &mut provider.authorization_endpoint,
            &mut provider.token_endpoint,
            &mut provider.jwks_uri,
        ];
        endpoints.extend(&mut provider.userinfo_endpoint);
        endpoints.extend(&mut provider.end_session_endpoint);
        for endpoint in endpoints {
            *endpoint = urls::address(endpoint)
                .map_err(|error| DiscoveryError::Endpoint(endpoint.clone(), error))?;
        }
        Ok(provider)
    }

    /// Basic is the standard's default.
    pub fn preferred_auth(&self) -> ClientAuth {
        let offered = self
            .token_endpoint_auth_methods_supported
            .as_deref()
            .unwrap_or_default();
        let offers = |method| offered.iter().any(|name| name == method);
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

    pub async fn discover(&self, deadline: Deadline, issuer: &str) -> Result<Provider, OidcError> {
        let url = format!(
            "{}/.well-known/openid-configuration",
            issuer.trim_end_matches('/')
        );
        let body = self.document(deadline, "OIDC discovery", &url).await?;
        Provider::parse(&body, issuer).map_err(|problem| OidcError::Discovery { url, problem })
    }

    pub async fn key_set(&self, deadline: Deadline, url: &str) -> Result<KeySet, OidcError> {
        KeySet::parse(&self.document(deadline, "the JWKS", url).await?).ok_or(OidcError::NotAKeySet)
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
        match (response.status, field("error")) {
            (status, error) if is_about_the_code(status, error) => {
                Err(OidcError::CodeRefused(text::loggable(error)))
            }
            (200, _) => Ok(Tokens {
                id_token: field("id_token").ok_or(OidcError::NoIdToken)?.into(),
                access_token: field("access_token").map(Hidden::from),
            }),

            (status, error) => Err(OidcError::ClientRefused {
                status,
                error: text::loggable(error),
            }),
        }
    }

    pub async fn userinfo(
        &self,
        deadline: Deadline,
        url: &str,
        access_token: &Hidden,
    ) -> Result<Map<String, Value>, OidcError> {
        let authorization = format!("Bearer {}", access_token.expose());
        let build = || Ok(HttpRequest::new("GET", url)?.with("authorization", &authorization));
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
            Value::Object(claims) if response.status == 200 => Ok(claims),
            _ => Err(OidcError::Userinfo(response.status)),
        }
    }

    async fn document(
        &self,
        deadline: Deadline,
        name: &str,
        url: &str,
    ) -> Result<Vec<u8>, OidcError> {
        let build = || Ok(HttpRequest::new("GET", url)?.with("accept", "application/json"));
        let what = format!("{name} at {url}");
        match self.http.send(deadline, Retry::Safe, &build).await {
            Ok(response) if response.status == 200 => Ok(response.body),
            Ok(response) => Err(OidcError::Status {
                what,
                status: response.status,
            }),
            Err(error) => Err(OidcError::Http { what, error }),
        }
    }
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
                // RFC 6749, 2.3.1: each half is escaped first.
                let pair = format!(
                    "{}:{}",
                    text::percent(self.client_id),
                    text::percent(self.client_secret)
                );
                request = request.with("authorization", format!("Basic {}", text::base64(pair)));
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
