//! What is asked of IAM with the broker's key: a user's agencies, and a console link or keys under one.

use std::sync::Arc;

use fedbridge_clouds::Clock;
use fedbridge_clouds::huawei::iam::agencies::{self, Agency};
use fedbridge_clouds::huawei::iam::{IamUser, TemporaryKeys};
use fedbridge_protocol::identity::Member;
use fedbridge_protocol::{Code, Refusal, text};
use fedbridge_shared::access::{self, Access, Permit};
use fedbridge_shared::cache::{Cache, Policy, Refresh};
use fedbridge_shared::log::{Event, Field, Granted};
use fedbridge_shared::secrets::SecretReader;
use fedbridge_shared::settings::{self, Settings};
use fedbridge_shared::sources::Source;
use fedbridge_shared::web::Response;
use fedbridge_shared::{Context, Parts, functions};
use serde::Serialize;

use crate::login_link::LoginLink;

/// The usual length of keys. Released commands send it even when the user has asked for none.
const KEY_SECONDS: i64 = 3600;

pub(crate) struct Broker {
    settings: Arc<Settings>,
    clock: Arc<dyn Clock>,
    key: SecretReader,
    user: IamUser,
    agencies: Cache<Vec<Agency>>,
}

#[derive(Serialize)]
struct Keys<'a> {
    #[serde(flatten)]
    keys: TemporaryKeys,
    account_id: &'a str,
    user: &'a str,
}

#[derive(Serialize)]
pub(crate) struct Link {
    pub(crate) url: String,
    pub(crate) expires_at: String,
}

impl Broker {
    pub(crate) fn new(parts: &Parts<functions::FederationUrl>) -> Self {
        let settings = parts.settings();
        let cache_seconds = settings
            .broker
            .as_ref()
            .map_or(0, |broker| broker.agency_cache_seconds);
        let policy = Policy {
            fresh_seconds: Box::new(move |_| cache_seconds),
            // An agency that has been deleted must not be offered for longer than the settings say.
            stale_seconds: 0,
            timeout_code: Code::HuaweiTimeout,
        };
        Self {
            clock: parts.clock(),
            key: parts.broker_key(),
            user: IamUser::new(settings.iam(parts.http())),
            agencies: Cache::new(parts.clock(), policy),
            settings,
        }
    }

    pub(crate) async fn prefetch(&self, context: &Context) {
        self.key.prefetch(context).await;
    }

    /// What today's settings give this user.
    pub(crate) async fn access<'a>(
        &'a self,
        context: &Context,
        member: &'a Member,
    ) -> Result<Access<'a>, Refusal> {
        let broker = self.own_settings()?;
        let access = Access::of(broker, member, self.clock.now())?;
        if !broker.matches_by_name {
            return Ok(access);
        }
        let fetch = || async {
            let key = self.key.get(context).await?;
            Ok(agencies::list(self.user.with_key(key.current(), context.deadline)).await?)
        };
        let listed = self
            .agencies
            .get(
                context.deadline,
                Some(&context.audit),
                Refresh::WhenDue,
                fetch,
            )
            .await?;
        let now = self.clock.now();
        let valid = listed
            .iter()
            .filter(|agency| agency.expires.is_none_or(|end| now < end));
        Ok(access.with_agencies_in_iam(valid.map(|agency| &agency.name)))
    }

    pub(crate) fn could_admit(
        &self,
        source: &Source,
        account: Option<&str>,
        agency: Option<&str>,
    ) -> bool {
        let could = |broker| access::could_admit(broker, source, account, agency, self.clock.now());
        self.own_settings().is_ok_and(could)
    }

    /// `seconds` come from [`key_seconds`].
    pub(crate) async fn give_keys(
        &self,
        context: &Context,
        permit: &Permit<'_>,
        seconds: i64,
    ) -> Result<Response, Refusal> {
        let keys = self.keys(context, permit, seconds).await?;
        context.audit.set_expiry(&keys.expires_at);
        context.audit.log(Event::Grant(Granted::Credentials));
        Ok(Response::json(
            200,
            &Keys {
                keys,
                account_id: permit.account_id(),
                user: permit.user(),
            },
        ))
    }

    async fn keys(
        &self,
        context: &Context,
        permit: &Permit<'_>,
        seconds: i64,
    ) -> Result<TemporaryKeys, Refusal> {
        let (audit, session_name) = (&context.audit, permit.session_name());
        if let Some(account) = permit.account() {
            audit.set(Field::Account, &account.name);
        }
        audit.set(Field::AccountId, permit.account_id());
        audit.set(Field::Agency, permit.agency());
        audit.set(Field::Rule, permit.rule());
        audit.set(Field::SessionName, &session_name);
        audit.set(Field::Seconds, seconds.to_string());
        let key = self.key.get(context).await?;
        let caller = self.user.with_key(key.current(), context.deadline);
        // A link may be shorter than any keys, and no limit is.
        let seconds = seconds.max(*TemporaryKeys::DURATION.start());
        Ok(agencies::assume(
            caller,
            permit.account_id(),
            permit.agency(),
            &session_name,
            seconds,
        )
        .await?)
    }

    /// Steps 8 to 10 of Huawei's guide. Without `seconds`, the settings say how long the link lives.
    pub(crate) async fn link(
        &self,
        context: &Context,
        permit: &Permit<'_>,
        service: &str,
        seconds: Option<i64>,
    ) -> Result<Link, Refusal> {
        let broker = self.own_settings()?;
        let seconds = permit.seconds(seconds, broker.duration_seconds)?;
        let keys = self.keys(context, permit, seconds).await?;
        let key = self.key.get(context).await?;
        let caller = self.user.with_key(key.current(), context.deadline);
        let login = agencies::login_token(caller, &keys, seconds).await?;

        let again = LoginLink {
            is_retry: true,
            service: Some(service.to_owned()),
            account: permit.account().map(|account| account.name.clone()),
            agency: Some(permit.agency().to_owned()),
            ..LoginLink::default()
        };
        let retry_url = again.url(self.settings.public_url()?);
        let query = text::form(&[
            ("idp_login_url", &retry_url),
            ("service", service),
            ("logintoken", login.token.expose()),
        ]);
        context.audit.set_expiry(&login.expires_at);
        context.audit.log(Event::Grant(Granted::ConsoleLink));
        Ok(Link {
            url: format!("{}/authui/federation/login?{query}", broker.auth_url),
            expires_at: login.expires_at,
        })
    }

    /// The settings, if they let keys out of the deployment.
    pub(crate) fn giving_keys(&self) -> Result<&settings::Broker, Refusal> {
        match self.own_settings()? {
            broker if broker.gives_credentials => Ok(broker),
            _ => Err(Code::NotFound.because("broker.credentials is not true")),
        }
    }

    pub(crate) fn own_settings(&self) -> Result<&settings::Broker, Refusal> {
        self.settings
            .broker
            .as_ref()
            .ok_or_else(|| Code::NotFound.because("[broker] is not set"))
    }
}

pub(crate) fn key_seconds(permit: &Permit<'_>, asked: Option<i64>) -> Result<i64, Refusal> {
    permit.seconds(asked.filter(|asked| *asked != KEY_SECONDS), KEY_SECONDS)
}
