//! What an assertion says about a proven user.

use std::sync::Arc;

use fedbridge_clouds::Clock;
use fedbridge_protocol::identity::User;
use fedbridge_protocol::saml::{Assertion, Attribute, Attributes, SignIn, Status};
use fedbridge_protocol::ticket::Ticket;
use fedbridge_protocol::{Code, Quoted};
use fedbridge_shared::apps::App;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::{Context, Parts, functions};

use crate::name_id::NameIds;
use crate::no_assertion::NoAssertion;

pub(crate) struct Assertions {
    settings: Arc<Settings>,
    clock: Arc<dyn Clock>,
    name_ids: NameIds,
}

impl Assertions {
    pub(crate) fn new(parts: &Parts<functions::AcsPost>) -> Self {
        Self {
            settings: parts.settings(),
            clock: parts.clock(),
            name_ids: NameIds::new(parts),
        }
    }

    pub(crate) async fn prefetch(&self, context: &Context) {
        self.name_ids.prefetch(context).await;
    }

    pub(crate) async fn about(
        &self,
        context: &Context,
        app: &App,
        ticket: &Ticket<SignIn>,
        user: &User,
    ) -> Result<Assertion, NoAssertion> {
        let sign_in = &ticket.body;
        // A user can strip `prompt` from the site's URL, so the token must show that the sign-in was fresh.
        if sign_in.forced
            && let Err(why) = user.signed_in_since(ticket.issued(), self.clock.now())
        {
            return Err(NoAssertion::Declined(
                Status::AuthnFailed,
                format!("ForceAuthn asks for a new sign-in, and {why}"),
            ));
        }
        let class = self.context_class(sign_in, user)?;
        if !app.name_id_policy().allowed.contains(&sign_in.format) {
            return Err(Code::BadTicket
                .because("the ticket asks for a NameID format that the app does not allow")
                .into());
        }
        let name_id = self.name_ids.of(context, app, sign_in.format, user).await?;
        if sign_in
            .subject
            .as_ref()
            .is_some_and(|subject| !subject.is(user, &name_id))
        {
            let detail = "the request's Subject is not the user who signed in; it must be their \
                          NameID, ID or verified address";
            return Err(NoAssertion::Declined(Status::AuthnFailed, detail.into()));
        }
        let attributes = self.attributes(context, app, sign_in, user).await?;
        for warning in &attributes.warnings {
            context.audit.warn(warning);
        }
        Ok(Assertion::new(
            name_id,
            attributes.list,
            user.member().authenticated(),
            class,
        ))
    }

    fn context_class<'a>(
        &'a self,
        sign_in: &SignIn,
        user: &'a User,
    ) -> Result<&'a str, NoAssertion> {
        let source = self.settings.sources.require(user.member().source())?;
        let contexts = &source.contexts;
        let acr = user.member().acr();
        if let Some(class) = contexts.choose(acr, sign_in.context.as_ref()) {
            return Ok(class);
        }
        let asked = sign_in
            .context
            .as_ref()
            .map(ToString::to_string)
            .unwrap_or_default();
        let table = source.table();
        let detail = format!(
            "the request asks for {asked}, and the sign-in is only {}; see {table}.acr and \
             {table}.authn_context",
            Quoted(&contexts.true_classes(acr).join(" "))
        );
        Err(NoAssertion::Declined(Status::NoAuthnContext, detail))
    }

    async fn attributes(
        &self,
        context: &Context,
        app: &App,
        sign_in: &SignIn,
        user: &User,
    ) -> Result<Attributes, NoAssertion> {
        let service = match &sign_in.service {
            Some(service) => Some(app.profile.check_service(service)?),
            None => None,
        };
        let mut attributes = app.attributes(user, service.as_deref())?;
        for (attribute, format) in app.profile.name_id_attributes() {
            match self.name_ids.of(context, app, format, user).await {
                Ok(name_id) => attributes.list.push(Attribute {
                    name_id: Some(name_id),
                    ..attribute
                }),
                Err(NoAssertion::Declined(_, why)) => attributes
                    .warnings
                    .push(format!("{} is left out: {why}", attribute.name)),
                Err(refused) => return Err(refused),
            }
        }
        Ok(attributes)
    }
}
