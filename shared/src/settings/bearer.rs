//! `[bearer]`: whose tokens the JSON routes take.

use fedbridge_protocol::identity::{ClaimNames, Trust};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::timestamp::DAY;
use fedbridge_protocol::urls;

use crate::sources::{self, Platform, Source, Sources, TokenKeys};
use crate::table::{SettingsError, Table};

pub(super) const BEARER: &[&str] = &[
    "issuer",
    "audience",
    "jwks_url",
    "max_lifetime_seconds",
    "scopes",
    "claims",
];

#[derive(Debug)]
pub struct Bearer {
    pub issuer: String,
    /// Absent: the public URL.
    pub audience: Option<String>,
    pub keys: TokenKeys,
    pub max_lifetime: i64,
    /// Its users are those of `[login]`.
    pub trust: Trust,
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

impl Bearer {
    /// A handoff site's tokens are taken without the table.
    pub(super) fn read(
        table: &Table<'_>,
        sources: &Sources,
        platforms: &[Platform],
        kept: &[String],
    ) -> Result<Option<Self>, SettingsError> {
        table.allow(&[BEARER])?;
        let login = sources.first();
        let tokens = login.and_then(Source::tokens);
        let is_handoff = tokens.is_some_and(|tokens| tokens.client_id.is_none());
        if !table.is_present() && !is_handoff {
            return Ok(None);
        }
        let login_issuer = tokens.map(|tokens| &tokens.issuer);
        let issuer = table
            .text("issuer")?
            .or_else(|| login_issuer.cloned())
            .ok_or_else(|| table.missing("issuer"))?;
        let is_same_issuer = login_issuer == Some(&issuer);
        // Under an issuer that [login] has too, only a secret of the source's own keeps its tokens apart.
        let is_its_issuer = |other: &&Source| {
            other.tokens().is_some_and(|own| {
                own.issuer == issuer && !(is_same_issuer && own.keys.secret().is_some())
            })
        };
        if let Some(other) = sources.all().iter().skip(1).find(is_its_issuer) {
            return Err(table.error(
                "issuer",
                format!(
                    "is that of [{}], which could then speak for the users of [login]",
                    other.table()
                ),
            ));
        }
        let jwks_url = table.parsed("jwks_url", urls::address)?;
        let is_same_signer = is_same_issuer || (is_handoff && jwks_url.is_none());
        let keys = match (jwks_url, tokens) {
            (Some(url), _) => TokenKeys::Jwks(url),
            (None, Some(tokens)) if is_same_signer => tokens.keys.clone(),
            (None, Some(_)) => return Err(table.missing("jwks_url")),
            (None, None) => TokenKeys::Shared(Secret::Handoff),
        };
        let mut trust = match login {
            Some(login) => login.trust.clone(),
            None => Trust {
                others: platforms
                    .iter()
                    .map(|platform| platform.name().into())
                    .collect(),
                names: ClaimNames::keeping(kept.to_vec()),
                ..Trust::default()
            },
        };
        trust.names = sources::renamed(trust.names, table)?;
        // `[login]`'s groups and domains are about its own words.
        if !is_same_signer {
            (trust.groups, trust.email_domains) = (None, None);
        }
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
            trust,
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
