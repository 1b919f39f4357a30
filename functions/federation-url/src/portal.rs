//! The portal's sealed user, and the address that carries it.

use std::sync::Arc;

use fedbridge_protocol::identity::{Member, User};
use fedbridge_protocol::ticket::GrantKey;
use fedbridge_protocol::{Refusal, text};
use fedbridge_shared::access::Access;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::sources::Remembered;
use fedbridge_shared::tickets::{ReturnedTicket, Tickets};
use fedbridge_shared::web::{Request, Response, known_as};
use fedbridge_shared::{Context, Parts, functions};

use crate::broker::Broker;
use crate::login_link::LoginLink;
use crate::pages::{self, Offered};
use crate::tickets::{Portal, SignIn};

/// The longest sealed user that goes in the portal's address. Gateways take about twice this, with the headers.
const ADDRESS_BYTES: usize = 4000;

pub(crate) struct Portals {
    settings: Arc<Settings>,
    tickets: Tickets<GrantKey>,
    broker: Arc<Broker>,
}

impl Portals {
    pub(crate) fn new(parts: &Parts<functions::FederationUrl>, broker: Arc<Broker>) -> Self {
        Self {
            settings: parts.settings(),
            tickets: parts.grants(),
            broker,
        }
    }

    /// For a user who has just come from the site.
    pub(crate) async fn enter(
        &self,
        context: &Context,
        request: &Request,
        returned: &ReturnedTicket<'_, SignIn>,
        portal: &Portal,
        offered: Offered<'_>,
    ) -> Result<Response, Refusal> {
        let state = self
            .tickets
            .seal(context, "", portal.clone(), &returned.cookie)
            .await?;
        // With an address of its own the portal can be reloaded, and gone back to. The site's answer works only once.
        let response = if request.is_navigation() && state.len() <= ADDRESS_BYTES {
            let link = LoginLink {
                service: Some(portal.service.clone()),
                account: portal.account.clone(),
                ..LoginLink::default()
            };
            let url = link.url(self.settings.public_url()?);
            Response::redirect(
                request,
                text::with_query(&url, &text::form(&[("portal", &state)])),
            )
        } else {
            pages::portal(&self.settings, request.language(), offered, portal, &state)?
        };
        Ok(response.with_cookie(returned.cookie.set()))
    }

    /// The user keeps only the groups that open something.
    pub(crate) fn ticket_for(&self, access: &Access<'_>, user: &User, sign_in: &SignIn) -> Portal {
        let (groups, apps) = (access.deciding_groups(None), self.settings.labelled_apps());
        let matters = |group: &str| {
            groups.contains(group)
                || apps
                    .iter()
                    .any(|(_, app)| app.groups.listed.contains(group))
        };
        Portal {
            member: Remembered::new(user.member().keeping(matters)),
            known_as: known_as(user),
            account: sign_in.account.clone(),
            service: sign_in.service.clone(),
        }
    }

    pub(crate) async fn show(
        &self,
        context: &Context,
        request: &Request,
        portal: &Portal,
        state: &str,
    ) -> Result<Response, Refusal> {
        let member = self.member_of(context, portal)?;
        let access = self.broker.access(context, &member).await?;
        let offered = Offered::to(&self.settings, request.language(), &access, portal);
        pages::portal(&self.settings, request.language(), offered, portal, state)
    }

    pub(crate) fn member_of(&self, context: &Context, portal: &Portal) -> Result<Member, Refusal> {
        let member = portal.member.today(&self.settings.sources)?;
        context
            .audit
            .set_member(&member, &self.settings.logged_claims);
        Ok(member)
    }
}
