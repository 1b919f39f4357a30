//! Reads what the site says about the user, when the browser comes back.

use fedbridge_clouds::oidc::{ClientAuth, CodeExchange};
use fedbridge_protocol::identity::{Token, TokenRules, User};
use fedbridge_protocol::limits::CODE_BYTES;
use fedbridge_protocol::params::Params;
use fedbridge_protocol::{Code, Quoted, Refusal, text};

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
    pub async fn result<T>(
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
        };
        let user = match &login.kind {
            LoginKind::Handoff { keys, .. } => self.handoff_user(context, &back, keys).await?,
            // Boxed, so that a handoff does not carry this large future.
            LoginKind::Oidc(oidc) => Box::pin(self.oidc_user(context, &back, oidc, claims)).await?,
        };
        context.audit.set_user(&user);
        Ok(LoginResult::User(user))
    }

    fn rules<'a>(&'a self, back: &'a Return<'_>) -> Result<TokenRules<'a>, Refusal> {
        login_rules(
            &self.verifier.settings,
            &back.url,
            self.verifier.clock.now(),
        )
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
        self.rules(back)?.handoff(claims, &back.nonce)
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
        let mut id_token = self.rules(back)?.id_token(claims, &back.nonce)?;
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
