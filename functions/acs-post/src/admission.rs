//! Who the site says the user is, and whether that user may enter the app.

use std::sync::Arc;

use fedbridge_protocol::identity::User;
use fedbridge_protocol::params::Params;
use fedbridge_protocol::saml::{SignIn, Status};
use fedbridge_protocol::{Code, Refusal};
use fedbridge_shared::apps::{App, Requirement};
use fedbridge_shared::login::{LoginCallback, LoginResult};
use fedbridge_shared::settings::Settings;
use fedbridge_shared::sources::{Source, WantedClaims};
use fedbridge_shared::tickets::ReturnedTicket;
use fedbridge_shared::web::known_as;
use fedbridge_shared::{Context, Parts, Route, functions};

use crate::no_assertion::NoAssertion;

pub(crate) struct Admission {
    settings: Arc<Settings>,
    login: LoginCallback,
}

impl Admission {
    pub(crate) fn new(parts: &Parts<functions::AcsPost>) -> Self {
        Self {
            settings: parts.settings(),
            login: parts.login_callback(),
        }
    }

    pub(crate) async fn prefetch(&self, context: &Context) {
        self.login.prefetch(context).await;
    }

    pub(crate) async fn user(
        &self,
        context: &Context,
        app: &App,
        returned: &ReturnedTicket<'_, SignIn>,
        params: &Params<'_>,
    ) -> Result<User, NoAssertion> {
        let sign_in = &returned.ticket.body;
        let has_request = sign_in.to.request_id.is_some();
        // `saml-login` checked this too, but the function that signs goes by its own settings.
        if !has_request && !app.allows_start {
            return Err(Code::BadTicket
                .because("the ticket answers no request, and the app has start = false")
                .into());
        }
        let tells_provider = has_request && (sign_in.passive || app.profile.explains_failures());
        let source = self.settings.source(returned.ticket.source.as_deref())?;
        let wanted = Self::wanted_claims(app, source, sign_in);
        let result = self
            .login
            .result(context, returned, params, Route::SamlPost, &wanted)
            .await?;
        let was_turned_away = matches!(result, LoginResult::LoginRequired | LoginResult::Denied);
        let status = match result {
            LoginResult::LoginRequired if sign_in.passive => Status::NoPassive,
            _ => Status::AuthnFailed,
        };
        let user = result
            .into_user()
            .map_err(|refusal| explain(refusal, status, tells_provider && was_turned_away))?;
        for (requirement, verdict) in app.judge(user.member()) {
            let may_tell = tells_provider && requirement == Requirement::Acr;
            verdict.map_err(|refusal| {
                explain(
                    refusal.of_user(known_as(&user)),
                    Status::NoAuthnContext,
                    may_tell,
                )
            })?;
        }
        Ok(user)
    }

    fn wanted_claims<'a>(app: &'a App, source: &Source, sign_in: &SignIn) -> WantedClaims<'a> {
        let mut wanted = WantedClaims {
            decisive: Vec::from_iter(app.name_id_claim(sign_in.format)),
            optional: app.profile.claims(),
        };
        if !app.groups.has_all || !source.trust.is_first() {
            wanted.decisive.push("groups");
        }
        wanted
            .decisive
            .extend(app.profile.decisive_claim(&source.trust.names));
        if sign_in.subject.is_some() {
            wanted.optional.push("email");
        }
        wanted
    }
}

fn explain(refusal: Refusal, status: Status, tells_provider: bool) -> NoAssertion {
    if tells_provider {
        NoAssertion::Declined(status, refusal.detail)
    } else {
        refusal.into()
    }
}
