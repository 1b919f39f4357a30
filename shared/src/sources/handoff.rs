//! The handoff: the operator's own site sends the browser back with a token that it has signed.

use async_trait::async_trait;
use fedbridge_clouds::http::{HttpRequest, Retry};
use fedbridge_protocol::identity::{Token, TokenRules, User};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::{Code, Refusal, crypto, text, urls};

use super::call::{Call, Return, Trip};
use super::connector::{Connector, Finding, Outcome, SignOutPage};
use super::kind::{Ask, Connection, Kind, TOKEN_KEYS};
use super::tokens::{TokenKeys, Tokens};
use crate::table::{SettingsError, Table};

pub(super) const KIND: Kind = Kind {
    name: "handoff",
    summary: "One page that you add to your site",
    guide: "docs/guides/partner.md",
    asks: &[Ask {
        key: "url",
        prompt: "Your site's handoff page, such as https://shop.example/sso",
        help: "You choose its address. docs/guides/partner.md shows the page; it need not exist \
               yet.",
        example: "https://shop.example/sso",
    }],
    defaults: &[],
    return_list: "your handoff page's list of return_to addresses",
    label: None,
    secret: Secret::Handoff,
    keys: &[TOKEN_KEYS, &["url", "jwks_url"]],
    read,
};

#[derive(Debug)]
struct Handoff {
    url: String,
    logout_url: Option<String>,
    tokens: Tokens,
}

fn read(table: &Table<'_>, secret: Secret) -> Result<Connection, SettingsError> {
    let url = table.required_parsed("url", urls::address)?;
    let jwks_url = table.parsed("jwks_url", urls::address)?;
    let signs_out = table.flag("logout")?.unwrap_or(true);
    let logout_url = table
        .parsed("logout_url", urls::address)?
        .filter(|_| signs_out);
    let tokens = Tokens {
        issuer: table.required("issuer")?,
        client_id: None,
        keys: jwks_url.map_or(TokenKeys::Shared(secret), TokenKeys::Jwks),
    };
    Ok(Connection {
        site_url: url.clone(),
        secret: tokens.keys.secret().cloned(),
        tokens: Some(tokens.clone()),
        signs_out: logout_url.is_some(),
        issued: Vec::new(),
        has_own_return: false,
        domain_file: None,
        connector: Box::new(Handoff {
            url,
            logout_url,
            tokens,
        }),
    })
}

#[async_trait]
impl Connector for Handoff {
    async fn sign_in_url(&self, _: &Call<'_>, trip: &Trip<'_>) -> Result<String, Refusal> {
        let mut pairs = vec![("return_to", trip.return_to)];
        pairs.extend(trip.parameters("login"));
        Ok(text::with_query(&self.url, &text::form(&pairs)))
    }

    async fn user(&self, call: &Call<'_>, back: &Return<'_>) -> Result<User, Refusal> {
        let Some(token) = back.params.optional("token")? else {
            return Err(Code::MissingToken.because("the site sent neither token nor error"));
        };
        call.context
            .audit
            .keep(|evidence| evidence.token = Some(token.to_string()));
        call.judge(
            back,
            &self.tokens,
            &Token::parse(&token)?,
            TokenRules::handoff,
        )
        .await
    }

    async fn check(&self, call: &Call<'_>, return_to: Option<&str>) -> Vec<Finding> {
        let mut findings = vec![try_page(call, ".url", &self.url, return_to).await];
        if let Some(url) = &self.logout_url {
            findings.push(try_page(call, ".logout_url", url, return_to).await);
        }
        findings
    }

    async fn sign_out_page(&self, _: &Call<'_>) -> Result<Option<SignOutPage>, Refusal> {
        Ok(self.logout_url.clone().map(|url| SignOutPage {
            url,
            return_parameter: "return_to",
            returns_state: true,
        }))
    }
}

/// Opens it as a browser would that has no session.
async fn try_page(
    call: &Call<'_>,
    subject: &'static str,
    url: &str,
    return_to: Option<&str>,
) -> Finding {
    let query = text::form(&[
        ("return_to", return_to.unwrap_or_default()),
        ("state", "check"),
        ("nonce", &crypto::random_id()),
    ]);
    let build = || HttpRequest::new("GET", &text::with_query(url, &query));
    let sending =
        call.client
            .documents
            .http
            .send(call.context.deadline, Retry::IfNotReceived, &build);
    let status = match sending.await {
        Ok(response) => response.status,
        Err(error) => return Finding::new(subject, Outcome::NotTried, format!("{url}: {error}")),
    };
    let mut detail = format!("{url} answers {status}");
    let outcome = match (status, return_to) {
        (404 | 405 | 410, _) => Outcome::Failure(format!(
            "add the page to your site ({}), or correct its address",
            KIND.guide
        )),
        (500.., _) => Outcome::Warning("read your site's log".into()),
        (400, Some(return_to)) => Outcome::Warning(format!(
            "see that {return_to} is on the page's list of return_to addresses"
        )),
        (400.., _) => {
            detail += " to a caller that is no browser";
            Outcome::NotTried
        }
        _ => Outcome::Pass,
    };
    Finding::new(subject, outcome, detail)
}
