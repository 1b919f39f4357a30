//! An OpenID Connect provider: the authorization code flow, with PKCE.

use std::sync::Arc;

use async_trait::async_trait;
use fedbridge_clouds::oidc::{self, ClientAuth, CodeExchange, Discovery, OidcError, Provider};
use fedbridge_protocol::identity::{IdToken, Token, TokenRules, User};
use fedbridge_protocol::keys::{Hidden, Secret};
use fedbridge_protocol::{Code, Quoted, Refusal, crypto, text, urls};

use super::call::{Call, Return, Trip};
use super::connector::{Connector, Finding, Outcome, SignOutPage};
use super::kind::{Ask, Connection, Kind, TOKEN_KEYS};
use super::tokens::{TokenKeys, Tokens};
use super::userinfo::WantedClaims;
use crate::table::{SettingsError, Table};

pub(super) const KIND: Kind = Kind {
    name: "oidc",
    summary: "A provider such as Keycloak, Entra ID or Okta",
    guide: "docs/reference/recipes.md",
    asks: &[
        Ask {
            key: "issuer",
            prompt: "The OIDC provider's issuer URL",
            help: "It is `issuer` in the provider's /.well-known/openid-configuration; see \
                   docs/reference/recipes.md.",
            example: "https://id.example",
        },
        Ask {
            key: "client_id",
            prompt: "The OIDC client's ID",
            help: "Register a web client at the provider, for the authorization code flow. It \
                   then shows the ID.",
            example: "fedbridge",
        },
    ],
    defaults: &[[
        "trust_email",
        "verified",
        "an address counts only with a flag that is true",
    ]],
    return_list: "the redirect URIs of fedbridge's client at your provider",
    label: None,
    secret: Secret::Oidc,
    keys: &[
        TOKEN_KEYS,
        &[
            "client_id",
            "client_auth",
            "discovery_url",
            "scopes",
            "userinfo",
            "logout_style",
            "own_redirect_uri",
        ],
    ],
    read,
};

/// It has no `prompt=login`, and others refuse the `select_account` that it has.
const GOOGLE: &str = "https://accounts.google.com";

#[derive(Debug)]
struct Oidc {
    tokens: Tokens,
    client_id: String,
    secret: Secret,
    /// Absent: as discovery says.
    auth: Option<ClientAuth>,
    scope: String,
    asks_userinfo: bool,
    signs_out: bool,
    /// Absent: the provider's `end_session_endpoint`, if it has one.
    logout_url: Option<String>,
    /// Cognito takes `logout_uri`, and sends no `state` back.
    has_cognito_logout: bool,
}

fn read(table: &Table<'_>, secret: Secret) -> Result<Connection, SettingsError> {
    table.parsed("issuer", urls::base_url)?;
    let mut scopes = table
        .list("scopes")?
        .unwrap_or_else(|| vec!["profile".into(), "email".into()]);
    if !scopes
        .iter()
        .flat_map(|scope| scope.split(' '))
        .any(|scope| scope == "openid")
    {
        scopes.insert(0, "openid".into());
    }
    let methods = [
        ("basic", ClientAuth::Basic),
        ("post", ClientAuth::Post),
        ("none", ClientAuth::None),
    ];
    let auth = table.choice("client_auth", &methods)?;
    let (client_id, issuer) = (table.required("client_id")?, table.required("issuer")?);
    let discovery = Discovery::new(&issuer, table.parsed("discovery_url", urls::address)?);
    let oidc = Oidc {
        tokens: Tokens {
            issuer: issuer.clone(),
            client_id: Some(client_id.clone()),
            keys: TokenKeys::Discovered(discovery),
        },
        client_id: client_id.clone(),
        secret: secret.clone(),
        auth,
        scope: scopes.join(" "),
        asks_userinfo: table.flag("userinfo")?.unwrap_or(true),
        signs_out: table.flag("logout")?.unwrap_or(true),
        logout_url: table.parsed("logout_url", urls::address)?,
        has_cognito_logout: table
            .choice("logout_style", &[("standard", false), ("cognito", true)])?
            .unwrap_or(false),
    };
    Ok(Connection {
        site_url: issuer,
        secret: (auth != Some(ClientAuth::None)).then(|| secret.clone()),
        tokens: Some(oidc.tokens.clone()),
        signs_out: oidc.signs_out,
        issued: vec![("client_id", client_id)],
        // RFC 9700, 4.4.2.2. `[login]`'s redirect URIs are already registered at its provider.
        has_own_return: table
            .flag("own_redirect_uri")?
            .unwrap_or(matches!(secret, Secret::Source(_))),
        domain_file: None,
        connector: Box::new(oidc),
    })
}

#[async_trait]
impl Connector for Oidc {
    async fn sign_in_url(&self, call: &Call<'_>, trip: &Trip<'_>) -> Result<String, Refusal> {
        let challenge = trip.code_challenge();
        let mut pairs = trip.parameters(if self.tokens.issuer == GOOGLE {
            "select_account"
        } else {
            "login"
        });
        pairs.extend([
            ("response_type", "code"),
            ("client_id", &self.client_id),
            ("redirect_uri", trip.return_to),
            ("scope", &self.scope),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ]);
        if trip.options.is_forced {
            // OIDC Core 3.1.2.1: this obliges the provider to report `auth_time`.
            pairs.push(("max_age", "0"));
        }
        let provider = self.provider(call).await?;
        Ok(text::with_query(
            &provider.authorization_endpoint,
            &text::form(&pairs),
        ))
    }

    async fn user(&self, call: &Call<'_>, back: &Return<'_>) -> Result<User, Refusal> {
        // RFC 9207.
        if let Some(issuer) = back.params.optional("iss")?
            && issuer != self.tokens.issuer
        {
            return Err(Code::BadToken.because(format!(
                "the code comes from another issuer, {}",
                Quoted(&issuer)
            )));
        }
        let code = back.code("code")?;
        let provider = self.provider(call).await?;
        let fetched = self
            .exchange(call, &provider, &code, &back.code_verifier, &back.url)
            .await?;
        let fetched = fetched.map_err(|error| self.explain(error))?;
        let text = fetched.id_token.expose();
        call.context
            .audit
            .keep(|evidence| evidence.token = Some(text.to_owned()));
        let token = Token::parse_fetched(text)?;
        let mut id_token = call
            .judge(back, &self.tokens, &token, TokenRules::id_token)
            .await?;
        if let Some(access_token) = &fetched.access_token
            && self.asks_userinfo
        {
            add_userinfo(call, &provider, access_token, back.wanted, &mut id_token).await?;
        }
        id_token.into_user()
    }

    /// A made-up code shows a wrong secret, at a provider that looks at the client first.
    async fn check(&self, call: &Call<'_>, return_to: Option<&str>) -> Vec<Finding> {
        let Ok(provider) = self.provider(call).await else {
            return Vec::new();
        };
        let junk = crypto::random_id().repeat(2);
        let answer = self
            .exchange(
                call,
                &provider,
                &junk,
                &junk,
                return_to.unwrap_or("http://127.0.0.1/"),
            )
            .await;
        let (outcome, detail) = match answer {
            Ok(Err(error)) if error.is_about_the_client() => {
                (Outcome::Failure(self.advice()), error.to_string())
            }
            Ok(Err(OidcError::CodeRefused { .. })) => (
                Outcome::Pass,
                "the provider refuses a made-up code, and not the client".into(),
            ),
            Ok(Err(error)) => (Outcome::NotTried, error.to_string()),
            Ok(Ok(_)) => (
                Outcome::Failure("do not use this provider".into()),
                "the provider took a made-up code".into(),
            ),
            Err(refusal) => (Outcome::NotTried, refusal.detail),
        };
        vec![Finding::new(" client", outcome, detail)]
    }

    async fn sign_out_page(&self, call: &Call<'_>) -> Result<Option<SignOutPage>, Refusal> {
        let url = match &self.logout_url {
            _ if !self.signs_out => None,
            Some(url) => Some(url.clone()),
            None => self.provider(call).await?.end_session_endpoint()?,
        };
        Ok(url.map(|url| SignOutPage {
            url: text::with_query(&url, &text::form(&[("client_id", &self.client_id)])),
            return_parameter: if self.has_cognito_logout {
                "logout_uri"
            } else {
                "post_logout_redirect_uri"
            },
            returns_state: !self.has_cognito_logout,
        }))
    }
}

impl Oidc {
    async fn provider(&self, call: &Call<'_>) -> Result<Arc<Provider>, Refusal> {
        call.client
            .documents
            .provider(call.context, &self.tokens.keys)
            .await
    }

    /// The outer error is that of our secret.
    async fn exchange(
        &self,
        call: &Call<'_>,
        provider: &Provider,
        code: &str,
        code_verifier: &str,
        redirect_uri: &str,
    ) -> Result<Result<oidc::Tokens, OidcError>, Refusal> {
        let client_auth = self.auth.unwrap_or(provider.preferred_auth());
        let secret;
        let client_secret = if client_auth == ClientAuth::None {
            ""
        } else {
            secret = call.client.reader(&self.secret).get(call.context).await?;
            secret.text()?
        };
        let exchange = CodeExchange {
            code,
            code_verifier,
            redirect_uri,
            client_id: &self.client_id,
            client_secret,
            client_auth,
        };
        let client = &call.client.documents.oidc;
        Ok(client
            .exchange(call.context.deadline, provider, &exchange)
            .await)
    }

    fn explain(&self, error: OidcError) -> Refusal {
        match error {
            OidcError::ClientRefused { .. } => {
                Code::LoginUnavailable.because(format!("{error}; {}", self.advice()))
            }
            other => other.into(),
        }
    }

    fn advice(&self) -> String {
        format!(
            "check client_id, client_auth and the secret {}",
            self.secret
        )
    }
}

async fn add_userinfo(
    call: &Call<'_>,
    provider: &Provider,
    access_token: &Hidden,
    wanted: &WantedClaims<'_>,
    id_token: &mut IdToken<'_>,
) -> Result<(), Refusal> {
    if !wanted.call_for_userinfo(id_token) {
        return Ok(());
    }
    let (client, audit) = (&call.client.documents.oidc, &call.context.audit);
    match client
        .userinfo(call.context.deadline, provider, access_token)
        .await
    {
        Ok(None) => {}
        Ok(Some(info)) => {
            audit.keep(|evidence| evidence.userinfo = Some(info.clone()));
            id_token.add_userinfo(info)?;
        }
        Err(error) => audit.warn(&wanted.do_without(id_token, &error)?),
    }
    Ok(())
}
