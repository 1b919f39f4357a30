//! The round trip through the operator's site that every browser flow makes: out with a ticket, back with a user.

use super::{Call, oidc};
use crate::error::Quoted;
use crate::identity::{Token, User};
use crate::keys::Secret;
use crate::settings::{ClientAuth, LoginKind, ReplayStore, TokenKeys};
use crate::ticket::{Purpose, Sealed, Ticket};
use crate::web::{Cookie, Params, Request, Response, Route};
use crate::{Code, Refusal, crypto, text};

/// A ticket on its way out, with the cookie that goes with it.
pub struct Departure {
    state: String,
    cookie: Cookie,
}

/// What the site is asked to do beyond naming the user.
#[derive(Default)]
pub struct Wishes {
    pub fresh_login: bool,
    pub no_interaction: bool,
    pub acr_values: Option<String>,
}

/// A ticket that has come back in the browser that it left with.
pub struct Arrival<'a, T> {
    pub ticket: Ticket<T>,
    pub sealed: Sealed<'a>,
    pub cookie: Cookie,
}

pub enum Proof {
    User(User),
    /// The user is not signed in, and was not to be asked.
    LoginRequired,
    Denied,
}

impl Call<'_> {
    pub async fn seal<T: Purpose>(&self, app: &str, body: T, cookie: Option<&Cookie>) -> Result<String, Refusal> {
        let loaded = self.ring(&T::SECRET).await?;
        Ticket::new(body, cookie.map(Cookie::hash), self.now()).seal(
            loaded.current()?,
            app,
            self.settings.public_url()?,
        )
    }

    /// `also` are the secrets that the request will need, which are fetched in the same round as the ticket's key.
    pub async fn open<T: Purpose>(&self, sealed: Sealed<'_>, mut also: Vec<Secret>) -> Result<Ticket<T>, Refusal> {
        also.push(T::SECRET);
        also.extend(matches!(self.settings.replay, ReplayStore::Redis(_)).then_some(Secret::Redis));
        self.prefetch(also.iter()).await;
        let mut loaded = self.ring(&T::SECRET).await?;
        if loaded.ring.key(sealed.key_id).is_none() {
            loaded = self.fetch_ring(&T::SECRET, true).await?;
        }
        sealed.open(&loaded.ring, self.settings.public_url()?, self.now(), self.settings.saml.skew)
    }
}

impl Departure {
    pub async fn new<T: Purpose>(call: &Call<'_>, app: &str, body: T) -> Result<Self, Refusal> {
        let cookie = Cookie::new(call.settings.public_url()?);
        Ok(Self { state: call.seal(app, body, Some(&cookie)).await?, cookie })
    }

    /// Sends the browser to sign in, and to come back at `back`.
    pub async fn to_login(
        self,
        call: &Call<'_>,
        request: &Request,
        back: Route,
        wishes: Wishes,
    ) -> Result<Response, Refusal> {
        let (back, nonce) = (back.url(call.settings.public_url()?, ""), Sealed::parse(&self.state)?.nonce());
        let mut pairs = vec![("state", self.state.as_str()), ("nonce", &nonce)];
        pairs.extend(
            wishes.fresh_login.then_some(("prompt", "login")).or(wishes.no_interaction.then_some(("prompt", "none"))),
        );
        pairs.extend(wishes.acr_values.as_deref().map(|values| ("acr_values", values)));
        let location = match &call.settings.login()?.kind {
            LoginKind::Handoff { url, .. } => {
                pairs.insert(0, ("return_to", &back));
                text::with_query(url, &text::form(&pairs))
            }
            LoginKind::Oidc(client) => {
                let challenge = text::base64url(crypto::sha256(self.cookie.code_verifier()));
                pairs.extend([
                    ("response_type", "code"),
                    ("client_id", &client.id),
                    ("redirect_uri", &back),
                    ("scope", &client.scope),
                ]);
                pairs.extend([("code_challenge", challenge.as_str()), ("code_challenge_method", "S256")]);
                // OIDC Core 3.1.2.1: this obliges the provider to report `auth_time`.
                pairs.extend(wishes.fresh_login.then_some(("max_age", "0")));
                text::with_query(&oidc::provider(call).await?.authorization_endpoint, &text::form(&pairs))
            }
        };
        Ok(self.go(request, location))
    }

    /// Sends the browser through `logout_url`, as [`logout_url`] gave it.
    pub fn to_logout(
        self,
        call: &Call<'_>,
        request: &Request,
        logout_url: &str,
        back: Route,
    ) -> Result<Response, Refusal> {
        let back = back.url(call.settings.public_url()?, "");
        let query = match &call.settings.login()?.kind {
            LoginKind::Handoff { .. } => text::form(&[("return_to", &back), ("state", &self.state)]),
            LoginKind::Oidc(client) => {
                text::form(&[("client_id", &client.id), ("post_logout_redirect_uri", &back), ("state", &self.state)])
            }
        };
        Ok(self.go(request, text::with_query(logout_url, &query)))
    }

    /// Sends the browser straight to another of our routes.
    pub fn to_route(self, call: &Call<'_>, request: &Request, route: Route) -> Result<Response, Refusal> {
        let location = format!("{}?state={}", route.url(call.settings.public_url()?, ""), self.state);
        Ok(self.go(request, location))
    }

    fn go(&self, request: &Request, location: String) -> Response {
        Response::redirect(request, location).with_cookie(self.cookie.set())
    }
}

/// Where the site signs a user out, if it can.
pub async fn logout_url(call: &Call<'_>) -> Result<Option<String>, Refusal> {
    let login = call.settings.login()?;
    match (&login.logout_url, &login.kind) {
        (None, LoginKind::Oidc(_)) => Ok(oidc::provider(call).await?.end_session_endpoint.clone()),
        (url, _) => Ok(url.clone()),
    }
}

/// The secret that [`Arrival::prove`] will need.
pub fn login_secret(call: &Call<'_>) -> Option<Secret> {
    match &call.settings.login.as_ref()?.kind {
        LoginKind::Handoff { keys, .. } => (*keys == TokenKeys::Handoff).then_some(Secret::Handoff),
        LoginKind::Oidc(client) => (client.auth != Some(ClientAuth::None)).then_some(Secret::Oidc),
    }
}

impl<'a, T: Purpose> Arrival<'a, T> {
    pub async fn new(
        call: &Call<'_>,
        request: &Request,
        sealed: Sealed<'a>,
        also: Vec<Secret>,
    ) -> Result<Self, Refusal> {
        let ticket = call.open::<T>(sealed, also).await?;
        let cookie = Cookie::find(request, call.settings.public_url()?, ticket.browser.as_deref())?;
        Ok(Self { ticket, sealed, cookie })
    }

    /// Reads the site's answer. `at` is the route that it came to, and `wanted` the claims that the flow uses.
    pub async fn prove(
        &self,
        call: &Call<'_>,
        params: &Params<'_>,
        at: Route,
        wanted: &[&str],
    ) -> Result<Proof, Refusal> {
        let (login, nonce) = (call.settings.login()?, self.sealed.nonce());
        let here = at.url(call.settings.public_url()?, "");
        if let Some(error) = params.optional("error")? {
            return match error.as_ref() {
                "login_required" | "interaction_required" | "consent_required" | "account_selection_required" => {
                    Ok(Proof::LoginRequired)
                }
                "access_denied" | "unmet_authentication_requirements" => Ok(Proof::Denied),
                other => Err(Code::LoginDeclined
                    .because(format!("the site answered with the error {}", super::net::label(Some(other))))),
            };
        }
        let user = match &login.kind {
            LoginKind::Handoff { keys, .. } => {
                let text = params
                    .optional("token")?
                    .ok_or_else(|| Code::MissingToken.because("the site sent neither token nor error"))?;
                let signed = call.verify(&Token::parse(&text)?, keys).await?;
                call.rules(&login.issuer, &here).handoff(signed, &nonce)?
            }
            LoginKind::Oidc(client) => {
                // RFC 9207.
                if let Some(issuer) = params.optional("iss")?.filter(|issuer| *issuer != login.issuer) {
                    return Err(
                        Code::BadToken.because(format!("the code comes from another issuer, {}", Quoted(&issuer)))
                    );
                }
                let (code, verifier) = (params.required("code")?, self.cookie.code_verifier());
                let grant = oidc::Grant { code: &code, verifier: &verifier, redirect_uri: &here, nonce: &nonce };
                Box::pin(oidc::redeem(call, client, grant, wanted)).await?
            }
        };
        call.note("user", user.id());
        Ok(Proof::User(user))
    }

    /// Marks the ticket as used. Call it only once the user is proven, so that strangers cannot fill the store.
    pub async fn spend(&self, call: &Call<'_>) -> Result<(), Refusal> {
        call.use_once(&["ticket", &self.ticket.id]).await
    }

    /// The flow's last answer.
    pub fn finish(&self, response: Response) -> Response {
        response.with_cookie(self.cookie.clear())
    }
}

impl Proof {
    pub fn into_user(self) -> Result<User, Refusal> {
        match self {
            Self::User(user) => Ok(user),
            Self::LoginRequired => Err(Code::LoginDeclined.because("the site answered login_required")),
            Self::Denied => Err(Code::LoginDeclined.because("the site answered access_denied")),
        }
    }
}
