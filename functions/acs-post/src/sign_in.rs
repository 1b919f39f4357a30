//! The last step of a SAML sign-in: from a ticket and the site's word to a signed assertion.

use fedbridge_shared::identity::User;
use fedbridge_shared::keys::Secret;
use fedbridge_shared::runtime::browser::{self, Arrival, Proof};
use fedbridge_shared::saml::{Attributes, NameId, NameIdFormat, SignIn, Statement, Status};
use fedbridge_shared::settings::Profile;
use fedbridge_shared::ticket::{Sealed, Ticket};
use fedbridge_shared::web::{Params, Response, Route};
use fedbridge_shared::{Code, Refusal, xml};

use crate::Answer;

/// Why there is no assertion.
enum Stop {
    /// The user gets an error page.
    Refused(Refusal),
    /// The service provider gets a signed status.
    Declined(Status, String),
}

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl Answer<'_> {
    pub(crate) async fn sign_in(&self, sealed: Sealed<'_>, params: &Params<'_>) -> Result<Response, Refusal> {
        let pairwise = self.app.profile.may_be_pairwise().then_some(Secret::Pairwise);
        let secrets =
            [Some(self.app.secret()), browser::login_secret(self.call), pairwise].into_iter().flatten().collect();
        let arrival = Arrival::<SignIn>::new(self.call, self.request, sealed, secrets).await?;
        let to = &arrival.ticket.body.to;
        self.check_consumer(to)?;
        let response = match self.grant(&arrival, params).await {
            Ok(response) => response,
            Err(Stop::Declined(status, why)) if to.request_id.is_some() => self.decline(to, status, &why).await?,
            Err(Stop::Declined(_, why)) => return Err(Code::BadUser.because(why)),
            Err(Stop::Refused(refusal)) => return Err(refusal),
        };
        Ok(arrival.finish(response))
    }

    async fn grant(&self, arrival: &Arrival<'_, SignIn>, params: &Params<'_>) -> Result<Response, Stop> {
        let (call, app, wanted) = (self.call, self.app, &arrival.ticket.body);
        let user = self.user(arrival, params).await?;
        let statement = self.statement(&arrival.ticket, &user).await?;
        let loaded = call.ring(&app.secret()).await?;
        let issuer = self.issuer(&loaded)?;

        // Last of all the checks, so that a passing fault elsewhere does not use up the sign-in.
        match &wanted.to.request_id {
            Some(id) => call.use_once(&["request", &app.name, &wanted.to.entity_id, id]).await?,
            None => arrival.spend(call).await?,
        }
        let response = issuer.grant(&app.provider, &wanted.to, statement)?;
        call.audit_grant("assertion");
        Ok(self.post(&wanted.to, &response))
    }

    async fn user(&self, arrival: &Arrival<'_, SignIn>, params: &Params<'_>) -> Result<User, Stop> {
        let wanted = &arrival.ticket.body;
        let mut claims = Attributes::claims_for(self.app);
        claims.extend((wanted.format == NameIdFormat::Email).then_some("email"));
        // A passive request may show the user nothing (Core 3.4.1). Otherwise Huawei's users are better told by us.
        let is_generic = matches!(self.app.profile, Profile::Generic(_));
        let tells_provider = wanted.to.request_id.is_some() && (wanted.passive || is_generic);
        let user = match arrival.prove(self.call, params, Route::SamlPost, &claims).await? {
            Proof::LoginRequired if tells_provider => {
                let status = if wanted.passive { Status::NoPassive } else { Status::AuthnFailed };
                return Err(Stop::Declined(status, "the site answered login_required".into()));
            }
            Proof::Denied if tells_provider => {
                return Err(Stop::Declined(Status::AuthnFailed, "the site answered access_denied".into()));
            }
            proof => proof.into_user()?,
        };
        match self.app.groups.admit(user.member(), "the app's groups") {
            Err(refusal) if wanted.passive => Err(Stop::Declined(Status::RequestDenied, refusal.detail)),
            outcome => Ok(outcome.map(|()| user)?),
        }
    }

    async fn statement(&self, ticket: &Ticket<SignIn>, user: &User) -> Result<Statement, Stop> {
        let (call, wanted, names) = (self.call, &ticket.body, &self.call.settings.claims);
        // A user can strip `prompt` from the site's URL, so the token must show that the sign-in was fresh.
        if wanted.forced && user.auth_time().is_none_or(|time| time < ticket.issued()) {
            let why = format!("ForceAuthn needs an auth_time of {} or later, and the token has none", ticket.issued());
            return Err(Stop::Declined(Status::AuthnFailed, why));
        }
        let acr = user.text(names, "acr");
        let class =
            call.settings.login()?.contexts.choose(acr.as_deref(), wanted.context.as_ref()).ok_or_else(|| {
                let why = "the sign-in meets no requested context; see login.acr and login.authn_context";
                Stop::Declined(Status::NoAuthnContext, why.into())
            })?;
        let service = wanted.service.as_deref().map(|url| call.settings.huawei.service(Some(url))).transpose()?;
        let attributes = Attributes::for_app(self.app, user, names, service.as_deref())?;
        attributes.warnings.iter().for_each(|warning| call.warn(warning));
        Ok(Statement {
            name_id: self.name_id(wanted.format, user).await?,
            attributes: attributes.list,
            authenticated: user.member().authenticated(),
            context_class: class.to_owned(),
        })
    }

    async fn name_id(&self, format: NameIdFormat, user: &User) -> Result<NameId, Stop> {
        if !format.is_allowed_for(self.app) {
            return Err(Code::BadTicket
                .because("the ticket asks for a NameID format that the app does not allow")
                .into());
        }
        Ok(match format {
            NameIdFormat::Transient => NameId::transient(),
            NameIdFormat::Unspecified => NameId { format, value: user.id().to_owned() },
            NameIdFormat::Persistent => {
                let key = self.call.ring(&Secret::Pairwise).await?.bytes()?;
                NameId::pairwise(key.as_slice(), &self.app.provider.entity_id, user.id())
            }
            NameIdFormat::Email => {
                // As with `sub`, padding is refused: a service provider that trims it would make two users one.
                let is_address =
                    |text: &str| text.contains('@') && !text.contains(char::is_whitespace) && xml::is_legal_text(text);
                let email = user.text(&self.call.settings.claims, "email").filter(|text| is_address(text));
                let missing =
                    || Stop::Declined(Status::InvalidNameIdPolicy, "the user has no verified e-mail address".into());
                NameId { format, value: email.ok_or_else(missing)?.into_owned() }
            }
        })
    }
}
