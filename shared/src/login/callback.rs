//! Asks the source that a ticket names who has come back.

use std::sync::Arc;

use fedbridge_protocol::identity::User;
use fedbridge_protocol::params::Params;
use fedbridge_protocol::ticket::Purpose;
use fedbridge_protocol::{Code, Refusal, text};

use crate::context::Context;
use crate::log::Field;
use crate::replay::ReplayGuard;
use crate::routes::Route;
use crate::settings::Settings;
use crate::sources::{Return, Source, SourceClient, WantedClaims};
use crate::tickets::ReturnedTicket;

pub struct LoginCallback {
    pub(crate) settings: Arc<Settings>,
    pub(crate) client: SourceClient,
    pub(crate) replay: Arc<ReplayGuard>,
}

pub enum LoginResult {
    User(Box<User>),
    /// The user is not signed in, and was not to be asked.
    LoginRequired,
    Denied,
    /// Any other error, by its name.
    Failed(String),
}

impl LoginCallback {
    /// It runs before the ticket is open. Of several sources it fetches nothing, lest one that is down hold up another.
    pub async fn prefetch(&self, context: &Context) {
        if let [only] = self.settings.sources.all() {
            only.prefetch_return(context, &self.client).await;
        }
    }

    /// `route` is where the browser came back, and `wanted` are the claims that the flow uses.
    pub async fn result<T: Purpose>(
        &self,
        context: &Context,
        returned: &ReturnedTicket<'_, T>,
        params: &Params<'_>,
        route: Route,
        wanted: &WantedClaims<'_>,
    ) -> Result<LoginResult, Refusal> {
        let settings = &self.settings;
        let source = settings.source(returned.ticket.source.as_deref())?;
        context.audit.set(Field::Source, source.name());
        if settings.sources.are_several() {
            require_own_answer(source, params)?;
        }
        if let Some(error) = params.optional("error")? {
            return Ok(LoginResult::from_error(&error));
        }
        let back = Return {
            params,
            url: source.return_to(route.url(settings.public_url()?, "")),
            nonce: returned.sealed.nonce(),
            code_verifier: returned.cookie.code_verifier(),
            left: returned.ticket.issued(),
            wanted,
            replay: &self.replay,
        };
        let user = source.user(context, &self.client, &back).await?;
        context.audit.set_user(&user, &settings.logged_claims);
        Ok(LoginResult::User(Box::new(user)))
    }
}

/// A provider could send the browser on to another source with our `state`, and so be handed that one's code
/// (RFC 9700, 4.4). Only DingTalk sends `authCode`.
fn require_own_answer(source: &Source, params: &Params<'_>) -> Result<(), Refusal> {
    let is_foreign_code = source.is_sent_codes() && params.param("authCode")?.is_some();
    if is_foreign_code || params.optional("source")?.as_deref() != source.name_in_return() {
        return Err(Code::BadToken.because(format!(
            "the sign-in went to {}, and the answer is another source's",
            source.name()
        )));
    }
    Ok(())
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
            Self::User(user) => return Ok(*user),
            Self::LoginRequired => "login_required".into(),
            Self::Denied => "access_denied".into(),
            Self::Failed(error) => format!("with the error {error}"),
        };
        Err(Code::LoginDeclined.because(format!("the site answered {answer}")))
    }
}
