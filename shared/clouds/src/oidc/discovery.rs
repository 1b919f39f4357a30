//! What a provider says of itself.

use fedbridge_protocol::urls::{self};
use serde::Deserialize;
use serde_json::Value;

use super::error::{DiscoveryError, OidcError};
use super::exchange::ClientAuth;

/// An issuer, and where it describes itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Discovery {
    issuer: String,
    pub(super) url: String,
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
    pub(super) token_endpoint: String,
    pub jwks_uri: String,
    #[serde(default)]
    userinfo_endpoint: Value,
    #[serde(default)]
    end_session_endpoint: Value,
    #[serde(default)]
    token_endpoint_auth_methods_supported: Value,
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
    pub(super) fn parse(json: &[u8], discovery: &Discovery) -> Result<Self, DiscoveryError> {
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

    pub(super) fn userinfo_endpoint(&self) -> Result<Option<String>, OidcError> {
        optional_endpoint("userinfo_endpoint", &self.userinfo_endpoint)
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
