//! Sends the browser to the operator's site, to sign in or out. It needs no secret.

use std::sync::Arc;

use fedbridge_protocol::identity::RequiredAcr;
use fedbridge_protocol::params::Params;
use fedbridge_protocol::ticket::Sealed;
use fedbridge_protocol::{Refusal, crypto, text};

use super::documents::IssuerDocuments;
use crate::apps::App;
use crate::context::Context;
use crate::routes::Route;
use crate::settings::{LoginKind, Logout, Settings};
use crate::tickets::IssuedTicket;
use crate::web::{Request, Response};

pub struct LoginRedirect {
    pub(crate) settings: Arc<Settings>,
    pub(crate) documents: Arc<IssuerDocuments>,
}

/// What the site is asked to do beyond naming the user.
#[derive(Default)]
pub struct LoginOptions {
    /// The user must sign in again, even with a session.
    pub is_forced: bool,
    /// The user must be shown nothing.
    pub is_passive: bool,
    pub acr_values: Option<String>,
    /// Whom the service provider expects.
    pub login_hint: Option<String>,
}

impl LoginOptions {
    pub fn requiring(acr: &RequiredAcr) -> Self {
        Self {
            acr_values: acr.acr_values(Vec::new()),
            ..Self::default()
        }
    }

    /// For a user who is signed in, but not strongly enough.
    pub fn step_up(acr_values: String) -> Self {
        Self {
            acr_values: Some(acr_values),
            ..Self::default()
        }
    }

    /// For a sign-in that begins at a link of ours, which has these parameters.
    pub fn for_link(params: &Params<'_>, acr: &RequiredAcr) -> Self {
        Self {
            is_forced: params.asks_new_login(),
            ..Self::requiring(acr)
        }
    }
}

impl LoginRedirect {
    /// Fetches what [`Self::to_login`] will need. A failure is cached, and reaches that call.
    pub async fn prefetch(&self, context: &Context) {
        if let Some(LoginKind::Oidc(_)) = self.settings.login.as_ref().map(|login| &login.kind) {
            let _ = self.documents.provider(context).await;
        }
    }

    /// The site sends the browser back to `callback`.
    pub async fn to_login(
        &self,
        context: &Context,
        request: &Request,
        ticket: &IssuedTicket,
        callback: Route,
        options: LoginOptions,
    ) -> Result<Response, Refusal> {
        let callback = callback.url(self.settings.public_url()?, "");
        let nonce = Sealed::parse(&ticket.state)?.nonce();
        let mut pairs = vec![("state", ticket.state.as_str()), ("nonce", &nonce)];
        if options.is_forced {
            pairs.push(("prompt", "login"));
        } else if options.is_passive {
            pairs.push(("prompt", "none"));
        }
        if let Some(values) = &options.acr_values {
            pairs.push(("acr_values", values));
        }
        if let Some(hint) = &options.login_hint {
            pairs.push(("login_hint", hint));
        }
        let location = match &self.settings.login()?.kind {
            LoginKind::Handoff { url, .. } => {
                pairs.insert(0, ("return_to", &callback));
                text::with_query(url, &text::form(&pairs))
            }
            LoginKind::Oidc(oidc) => {
                let challenge = text::base64url(crypto::sha256(ticket.cookie.code_verifier()));
                pairs.extend([
                    ("response_type", "code"),
                    ("client_id", &oidc.client_id),
                    ("redirect_uri", &callback),
                    ("scope", &oidc.scope),
                    ("code_challenge", &challenge),
                    ("code_challenge_method", "S256"),
                ]);
                if options.is_forced {
                    // OIDC Core 3.1.2.1: this obliges the provider to report `auth_time`.
                    pairs.push(("max_age", "0"));
                }
                let provider = self.documents.provider(context).await?;
                text::with_query(&provider.authorization_endpoint, &text::form(&pairs))
            }
        };
        Ok(ticket.redirect(request, location))
    }

    /// Where the site signs a user out, if it can.
    pub async fn logout_url(&self, context: &Context) -> Result<Option<String>, Refusal> {
        match &self.settings.login()?.logout {
            Logout::Nowhere => Ok(None),
            Logout::At(url) => Ok(Some(url.clone())),
            Logout::Discovered => Ok(self
                .documents
                .provider(context)
                .await?
                .end_session_endpoint
                .clone()),
        }
    }

    /// Whether the app's metadata may count on the site's logout. While the provider is down, the settings are believed.
    pub async fn site_signs_out(&self, context: &Context, app: &App) -> bool {
        !app.logout_depends_on_site() || !matches!(self.logout_url(context).await, Ok(None))
    }

    pub fn to_logout(
        &self,
        request: &Request,
        ticket: &IssuedTicket,
        logout_url: &str,
        callback: Route,
    ) -> Result<Response, Refusal> {
        let callback = callback.url(self.settings.public_url()?, "");
        let query = match &self.settings.login()?.kind {
            LoginKind::Handoff { .. } => {
                text::form(&[("return_to", &callback), ("state", &ticket.state)])
            }
            LoginKind::Oidc(oidc) if oidc.has_cognito_logout => {
                let query =
                    text::form(&[("client_id", &oidc.client_id), ("logout_uri", &callback)]);
                return ticket
                    .redirect_without_state(request, text::with_query(logout_url, &query));
            }
            LoginKind::Oidc(oidc) => text::form(&[
                ("client_id", &oidc.client_id),
                ("post_logout_redirect_uri", &callback),
                ("state", &ticket.state),
            ]),
        };
        Ok(ticket.redirect(request, text::with_query(logout_url, &query)))
    }
}
