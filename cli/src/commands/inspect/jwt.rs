//! A captured handoff token, ID token or bearer token.

use anyhow::{Result, ensure};
use fedbridge_protocol::Timestamp;
use fedbridge_protocol::identity::{Token, TokenKind, scopes};
use fedbridge_shared::login::{bearer_rules, login_rules};
use fedbridge_shared::settings::{Scope, Settings};
use fedbridge_shared::{Route, Runtime};
use serde_json::{Map, Value};

use crate::load;
use crate::report::Report;
use crate::token::{self, TokenCheck};

type Claims = Map<String, Value>;

/// The token in what was pasted: by itself, or in a header, URL, form body or JSON.
pub(super) fn find(pasted: &str) -> Option<String> {
    let pasted = pasted.trim().trim_matches(['"', '\'']);
    if pasted.starts_with('<') || pasted.contains("SAMLRe") {
        return None;
    }
    // Every header begins with `{"`, which is `eyJ` in base64.
    let (before, rest) = pasted.split_at(pasted.find("eyJ")?);
    let is_alone = before.is_empty() || before.trim_end().to_lowercase().ends_with("bearer");
    let rest = rest.split(['&', '"', '\'']).next()?;
    // Mail and terminals wrap long lines.
    let token: String = if is_alone && !rest.contains(':') {
        rest.split_whitespace().collect()
    } else {
        rest.split_whitespace().next()?.into()
    };
    token.contains('.').then_some(token)
}

pub(super) async fn check(
    report: &mut Report,
    runtime: &Runtime,
    token: &Token<'_>,
    claims: &Claims,
    app: Option<&str>,
    now: Timestamp,
) -> Result<()> {
    let settings = &runtime.settings;
    let chosen = app.map(|name| load::app(settings, name)).transpose()?;
    let callback = callback_in(settings, claims);
    let nonce = claims.get("nonce").and_then(Value::as_str);
    let is_sign_in = settings.login.is_some()
        && (nonce.is_some() || callback.is_some() || settings.bearer.is_none());
    let return_to;
    let check = if is_sign_in {
        let login = settings.login()?;
        let nonce = nonce.unwrap_or_default();
        return_to = callback
            .unwrap_or(Route::SamlPost)
            .url(settings.public_url.as_deref().unwrap_or_default(), "");
        let kind = login.token_kind(nonce);
        let name = match kind {
            TokenKind::Handoff { .. } => settings.public_url().map(|_| "a handoff token")?,
            _ => "an ID token",
        };
        report.pass("kind", name);
        report.not_tried(
            "the nonce's value",
            "only the sign-in knows it; `fedbridge try` runs one",
        );
        TokenCheck {
            kind,
            rules: login_rules(settings, &return_to, now)?,
            keys: login.token_keys(),
            userinfo: None,
        }
    } else {
        report.pass("kind", "a bearer token, since it has no nonce");
        as_bearer(settings, claims, now)?
    };
    let Some(user) = check.run(report, runtime, token, claims).await else {
        return Ok(());
    };
    match chosen {
        Some(app) => drop(token::admission(report, app, &user, true)),
        None => {
            for app in settings.apps.values() {
                token::admission(report, app, &user, is_sign_in && settings.apps.len() == 1);
            }
        }
    }
    token::other_flows(report, settings, &user);
    Ok(())
}

fn as_bearer<'a>(
    settings: &'a Settings,
    claims: &Claims,
    now: Timestamp,
) -> Result<TokenCheck<'a>> {
    ensure!(
        settings.bearer.is_some(),
        "they have no [login] or [bearer] to compare a token with"
    );
    let (bearer, rules) = bearer_rules(settings, now)?;
    let mut known = [
        Scope::Meeting,
        Scope::Console,
        Scope::Token,
        Scope::Customer,
    ]
    .into_iter()
    .map(|scope| bearer.scope_name(scope));
    let scope = known.find(|name| scopes(claims).any(|sent| sent == *name));
    Ok(TokenCheck {
        kind: TokenKind::Bearer {
            max_lifetime: bearer.max_lifetime,
            scope: scope.unwrap_or(bearer.scope_name(Scope::Meeting)),
        },
        rules,
        keys: &bearer.keys,
        userinfo: None,
    })
}

/// The route to which the token's `aud` says that it was sent.
fn callback_in(settings: &Settings, claims: &Claims) -> Option<Route> {
    let audience = claims.get("aud")?;
    let url = url::Url::parse(audience.get(0).unwrap_or(audience).as_str()?).ok()?;
    let (route, _) = Route::find(url.path(), None, settings.base_path())?;
    [
        Route::SamlPost,
        Route::FederationCallback,
        Route::TokenCallback,
    ]
    .contains(&route)
    .then_some(route)
}
