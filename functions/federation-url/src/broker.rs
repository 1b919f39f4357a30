//! What is asked of IAM with the broker's key: a user's agencies, and a console link or keys under one.

use std::sync::Arc;

use fedbridge_clouds::Clock;
use fedbridge_clouds::huawei::iam::agencies::{self, Agency};
use fedbridge_clouds::huawei::iam::{IamUser, TemporaryKeys};
use fedbridge_protocol::identity::{Member, session_name};
use fedbridge_protocol::{Code, Refusal, text};
use fedbridge_shared::access::{Allowed, OwnAgencies, Permit};
use fedbridge_shared::cache::{Cache, Policy, Refresh};
use fedbridge_shared::log::{Event, Field, Granted};
use fedbridge_shared::secrets::SecretReader;
use fedbridge_shared::settings::{self, Settings};
use fedbridge_shared::{Context, Parts, Route, functions};

pub(crate) struct Broker {
    settings: Arc<Settings>,
    clock: Arc<dyn Clock>,
    key: SecretReader,
    user: IamUser,
    agencies: Cache<Vec<Agency>>,
}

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

    pub(crate) async fn agencies_of(
        &self,
        context: &Context,
        member: &Member,
    ) -> Result<OwnAgencies, Refusal> {
        if let Some(own) = OwnAgencies::of(self.own_settings()?, member)? {
            return Ok(own);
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
        Ok(OwnAgencies::named_like_groups(
            member,
            valid.map(|agency| &agency.name),
        ))
    }

    pub(crate) fn allowed<'a>(
        &'a self,
        own: &'a OwnAgencies,
        member: &'a Member,
    ) -> Result<Allowed<'a>, Refusal> {
        Ok(Allowed {
            own,
            broker: self.own_settings()?,
            member,
        })
    }

    pub(crate) async fn keys(
        &self,
        context: &Context,
        permit: &Permit<'_>,
        seconds: i64,
    ) -> Result<TemporaryKeys, Refusal> {
        let session_name = session_name(permit.user_id());
        let account_id = match permit.account() {
            Some(account) => {
                context.audit.set(Field::Account, &account.name);
                &account.account_id
            }
            None => &self.own_settings()?.account_id,
        };
        context.audit.set(Field::AccountId, account_id);
        context.audit.set(Field::Agency, permit.agency());
        context.audit.set(Field::SessionName, &session_name);
        let key = self.key.get(context).await?;
        let caller = self.user.with_key(key.current(), context.deadline);
        Ok(agencies::assume(caller, account_id, permit.agency(), &session_name, seconds).await?)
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
        let seconds = seconds.unwrap_or(broker.duration_seconds);
        let keys = self
            .keys(
                context,
                permit,
                seconds.max(*TemporaryKeys::DURATION.start()),
            )
            .await?;
        let key = self.key.get(context).await?;
        let caller = self.user.with_key(key.current(), context.deadline);
        let login = agencies::login_token(caller, &keys, seconds).await?;

        let login_url = Route::FederationLogin.url(self.settings.public_url()?, "");
        let mut retry = vec![
            ("retry", "1"),
            ("service", service),
            ("agency", permit.agency()),
        ];
        retry.extend(
            permit
                .account()
                .map(|account| ("account", account.name.as_str())),
        );
        let retry_url = text::with_query(&login_url, &text::form(&retry));
        let query = text::form(&[
            ("idp_login_url", &retry_url),
            ("service", service),
            ("logintoken", login.token.expose()),
        ]);
        context.audit.log(Event::Grant(Granted::ConsoleLink));
        Ok(Link {
            url: format!("{}/authui/federation/login?{query}", broker.auth_url),
            expires_at: login.expires_at,
        })
    }

    pub(crate) fn own_settings(&self) -> Result<&settings::Broker, Refusal> {
        self.settings
            .broker
            .as_ref()
            .ok_or_else(|| Code::NotFound.because("[broker] is not set"))
    }
}
