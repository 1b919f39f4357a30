//! A terminal's login: one sign-in that then gets keys and console links without the browser.

use std::sync::Arc;

use fedbridge_clouds::huawei::iam::TemporaryKeys;
use fedbridge_protocol::ticket::{GrantKey, Sealed};
use fedbridge_protocol::{Code, Refusal, Timestamp};
use fedbridge_shared::access::Access;
use fedbridge_shared::log::{Event, Field, Granted};
use fedbridge_shared::settings::{self, Settings};
use fedbridge_shared::sources::Remembered;
use fedbridge_shared::terminal::{ListedChoice, Listing, OpenCode};
use fedbridge_shared::tickets::Tickets;
use fedbridge_shared::web::{JsonBody, Request, Response};
use fedbridge_shared::{Context, Parts, functions};
use futures_util::future::join;
use serde::Serialize;

use crate::broker::{Broker, key_seconds};
use crate::tickets::Login;

pub(crate) struct Logins {
    settings: Arc<Settings>,
    broker: Arc<Broker>,
    tickets: Tickets<GrantKey>,
}

#[derive(Serialize)]
struct Begun {
    login: Option<String>,
    #[serde(flatten)]
    listing: Listing,
}

impl Logins {
    pub(crate) fn new(parts: &Parts<functions::FederationUrl>, broker: Arc<Broker>) -> Self {
        Self {
            settings: parts.settings(),
            tickets: parts.grants(),
            broker,
        }
    }

    /// Redeems a code for which the user allowed a login of this length.
    pub(crate) async fn begin(
        &self,
        context: &Context,
        code: &OpenCode<'_>,
        allowed: i64,
    ) -> Result<Response, Refusal> {
        let seconds = self.length(allowed)?;
        let end = context.audit.now() + seconds;
        let access = self
            .broker
            .access(context, &code.member)
            .await?
            .through_login(end);
        code.use_up(context).await?;
        let mut begun = Begun {
            login: None,
            listing: self.listing(&access, &code.known_as, (seconds > 0).then_some(end))?,
        };
        if seconds == 0 {
            context.audit.log(Event::Grant(Granted::Choices));
            return Ok(Response::json(200, &begun));
        }
        let login = Login {
            member: Remembered::new(code.member.clone()),
            known_as: code.known_as.clone(),
            fingerprint: self
                .settings
                .sources
                .require(code.member.source())?
                .fingerprint(),
            seconds,
        };
        begun.login = Some(self.tickets.seal_as(context, "", login, &code.id).await?);
        context.audit.set(Field::Login, &code.id);
        context.audit.set(Field::ExpiresAt, end.to_string());
        context.audit.log(Event::Grant(Granted::TerminalLogin));
        Ok(Response::json(200, &begun))
    }

    pub(crate) async fn serve(
        &self,
        context: &Context,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let broker = self.broker.giving_keys()?;
        let body = JsonBody::parse(
            &request.body,
            &[
                "login",
                "want",
                "agency",
                "account",
                "service",
                "duration_seconds",
            ],
        )?;
        let opening = self
            .tickets
            .open::<Login>(context, Sealed::parse(body.required("login")?)?);
        let (ticket, ()) = join(opening, self.broker.prefetch(context)).await;
        let ticket = ticket?;
        context.audit.set(Field::Login, &ticket.id);
        let member = ticket.body.member.today(&self.settings.sources)?;
        context
            .audit
            .set_member(&member, &self.settings.logged_claims);
        let seconds = self.length(ticket.body.seconds)?;
        let end = ticket.issued() + seconds;
        // An instance whose clock is behind must not find time left in a length of zero.
        if seconds == 0 || context.audit.now() >= end {
            return Err(Code::ExpiredTicket.because(format!("the login ended at {end}")));
        }
        if self
            .settings
            .sources
            .require(member.source())?
            .fingerprint()
            != ticket.body.fingerprint
        {
            return Err(
                Code::ExpiredTicket.because("the settings of the user's source have changed")
            );
        }
        if !broker.required_acr.is_met_by(&member) {
            return Err(
                Code::ExpiredTicket.because("the login does not meet today's broker.require_acr")
            );
        }
        let access = self
            .broker
            .access(context, &member)
            .await?
            .through_login(end);
        let permit = || access.permit(body.text("account")?, body.required("agency")?);
        match body.required("want")? {
            "choices" => {
                let listing = self.listing(&access, &ticket.body.known_as, Some(end))?;
                context.audit.log(Event::Grant(Granted::Choices));
                Ok(Response::json(200, &listing))
            }
            "keys" => {
                let (asked, permit) = (body.duration(TemporaryKeys::DURATION)?, permit()?);
                self.broker
                    .give_keys(context, &permit, key_seconds(&permit, asked)?)
                    .await
            }
            "console" => {
                let service = self.settings.huawei.service(body.text("service")?)?;
                let asked = body.duration(settings::Broker::DURATION)?;
                let link = self
                    .broker
                    .link(context, &permit()?, &service, asked)
                    .await?;
                Ok(Response::json(200, &link))
            }
            _ => Err(Code::BadRequest.public("want must be choices, keys or console")),
        }
    }

    /// Lowering the setting shortens every login, and raising it lengthens none.
    fn length(&self, allowed: i64) -> Result<i64, Refusal> {
        Ok(allowed.min(self.broker.giving_keys()?.terminal_seconds.unwrap_or(0)))
    }

    fn listing(
        &self,
        access: &Access<'_>,
        known_as: &str,
        end: Option<Timestamp>,
    ) -> Result<Listing, Refusal> {
        let broker = self.broker.giving_keys()?;
        let mut choices = Vec::new();
        for (target, needs_step_up) in access.targets() {
            let account = target
                .account
                .as_ref()
                .and_then(|name| broker.accounts.get(name));
            choices.push(ListedChoice {
                account_id: account
                    .map_or(&broker.account_id, |own| &own.account_id)
                    .clone(),
                label: account.map(|account| account.label.clone()),
                needs_browser: needs_step_up || end.is_none(),
                target,
            });
        }
        Ok(Listing {
            user: access.member().id().to_owned(),
            known_as: known_as.to_owned(),
            source: access.member().source().to_owned(),
            expires_at: end.map(|end| end.to_string()),
            console_url: self.settings.huawei.service(None)?,
            choices,
        })
    }
}
