//! A captured handoff token, ID token, bearer token or workload's token.

use anyhow::{Result, ensure};
use fedbridge_protocol::Timestamp;
use fedbridge_protocol::identity::{Member, Token, TokenKind, scopes};
use fedbridge_shared::functions::AcsPost;
use fedbridge_shared::settings::{Scope, Settings};
use fedbridge_shared::sources::{Platform, Source, Tokens};
use fedbridge_shared::{Parts, Route, Runtime};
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
    let issuer = claims.get("iss").and_then(Value::as_str);
    let platforms: Vec<_> = settings
        .platforms
        .iter()
        .filter(|platform| Some(platform.issuer.as_str()) == issuer)
        .collect();
    if let Some(platform) = signer(runtime, token, &platforms).await {
        return check_workload(report, runtime, platform, token, claims, now).await;
    }
    let chosen = app.map(|name| load::app(settings, name)).transpose()?;
    let callback = callback_in(settings, claims);
    let nonce = claims.get("nonce").and_then(Value::as_str);
    let source = issuer_of(settings, claims)
        .filter(|_| nonce.is_some() || callback.is_some() || settings.bearer.is_none());
    let is_sign_in = source.is_some();
    let return_to;
    let check = if let Some((source, tokens)) = source {
        let nonce = nonce.unwrap_or_default();
        return_to = callback
            .unwrap_or(Route::SamlPost)
            .url(settings.public_url.as_deref().unwrap_or_default(), "");
        let kind = tokens.kind(nonce);
        let name = match kind {
            TokenKind::Handoff { .. } => settings.public_url().map(|_| "a handoff token")?,
            _ => "an ID token",
        };
        report.pass("kind", name);
        if settings.sources.are_several() {
            report.note("source", source.name());
        }
        report.not_tried(
            "the nonce's value",
            "only the sign-in knows it; `fedbridge try` runs one",
        );
        TokenCheck {
            kind,
            rules: tokens.rules(&source.trust, &return_to, now, settings.saml.skew),
            keys: &tokens.keys,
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

/// Of platforms that share an issuer, the one whose key has signed the token, or else the last.
async fn signer<'a>(
    runtime: &Runtime,
    token: &Token<'_>,
    platforms: &[&'a Platform],
) -> Option<&'a Platform> {
    let client = Parts::<AcsPost>::of(runtime).source_client();
    let (last, others) = platforms.split_last()?;
    for platform in others {
        if client
            .verify(&runtime.context(), token, &platform.keys)
            .await
            .is_ok()
        {
            return Some(platform);
        }
    }
    Some(last)
}

async fn check_workload(
    report: &mut Report,
    runtime: &Runtime,
    platform: &Platform,
    token: &Token<'_>,
    claims: &Claims,
    now: Timestamp,
) -> Result<()> {
    let settings = &runtime.settings;
    report.pass(
        "kind",
        format!("a workload's token, from {}", platform.name()),
    );
    let check = TokenCheck {
        kind: TokenKind::Workload {
            max_lifetime: platform.max_lifetime,
        },
        rules: platform.rules(settings.public_url()?, now, settings.saml.skew),
        keys: &platform.keys,
        userinfo: None,
    };
    check.judge(report, runtime, token, claims).await;
    if let Some(broker) = &settings.broker {
        let workload = Member::supposed_workload(&platform.trust, claims.clone());
        report.note("broker", token::offer(broker, &workload));
    }
    Ok(())
}

/// The source whose tokens have this `iss` and this client, or else the nearest that sends any.
fn issuer_of<'a>(settings: &'a Settings, claims: &Claims) -> Option<(&'a Source, &'a Tokens)> {
    let has = |name, value: &str| {
        claims
            .get(name)
            .is_some_and(|own| own.get(0).unwrap_or(own) == value)
    };
    let all = settings.sources.all().iter().rev();
    all.filter_map(|source| Some((source, source.tokens()?)))
        .max_by_key(|(_, tokens)| {
            (
                has("iss", &tokens.issuer),
                tokens.client_id.as_ref().is_some_and(|id| has("aud", id)),
            )
        })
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
    let (bearer, rules) = settings.bearer_rules(now)?;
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
