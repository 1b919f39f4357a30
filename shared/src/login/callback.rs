//! Reads what the site says about the user, when the browser comes back.

use fedbridge_clouds::oidc::{ClientAuth, CodeExchange};
use fedbridge_protocol::identity::{Token, TokenRules, User, VerifiedClaims};
use fedbridge_protocol::limits::CODE_BYTES;
use fedbridge_protocol::params::Params;
use fedbridge_protocol::ticket::Purpose;
use fedbridge_protocol::{Cause, Code, Quoted, Refusal, Timestamp, text};

use super::rules::login_rules;
use super::userinfo::WantedClaims;
use super::verifier::TokenVerifier;
use crate::context::Context;

use crate::routes::Route;
use crate::secrets::SecretReader;
use crate::settings::{LoginKind, OidcLogin, TokenKeys};
use crate::tickets::ReturnedTicket;
use crate::web::Cookie;

pub struct LoginCallback {
    pub(crate) verifier: TokenVerifier,
    pub(crate) client_secret: SecretReader,
}

pub enum LoginResult {
    User(User),
    /// The user is not signed in, and was not to be asked.
    LoginRequired,
    Denied,
    /// Any other error, by its name.
    Failed(String),
}

/// One return from the site.
struct Return<'a> {
    params: &'a Params<'a>,
    cookie: &'a Cookie,
    issuer: &'a str,
    /// The URL that the browser came back to.
    url: String,
    nonce: String,
    /// When the browser left for the site.
    left: Timestamp,
}

impl LoginCallback {
    pub async fn prefetch(&self, context: &Context) {
        let Some(login) = &self.verifier.settings.login else {
            return;
        };
        match &login.kind {
            LoginKind::Handoff { keys, .. } => self.verifier.prefetch(context, keys).await,
            LoginKind::Oidc(_) => {
                self.verifier.documents.client.preconnect(&login.issuer);
                self.client_secret.prefetch(context).await;
            }
        }
    }

    /// `route` is where the browser came back, and `claims` are the ones that the flow uses.
    pub async fn result<T: Purpose>(
        &self,
        context: &Context,
        returned: &ReturnedTicket<'_, T>,
        params: &Params<'_>,
        route: Route,
        claims: &WantedClaims<'_>,
    ) -> Result<LoginResult, Refusal> {
        let settings = &self.verifier.settings;
        let login = settings.login()?;
        if let Some(error) = params.optional("error")? {
            return Ok(LoginResult::from_error(&error));
        }
        let back = Return {
            params,
            cookie: &returned.cookie,
            issuer: &login.issuer,
            url: route.url(settings.public_url()?, ""),
            nonce: returned.sealed.nonce(),
            left: returned.ticket.issued(),
        };
        let user = match &login.kind {
            LoginKind::Handoff { keys, .. } => self.handoff_user(context, &back, keys).await?,
            // Boxed, so that a handoff does not carry this large future.
            LoginKind::Oidc(oidc) => Box::pin(self.oidc_user(context, &back, oidc, claims)).await?,
        };
        context.audit.set_user(&user, &settings.logged_claims);
        Ok(LoginResult::User(user))
    }

    /// Applies the rules to a signed token. It was made after the browser left and before now, so if it is out of date
    /// and says otherwise, a clock is wrong.
    fn judge<'a, T>(
        &'a self,
        context: &Context,
        back: &'a Return<'_>,
        claims: VerifiedClaims,
        apply: impl FnOnce(&TokenRules<'a>, VerifiedClaims, &str) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let (settings, now) = (&self.verifier.settings, self.verifier.clock.now());
        self.verifier
            .name_in_log(context, &claims, &settings.claims);
        let drift = claims.issued_for(&back.nonce).and_then(|issued| {
            match (back.left - issued, issued - now) {
                (slow, _) if slow > settings.saml.skew.min(10) => Some(format!("{slow} s behind")),
                (_, fast) if fast > settings.saml.skew => Some(format!("{fast} s ahead of")),
                _ => None,
            }
        });
        let rules = login_rules(settings, &back.url, now)?;
        apply(&rules, claims, &back.nonce).map_err(|refusal| match drift {
            Some(drift) if refusal.code == Code::ExpiredToken => {
                let detail = format!("{refusal}; the site's clock is at least {drift} ours");
                refusal.code.because(detail).caused_by(Cause::Clock)
            }
            _ => refusal,
        })
    }

    async fn handoff_user(
        &self,
        context: &Context,
        back: &Return<'_>,
        keys: &TokenKeys,
    ) -> Result<User, Refusal> {
        let Some(token) = back.params.optional("token")? else {
            return Err(Code::MissingToken.because("the site sent neither token nor error"));
        };
        let claims = self
            .verifier
            .verify(context, &Token::parse(&token)?, keys)
            .await?;
        self.judge(context, back, claims, TokenRules::handoff)
    }

    async fn oidc_user(
        &self,
        context: &Context,
        back: &Return<'_>,
        oidc: &OidcLogin,
        wanted: &WantedClaims<'_>,
    ) -> Result<User, Refusal> {
        // RFC 9207.
        if let Some(issuer) = back.params.optional("iss")?
            && issuer != back.issuer
        {
            return Err(Code::BadToken.because(format!(
                "the code comes from another issuer, {}",
                Quoted(&issuer)
            )));
        }
        let code = back.params.required("code")?;
        // RFC 6749, A.11. Some providers fail with a 500 on anything else.
        if code.len() > CODE_BYTES || !code.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
            return Err(Code::BadToken.because("the code is too long, or is not printable ASCII"));
        }
        let documents = &self.verifier.documents;
        let provider = documents.provider(context).await?;
        let client_auth = oidc.auth.unwrap_or(provider.preferred_auth());
        let secret;
        let client_secret = if client_auth == ClientAuth::None {
            ""
        } else {
            secret = self.client_secret.get(context).await?;
            secret.text()?
        };
        let exchange = CodeExchange {
            code: &code,
            code_verifier: &back.cookie.code_verifier(),
            redirect_uri: &back.url,
            client_id: &oidc.client_id,
            client_secret,
            client_auth,
        };
        let tokens = documents
            .client
            .exchange(context.deadline, &provider, &exchange)
            .await?;

        let token = Token::parse(tokens.id_token.expose())?;
        let claims = self
            .verifier
            .verify(context, &token, &TokenKeys::Discovered)
            .await?;
        let mut id_token = self.judge(context, back, claims, TokenRules::id_token)?;
        if let (Some(url), Some(access_token)) = (&provider.userinfo_endpoint, &tokens.access_token)
            && oidc.asks_userinfo
            && wanted.call_for_userinfo(&id_token)
        {
            match documents
                .client
                .userinfo(context.deadline, url, access_token)
                .await
            {
                Ok(info) => id_token.add_userinfo(info)?,
                Err(error) => context
                    .audit
                    .warn(&wanted.do_without(&mut id_token, &error)?),
            }
        }
        id_token.into_user()
    }
}

impl LoginResult {
    /// From the `error` of OIDC Core 3.1.2.6, which the handoff has too.
    fn from_error(error: &str) -> Self {
        match error {
            "login_required"
            | "interaction_required"
            | "consent_required"
            | "account_selection_required" => Self::LoginRequired,
            "access_denied" | "unmet_authentication_requirements" => Self::Denied,
            other => Self::Failed(text::loggable(Some(other))),
        }
    }

    pub fn into_user(self) -> Result<User, Refusal> {
        let answer = match self {
            Self::User(user) => return Ok(user),
            Self::LoginRequired => "login_required".into(),
            Self::Denied => "access_denied".into(),
            Self::Failed(error) => format!("with the error {error}"),
        };
        Err(Code::LoginDeclined.because(format!("the site answered {answer}")))
    }
}
