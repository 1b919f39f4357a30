//! The trip to the site and back. The verdict is the real handler's; the other checks explain it.

use std::ops::ControlFlow;
use std::sync::Mutex;

use anyhow::{Context, Result};
use fedbridge_acs_post::AcsPost;
use fedbridge_clouds::lock;
use fedbridge_protocol::identity::{DirectoryEntry, Token, User};
use fedbridge_protocol::params::Params;
use fedbridge_protocol::saml::signature::document;
use fedbridge_protocol::saml::{self, ASSERTION, DSIG, NameIdFormat, Recipient, SignIn};
use fedbridge_protocol::ticket::Sealed;
use fedbridge_protocol::{Quoted, Refusal, crypto, text};
use fedbridge_shared::evidence::Evidence;
use fedbridge_shared::sources::{LoginOptions, Source};
use fedbridge_shared::web::{Query, Request, Response};
use fedbridge_shared::{Parts, Route, Router, functions};
use url::Url;

use super::outcome::Outcome;
use super::setup::{STAND_IN_NAME, Setup};
use crate::token::{self, TokenCheck};

pub(super) struct Trial {
    setup: Setup,
    router: Router,
    /// Each time the link was opened, oldest first.
    begun: Mutex<Vec<Begun>>,
}

#[derive(Clone)]
struct Begun {
    state: String,
    /// It is kept here, since a browser sends no cookie of a plain-http host with another site's form.
    cookie: String,
}

impl Trial {
    pub(super) fn new(setup: Setup) -> Self {
        let router = Router::new(&setup.runtime).with(&setup.runtime, AcsPost::new);
        Self {
            setup,
            router,
            begun: Mutex::default(),
        }
    }

    pub(super) fn source(&self) -> Result<&Source, Refusal> {
        self.setup
            .runtime
            .settings
            .sources
            .require(&self.setup.source)
    }

    /// Breaks when the trial is over.
    pub(super) async fn answer(&self, request: Request) -> ControlFlow<Outcome, Response> {
        // Any web page can send a browser here, and one under a rebound name could read the answer.
        let own_host = self
            .setup
            .runtime
            .settings
            .public_url
            .as_deref()
            .and_then(|url| url.strip_prefix("http://"));
        if request.header("host") != own_host {
            return ControlFlow::Continue(Response::empty(421));
        }
        let mut outcome = Outcome::default();
        let last = lock(&self.begun).last().cloned();
        let result = match (request.path.as_str(), last) {
            ("/", _) => match self.begin(&request).await {
                Ok(redirect) => return ControlFlow::Continue(redirect),
                Err(error) => Err(error),
            },
            (path, Some(last)) if path == Route::SamlPost.pattern() => {
                self.finish(request, last, &mut outcome).await
            }
            _ => return ControlFlow::Continue(Response::empty(404)),
        };
        if let Err(error) = result {
            outcome.report.fail(
                "the sign-in",
                format!("{error:#}"),
                "check the source's settings; docs/reference/routes.md says what a site must do",
            );
        }
        ControlFlow::Break(outcome)
    }

    async fn begin(&self, request: &Request) -> Result<Response> {
        let runtime = &self.setup.runtime;
        let app = runtime.settings.app(&self.setup.app)?;
        let context = self.router.context(crypto::random_id());
        let sign_in = SignIn {
            to: Recipient::unsolicited(&app.provider, None),
            forced: false,
            passive: false,
            format: app.name_id_policy().default,
            context: None,
            subject: None,
            service: None,
        };
        let (tickets, login) = {
            let parts = Parts::<functions::SamlLogin>::of(runtime);
            (parts.tickets(), parts.login_redirect())
        };
        let ticket = tickets
            .issue_for(&context, self.source()?, &app.name, sign_in, None)
            .await?;
        let options = LoginOptions::requiring(&app.required_acr);
        let response = login
            .to_login(&context, request, &ticket, Route::SamlPost, options)
            .await?;
        let begun = Begun::read(&response).context("the redirect to the site has no ticket")?;
        lock(&self.begun).push(begun);
        Ok(Response::redirect(
            request,
            response.header("location").unwrap_or_default().to_owned(),
        ))
    }

    async fn finish(&self, request: Request, last: Begun, outcome: &mut Outcome) -> Result<()> {
        let params = request.params()?;
        let state = params.optional("state")?;
        let matching = lock(&self.begun)
            .iter()
            .find(|begun| state.as_deref() == Some(&begun.state))
            .cloned();
        let verdict = match (&matching, &state) {
            (Some(_), _) => Ok(""),
            (None, Some(_)) => Err("it is not the one that was sent"),
            (None, None) => Err("it did not come back"),
        };
        outcome
            .report
            .judge("state", verdict, "send the parameter state back unchanged");
        let begun = matching.unwrap_or(last);

        self.setup.recorder.take();
        let context = self.router.context(crypto::random_id());
        let response = self.router.respond(&context, &begun.request(&params)).await;
        let (mut evidence, seen) = self.setup.recorder.take();
        if let Some(why) = evidence.unread.take() {
            outcome.report.note("the user's groups", why);
        }
        let user = match evidence.entry.take() {
            Some(entry) => self.check_entry(entry, outcome)?,
            None => self.check_token(evidence, &begun, outcome).await?,
        };
        if let Some(user) = user {
            self.show_access(&user, outcome)?;
        }

        let report = &mut outcome.report;
        for warning in &seen.warnings {
            if !report.mentions(warning) {
                report.warn(
                    "the log",
                    warning,
                    "correct the claim or the setting that it names",
                );
            }
        }
        if let Some(reason) = params.optional("error_description")? {
            report.note("the site's own words", Quoted(&reason));
        }
        match seen.refusal {
            Some((code, detail)) if report.mentions(&detail) => report.fail(
                "the sign-in",
                format!("it is refused with {code}"),
                "fix each failure above",
            ),
            Some((code, detail)) => report.fail(
                "the sign-in",
                detail,
                &format!("look up {code} in docs/reference/errors.md"),
            ),
            None if report.is_ok() => self.show_assertion(&response, outcome)?,
            None => {}
        }
        Ok(())
    }

    async fn check_token(
        &self,
        evidence: Evidence,
        begun: &Begun,
        outcome: &mut Outcome,
    ) -> Result<Option<User>> {
        let (runtime, source) = (&self.setup.runtime, self.source()?);
        let (Some(text), Some(tokens)) = (&evidence.token, source.tokens()) else {
            return Ok(None);
        };
        let settings = &runtime.settings;
        let token = Token::parse_fetched(text)?;
        let claims = token.unverified_claims()?;
        outcome.claims = token::as_text(&claims);
        for (name, value) in evidence.userinfo.iter().flat_map(token::as_text) {
            outcome.claims.push((format!("{name} (userinfo)"), value));
        }
        let nonce = Sealed::parse(&begun.state)?.nonce();
        let return_to = Route::SamlPost.url(settings.public_url()?, "");
        let check = TokenCheck {
            kind: tokens.kind(&nonce),
            rules: tokens.rules(
                &source.trust,
                &return_to,
                runtime.clients.clock.now(),
                settings.saml.skew,
            ),
            keys: &tokens.keys,
            userinfo: evidence.userinfo,
        };
        Ok(check
            .run(&mut outcome.report, runtime, &token, &claims)
            .await)
    }

    fn check_entry(&self, entry: DirectoryEntry, outcome: &mut Outcome) -> Result<Option<User>> {
        let source = self.source()?;
        let fields = [
            ("organization", Some(entry.organization.clone())),
            ("id", Some(entry.id.clone())),
            ("name", entry.name.clone()),
            ("email", entry.email.clone()),
            // As the table `groups` takes them.
            ("groups", Some(format!("{:?}", entry.groups))),
        ];
        let given = fields
            .into_iter()
            .filter_map(|(name, value)| Some((name.to_owned(), value?)));
        outcome.claims = given.filter(|(_, value)| !value.is_empty()).collect();
        let organization = source
            .issued()
            .iter()
            .find(|(key, _)| *key == "organization");
        let organization = organization.map_or("", |(_, value)| value);
        let verdict = entry.verify(
            organization,
            &source.trust,
            self.setup.runtime.clients.clock.now(),
        );
        let advice = format!(
            "sign in as a current member, or correct {}.organization",
            source.table()
        );
        outcome
            .report
            .judge("user", verdict.as_ref().map(User::id), &advice);
        Ok(verdict.ok())
    }

    fn show_access(&self, user: &User, outcome: &mut Outcome) -> Result<()> {
        let settings = &self.setup.runtime.settings;
        if self.source()?.trust.groups.is_some() {
            let member = user.member().keeping(|group| group != STAND_IN_NAME);
            outcome.report.note(
                "groups",
                format!("the table `groups` gives {:?}", member.groups()),
            );
        }
        if !self.setup.is_stand_in {
            outcome.attributes = token::admission(
                &mut outcome.report,
                settings.app(&self.setup.app)?,
                user,
                true,
            );
        }
        token::other_flows(&mut outcome.report, settings, user);
        Ok(())
    }

    fn show_assertion(&self, page: &Response, outcome: &mut Outcome) -> Result<()> {
        if !self.setup.is_stand_in {
            outcome.assertion =
                Some(unsigned_assertion(page).context("the handler's page holds no assertion")?);
        }
        outcome.report.pass("the sign-in", "it would be granted");
        let app = self.setup.runtime.settings.app(&self.setup.app)?;
        let format = app.name_id_policy().default;
        if format == NameIdFormat::Persistent && app.name_id_claim(format).is_none() {
            outcome.report.note(
                "NameID",
                "it is made from a throwaway key, so the real one will differ",
            );
        }
        Ok(())
    }
}

impl Begun {
    fn read(redirect: &Response) -> Option<Self> {
        let location = Url::parse(redirect.header("location")?).ok()?;
        let (_, state) = location
            .query_pairs()
            .filter(|(name, _)| name == "state")
            .last()?;
        let (cookie, _) = redirect.header("set-cookie")?.split_once(';')?;
        Some(Self {
            state: state.into_owned(),
            cookie: cookie.to_owned(),
        })
    }

    /// The site's answer with this sign-in's own state, so that a wrong one hides no other mistake.
    fn request(&self, params: &Params<'_>) -> Request {
        let query = format!(
            "{}&{}",
            text::form(&[("state", &self.state)]),
            params.repeat("state")
        );
        Request {
            method: "GET".into(),
            path: Route::SamlPost.pattern().into(),
            query: Query::Raw(query),
            headers: vec![("cookie".into(), self.cookie.clone())],
            ..Request::default()
        }
    }
}

fn unsigned_assertion(page: &Response) -> Option<String> {
    let (_, field) = page.body.split_once("name=\"SAMLResponse\" value=\"")?;
    let mut assertion = saml::unpack(field.split('"').next()?)
        .ok()?
        .remove(ASSERTION, "Assertion")?;
    assertion.remove(DSIG, "Signature");
    Some(document(&assertion))
}
