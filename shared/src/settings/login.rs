//! `[login]` and `[bearer]`: who says who the user is.

use std::sync::Arc;

use fedbridge_clouds::oidc::ClientAuth;
use fedbridge_protocol::identity::{ClaimNames, EmailTrust, TokenKind};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::saml::AuthnContexts;
use fedbridge_protocol::timestamp::DAY;
use fedbridge_protocol::urls;

use crate::table::{SettingsError, Table};

pub(super) const LOGIN: &[&str] = &[
    "kind",
    "issuer",
    "url",
    "jwks_url",
    "logout_url",
    "logout",
    "logout_style",
    "trust_email",
    "userinfo",
    "client_id",
    "client_auth",
    "scopes",
    "claims",
    "acr",
    "authn_context",
    "authn_context_order",
];
pub(super) const BEARER: &[&str] = &[
    "issuer",
    "audience",
    "jwks_url",
    "max_lifetime_seconds",
    "scopes",
    "claims",
];

#[derive(Debug)]
pub struct Login {
    pub issuer: String,
    pub kind: LoginKind,
    pub logout: Logout,
    /// Absent, it means `Always`, and `check` warns.
    pub email_trust: Option<EmailTrust>,
    pub contexts: AuthnContexts,
}

/// Where the site signs a user out.
#[derive(Debug, PartialEq, Eq)]
pub enum Logout {
    Nowhere,
    At(String),
    /// At the OIDC provider's `end_session_endpoint`, if it has one.
    Discovered,
}

#[derive(Debug)]
pub enum LoginKind {
    Handoff { url: String, keys: TokenKeys },
    Oidc(OidcLogin),
}

#[derive(Debug)]
pub struct OidcLogin {
    pub client_id: String,
    /// Absent: as discovery says.
    pub auth: Option<ClientAuth>,
    pub scope: String,
    pub asks_userinfo: bool,
    /// Cognito takes `logout_uri`, and sends no `state` back.
    pub has_cognito_logout: bool,
}

/// What verifies a token. The settings choose it, never the token.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TokenKeys {
    /// HS256 under the secret `handoff`.
    Handoff,
    Jwks(String),
    /// The OIDC provider's keys.
    Discovered,
}

#[derive(Debug)]
pub struct Bearer {
    pub issuer: String,
    /// Absent: the public URL.
    pub audience: Option<String>,
    pub keys: TokenKeys,
    pub max_lifetime: i64,
    pub claims: Arc<ClaimNames>,
    meeting: String,
    console: String,
    token: String,
    customer: String,
}

#[derive(Clone, Copy, Debug)]
pub enum Scope {
    Meeting,
    Console,
    Token,
    Customer,
}

impl Login {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        table.allow(&[LOGIN])?;
        let is_oidc = table
            .choice("kind", &[("handoff", false), ("oidc", true)])?
            .unwrap_or(false);
        let foreign: &[&str] = if is_oidc {
            &["url", "jwks_url"]
        } else {
            &[
                "client_id",
                "client_auth",
                "scopes",
                "userinfo",
                "logout_style",
            ]
        };
        if let Some(key) = table.keys().find(|key| foreign.contains(key)) {
            return Err(table.error(
                key,
                format!(
                    "is only for kind = \"{}\"",
                    if is_oidc { "handoff" } else { "oidc" }
                ),
            ));
        }
        let kind = if is_oidc {
            LoginKind::Oidc(OidcLogin::read(table)?)
        } else {
            LoginKind::Handoff {
                url: table.required_parsed("url", urls::address)?,
                keys: table
                    .parsed("jwks_url", urls::address)?
                    .map_or(TokenKeys::Handoff, TokenKeys::Jwks),
            }
        };
        let contexts = AuthnContexts::new(
            table.map("acr", Table::text)?,
            table.text("authn_context")?,
            table.list("authn_context_order")?,
        );
        let logout = match (
            table.flag("logout")?,
            table.parsed("logout_url", urls::address)?,
        ) {
            (Some(false), _) => Logout::Nowhere,
            (_, Some(url)) => Logout::At(url),
            (_, None) if is_oidc => Logout::Discovered,
            (_, None) => Logout::Nowhere,
        };
        let trusts = [
            ("verified", EmailTrust::Verified),
            ("always", EmailTrust::Always),
        ];
        Ok(Self {
            issuer: table.required("issuer")?,
            kind,
            logout,
            email_trust: table.choice("trust_email", &trusts)?,
            contexts,
        })
    }

    /// The address by which users know the site.
    pub fn site_url(&self) -> &str {
        match &self.kind {
            LoginKind::Handoff { url, .. } => url,
            LoginKind::Oidc(_) => &self.issuer,
        }
    }

    /// The kind of token that ends a sign-in with this nonce.
    pub fn token_kind<'a>(&self, nonce: &'a str) -> TokenKind<'a> {
        match self.kind {
            LoginKind::Handoff { .. } => TokenKind::Handoff { nonce },
            LoginKind::Oidc(_) => TokenKind::Id { nonce },
        }
    }

    pub fn token_keys(&self) -> &TokenKeys {
        match &self.kind {
            LoginKind::Handoff { keys, .. } => keys,
            LoginKind::Oidc(_) => &TokenKeys::Discovered,
        }
    }

    /// The secret that finishing a sign-in needs.
    pub fn secret(&self) -> Option<Secret> {
        match &self.kind {
            LoginKind::Handoff {
                keys: TokenKeys::Handoff,
                ..
            } => Some(Secret::Handoff),
            LoginKind::Oidc(oidc) if oidc.auth != Some(ClientAuth::None) => Some(Secret::Oidc),
            _ => None,
        }
    }
}

impl OidcLogin {
    fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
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
        Ok(Self {
            auth: table.choice("client_auth", &methods)?,
            client_id: table.required("client_id")?,
            scope: scopes.join(" "),
            asks_userinfo: table.flag("userinfo")?.unwrap_or(true),
            has_cognito_logout: table
                .choice("logout_style", &[("standard", false), ("cognito", true)])?
                .unwrap_or(false),
        })
    }
}

pub(super) fn claim_names(
    table: &Table<'_>,
    login: Option<&Login>,
    kept: Vec<String>,
) -> Result<Arc<ClaimNames>, SettingsError> {
    let mut names = ClaimNames::default();
    names.kept = kept;
    if matches!(
        login,
        Some(Login {
            kind: LoginKind::Oidc(_),
            ..
        })
    ) {
        // OIDC Core 5.1.
        names.rename("mobile", "phone_number".into());
    }
    renamed(names, table)
}

/// `names` with the table's `claims` laid over them.
fn renamed(mut names: ClaimNames, table: &Table<'_>) -> Result<Arc<ClaimNames>, SettingsError> {
    let claims = table.table("claims")?;
    claims.allow(&[ClaimNames::KNOWN])?;
    for claim in ClaimNames::KNOWN {
        if let Some(path) = claims.text(claim)? {
            names.rename(claim, path);
        }
    }
    Ok(Arc::new(names))
}

impl Bearer {
    pub(super) fn read(
        table: &Table<'_>,
        login: Option<&Login>,
        login_claims: &ClaimNames,
    ) -> Result<Option<Self>, SettingsError> {
        table.allow(&[BEARER])?;
        let kind = login.map(|login| &login.kind);
        if !table.is_present() && !matches!(kind, Some(LoginKind::Handoff { .. })) {
            return Ok(None);
        }
        let login_issuer = login.map(|login| &login.issuer);
        let issuer = table
            .text("issuer")?
            .or_else(|| login_issuer.cloned())
            .ok_or_else(|| table.missing("issuer"))?;
        let keys = match (table.parsed("jwks_url", urls::address)?, kind) {
            (Some(url), _) => TokenKeys::Jwks(url),
            (None, Some(LoginKind::Handoff { keys, .. })) => keys.clone(),
            (None, Some(LoginKind::Oidc(_))) if login_issuer == Some(&issuer) => {
                TokenKeys::Discovered
            }
            (None, Some(LoginKind::Oidc(_))) => return Err(table.missing("jwks_url")),
            (None, None) => TokenKeys::Handoff,
        };
        let scopes = table.table("scopes")?;
        scopes.allow(&[&["meeting", "console", "token", "customer"]])?;
        let scope = |flow: &str| {
            scopes
                .text(flow)
                .map(|name| name.unwrap_or_else(|| flow.to_owned()))
        };
        Ok(Some(Self {
            issuer,
            audience: table.text("audience")?,
            keys,
            max_lifetime: table.number("max_lifetime_seconds", 3600, 1..=DAY)?,
            claims: renamed(login_claims.clone(), table)?,
            meeting: scope("meeting")?,
            console: scope("console")?,
            token: scope("token")?,
            customer: scope("customer")?,
        }))
    }

    pub fn scope_name(&self, scope: Scope) -> &str {
        match scope {
            Scope::Meeting => &self.meeting,
            Scope::Console => &self.console,
            Scope::Token => &self.token,
            Scope::Customer => &self.customer,
        }
    }
}
