//! The calls that an OpenID Connect relying party makes: discovery, keys, the code exchange and userinfo.

use fedbridge_protocol::identity::KeySet;
use fedbridge_protocol::keys::Hidden;
use fedbridge_protocol::urls::{self};
use serde_json::{Map, Value};

use super::discovery::{Discovery, Provider};
use super::error::OidcError;
use super::exchange::{CodeExchange, Tokens};
use crate::deadline::Deadline;
use crate::http::{HttpClient, HttpRequest, HttpResponse, Retry};
use crate::preconnect::Connecting;

const MOST_REDIRECTS: usize = 3;

#[derive(Clone)]
pub struct OidcClient {
    http: HttpClient,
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
        exchange.tokens_in(&response)
    }

    /// None if the provider has no such endpoint.
    pub async fn userinfo(
        &self,
        deadline: Deadline,
        provider: &Provider,
        access_token: &Hidden,
    ) -> Result<Option<Map<String, Value>>, OidcError> {
        let Some(url) = provider.userinfo_endpoint()? else {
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
