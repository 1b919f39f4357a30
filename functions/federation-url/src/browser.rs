//! The browser's way to the console: sign in, pick an agency, follow the link.

use fedbridge_shared::identity::Member;
use fedbridge_shared::keys::Secret;
use fedbridge_shared::runtime::browser::{self, Arrival, Departure, Wishes};
use fedbridge_shared::ticket::{Purpose, Sealed};
use fedbridge_shared::web::{Button, Form, Page, Params, Response, Route};
use fedbridge_shared::{Code, Refusal, limits, text};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::agencies::Allowed;

/// IAM's limit on an agency's name.
const AGENCY_CHARS: usize = 64;

/// Waits for the site.
#[derive(Serialize, Deserialize)]
struct SignIn {
    agency: Option<String>,
    service: String,
}

/// Waits for a proven user's choice.
#[derive(Serialize, Deserialize)]
struct Pick {
    member: Member,
    allowed: Allowed,
    service: String,
}

impl Purpose for SignIn {
    const NAME: &'static str = "console";
    const SECRET: Secret = Secret::Grant;
}

impl Purpose for Pick {
    const NAME: &'static str = "pick";
    const SECRET: Secret = Secret::Grant;
    const SECONDS: i64 = limits::CHOICE_SECONDS;
}

impl Context<'_> {
    pub(crate) async fn login(&self) -> Result<Response, Refusal> {
        let (call, params) = (self.call, self.request.params()?);
        let service = call.settings.huawei.service(params.optional("service")?.as_deref())?;
        if params.param("retry")?.is_some() {
            return self.retry_page(&service);
        }
        let agency = params.optional("agency")?.map(String::from);
        if agency.as_ref().is_some_and(|name| name.chars().count() > AGENCY_CHARS) {
            return Err(Code::BadRequest.because(format!("agency has more than {AGENCY_CHARS} characters")));
        }
        let departure = Departure::new(call, "", SignIn { agency, service }).await?;
        departure.to_login(call, self.request, Route::FederationCallback, Wishes::default()).await
    }

    /// Huawei sends the browser here when it rejects a login token. Going on without a click could loop for ever.
    fn retry_page(&self, service: &str) -> Result<Response, Refusal> {
        let language = self.request.language();
        let again = text::with_query(
            &Route::FederationLogin.url(self.call.settings.public_url()?, ""),
            &text::form(&[("service", service)]),
        );
        let page = Page {
            language,
            title: language.pick("Sign in to Huawei Cloud", "登录华为云"),
            text: language
                .pick("Your session has ended, or the link was no longer valid.", "会话已结束，或登录链接已失效。"),
            link: Some((language.pick("Sign in again", "重新登录"), &again)),
            ..Page::default()
        };
        Ok(page.respond(200))
    }

    pub(crate) async fn callback(&self) -> Result<Response, Refusal> {
        let params = self.request.params()?;
        let state = params.required("state")?;
        let sealed = Sealed::parse(&state)?;
        if sealed.is::<Pick>() { self.picked(sealed, &params).await } else { self.signed_in(sealed, &params).await }
    }

    async fn signed_in(&self, sealed: Sealed<'_>, params: &Params<'_>) -> Result<Response, Refusal> {
        let call = self.call;
        let secrets = browser::login_secret(call).into_iter().chain([Secret::Broker]).collect();
        let arrival = Arrival::<SignIn>::new(call, self.request, sealed, secrets).await?;
        let user = arrival.prove(call, params, Route::FederationCallback, &["groups"]).await?.into_user()?;
        let (SignIn { agency, service }, member) = (&arrival.ticket.body, user.member());
        let allowed = self.agencies_of(member).await?;
        let names: Vec<_> = allowed.names().map(String::from).collect();
        match (agency, names.as_slice()) {
            (Some(agency), _) | (None, [agency]) => self.enter(&arrival, &allowed, agency, member, service).await,
            (None, []) => {
                Err(Code::NotPermitted.because(format!("no agency is the user's; {}", member.describe_groups())))
            }
            (None, _) => {
                arrival.spend(call).await?;
                let pick = Pick { member: member.keeping(|_| false), allowed, service: service.clone() };
                self.picker(member, &names, &call.seal("", pick, Some(&arrival.cookie)).await?)
            }
        }
    }

    fn picker(&self, member: &Member, agencies: &[String], state: &str) -> Result<Response, Refusal> {
        let (language, action) =
            (self.request.language(), Route::FederationCallback.url(self.call.settings.public_url()?, ""));
        let buttons = agencies
            .iter()
            .map(|name| Button { label: name, choice: Some(("agency", name)), is_quiet: true })
            .collect();
        let page = Page {
            language,
            title: language.pick("Choose an agency", "选择委托"),
            text: language.pick(
                "The agency decides what you may do in the Huawei Cloud console.",
                "委托决定您在华为云控制台中的权限。",
            ),
            facts: vec![(language.pick("User", "用户"), member.id())],
            form: Some(Form { action: &action, fields: vec![("state", state)], buttons, submits_itself: false }),
            ..Page::default()
        };
        Ok(page.respond(200))
    }

    async fn picked(&self, sealed: Sealed<'_>, params: &Params<'_>) -> Result<Response, Refusal> {
        let arrival = Arrival::<Pick>::new(self.call, self.request, sealed, vec![Secret::Broker]).await?;
        let Pick { member, allowed, service } = &arrival.ticket.body;
        self.call.note("user", member.id());
        self.enter(&arrival, allowed, &params.required("agency")?, member, service).await
    }

    async fn enter<T: Purpose>(
        &self,
        arrival: &Arrival<'_, T>,
        allowed: &Allowed,
        agency: &str,
        member: &Member,
        service: &str,
    ) -> Result<Response, Refusal> {
        let permit = allowed.permit(agency, member)?;
        arrival.spend(self.call).await?;
        let link = self.link(&permit, service, self.broker.duration_seconds).await?;
        Ok(arrival.finish(Response::redirect(self.request, link.url)))
    }
}
