//! The relying party's side of OpenID Connect's authorization code flow.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

use super::net::{Outgoing, Retry, label};
use super::{Call, tokens};
use crate::error::Quoted;
use crate::identity::{Token, User};
use crate::keys::Secret;
use crate::settings::{ClientAuth, OidcClient, TokenKeys, web_url};
use crate::{Code, Refusal, text};

/// OIDC Discovery, section 3.
#[derive(Deserialize)]
pub(super) struct Provider {
    issuer: String,
    pub(super) authorization_endpoint: String,
    token_endpoint: String,
    pub(super) jwks_uri: String,
    userinfo_endpoint: Option<String>,
    pub(super) end_session_endpoint: Option<String>,
    token_endpoint_auth_methods_supported: Option<Vec<String>>,
}

pub(super) struct Grant<'a> {
    pub(super) code: &'a str,
    pub(super) verifier: &'a str,
    pub(super) redirect_uri: &'a str,
    pub(super) nonce: &'a str,
}

pub(super) async fn provider(call: &Call<'_>) -> Result<Arc<Provider>, Refusal> {
    let issuer = &call.settings.login()?.issuer;
    let fetch = || async {
        let url = format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/'));
        let body = call.fetch_document("OIDC discovery", &url).await?;
        let failed = |problem: String| Code::LoginUnavailable.because(format!("OIDC discovery at {url}: {problem}"));
        let mut provider: Provider =
            serde_json::from_slice(&body).map_err(|error| failed(Quoted(&error.to_string()).to_string()))?;
        // OIDC Discovery 4.3.
        if provider.issuer != *issuer {
            return Err(failed(format!("its issuer is {}, and login.issuer must equal it", Quoted(&provider.issuer))));
        }
        let required = [&mut provider.authorization_endpoint, &mut provider.token_endpoint, &mut provider.jwks_uri];
        for endpoint in
            required.into_iter().chain(&mut provider.userinfo_endpoint).chain(&mut provider.end_session_endpoint)
        {
            *endpoint = web_url(endpoint).map_err(|problem| failed(format!("{} {problem}", Quoted(endpoint))))?.into();
        }
        Ok(provider)
    };
    call.services.issuers.discovery.get(call, tokens::freshness(false), Code::LoginUnavailable, fetch).await
}

/// `wanted` are the claims for which userinfo is asked if the ID token lacks one.
pub(super) async fn redeem(
    call: &Call<'_>,
    client: &OidcClient,
    grant: Grant<'_>,
    wanted: &[&str],
) -> Result<User, Refusal> {
    let provider = provider(call).await?;
    let answer = exchange(call, &provider, client, &grant).await?;
    let field = |name| answer.get(name).and_then(Value::as_str);
    let id_token =
        field("id_token").ok_or_else(|| Code::LoginUnavailable.because("the token endpoint gave no id_token"))?;
    let signed = call.verify(&Token::parse(id_token)?, &TokenKeys::Discovered).await?;
    let mut token = call.rules(&provider.issuer, &client.id).id_token(signed, grant.nonce)?;

    if let (Some(url), Some(access_token)) = (&provider.userinfo_endpoint, field("access_token"))
        && token.lacks(wanted)
    {
        let failed = |problem: String| Code::LoginUnavailable.because(format!("userinfo: {problem}"));
        let build = || Ok(Outgoing::new("GET", url)?.with("authorization", format!("Bearer {access_token}")));
        let reply = call.send(Retry::Safe, &build).await.map_err(|error| failed(error.to_string()))?;
        match reply.json() {
            Value::Object(info) if reply.status == 200 => token.add_userinfo(info)?,
            _ => return Err(failed(format!("it answered {}, and not with the user as plain JSON", reply.status))),
        }
    }
    token.into_user()
}

async fn exchange(
    call: &Call<'_>,
    provider: &Provider,
    client: &OidcClient,
    grant: &Grant<'_>,
) -> Result<Value, Refusal> {
    let offers =
        |method| provider.token_endpoint_auth_methods_supported.iter().flatten().any(|offered| offered == method);
    let prefers_post = offers("client_secret_post") && !offers("client_secret_basic");
    let auth = client.auth.unwrap_or(if prefers_post { ClientAuth::Post } else { ClientAuth::Basic });
    let loaded = if auth == ClientAuth::None { None } else { Some(call.ring(&Secret::Oidc).await?) };
    let secret = loaded.as_ref().map(|loaded| loaded.text()).transpose()?.unwrap_or_default();

    let build = || {
        let mut request = Outgoing::new("POST", &provider.token_endpoint)?.with("accept", "application/json");
        let mut form = vec![
            ("grant_type", "authorization_code"),
            ("code", grant.code),
            ("redirect_uri", grant.redirect_uri),
            ("code_verifier", grant.verifier),
        ];
        match auth {
            ClientAuth::Basic => {
                // RFC 6749, 2.3.1: each half is escaped first.
                let pair = format!("{}:{}", text::percent(&client.id), text::percent(secret));
                request = request.with("authorization", format!("Basic {}", text::base64(pair)));
            }
            ClientAuth::Post => form.extend([("client_id", client.id.as_str()), ("client_secret", secret)]),
            ClientAuth::None => form.push(("client_id", &client.id)),
        }
        Ok(request.form(&form))
    };
    // A code works once, and a second use may revoke what the first obtained.
    let reply = call.send(Retry::IfUnheard, &build).await;
    let reply = reply.map_err(|error| Code::LoginUnavailable.because(format!("the token endpoint: {error}")))?;
    let answer = reply.json();
    match (reply.status, label(answer.get("error").and_then(Value::as_str)).as_str()) {
        (200, _) => Ok(answer),
        (400, "invalid_grant") => Err(Code::BadToken.because("the provider refused the code: it is used, expired or another sign-in's")),
        (status, error) => Err(Code::LoginUnavailable.because(format!(
            "the token endpoint answered {status} with the error {error}; check login.client_id, login.client_auth and the secret oidc"
        ))),
    }
}
