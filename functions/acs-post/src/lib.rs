//! The function that signs. It parses no XML from a request, and trusts a ticket only as far as its own metadata agrees.
//!
//! **This crate is internal:** its Rust interface may change in any release.

mod sign_in;

use async_trait::async_trait;
use fedbridge_shared::error::Quoted;
use fedbridge_shared::runtime::browser::Arrival;
use fedbridge_shared::runtime::secrets::Loaded;
use fedbridge_shared::runtime::{Call, Handler};
use fedbridge_shared::saml::{self, Addressee, Decline, Issuer, SignOut, Status};
use fedbridge_shared::settings::App;
use fedbridge_shared::ticket::Sealed;
use fedbridge_shared::web::{Function, Page, Request, Response, Route};
use fedbridge_shared::{Code, Refusal, text, xml};

pub struct AcsPost;

#[async_trait]
impl Handler for AcsPost {
    fn function(&self) -> Function {
        Function::AcsPost
    }

    async fn handle(&self, call: &Call<'_>, route: Route, app: &str, request: &Request) -> Result<Response, Refusal> {
        if route == Route::SamlMetadata {
            return metadata(call, call.settings.app(app)?).await;
        }
        let params = request.params()?;
        let state = params.required("state")?;
        let sealed = Sealed::parse(&state)?;
        let app =
            call.settings.app(sealed.app).map_err(|_| Code::BadTicket.because("the ticket names no app of ours"))?;
        call.note("app", &app.name);
        let answer = Answer { call, app, request };
        if sealed.is::<Decline>() {
            let arrival = Arrival::<Decline>::new(call, request, sealed, vec![app.secret()]).await?;
            let Decline { to, status } = &arrival.ticket.body;
            Ok(arrival.finish(answer.decline(to, *status, "the request asks for what this app does not offer").await?))
        } else if sealed.is::<SignOut>() {
            let arrival = Arrival::<SignOut>::new(call, request, sealed, vec![app.secret()]).await?;
            let SignOut { to, status } = &arrival.ticket.body;
            let status = if params.optional("error")?.is_some() { Status::RequestDenied } else { *status };
            Ok(arrival.finish(answer.signed_out(to, status).await?))
        } else {
            answer.sign_in(sealed, &params).await
        }
    }
}

async fn metadata(call: &Call<'_>, app: &App) -> Result<Response, Refusal> {
    let loaded = call.ring(&app.secret()).await?;
    let document = saml::idp_metadata(app, call.settings.public_url()?, &loaded.ring, false)?;
    let response = Response::new(200, "application/samlmetadata+xml", document);
    Ok(response.with("content-disposition", format!("inline; filename=\"{}-metadata.xml\"", app.name)))
}

/// One answer to one app's service provider.
struct Answer<'a> {
    call: &'a Call<'a>,
    app: &'a App,
    request: &'a Request,
}

impl Answer<'_> {
    async fn decline(&self, to: &Addressee, status: Status, why: &str) -> Result<Response, Refusal> {
        self.check_consumer(to)?;
        // A signed Success without an assertion is what a forged ticket would want, and no real one holds.
        if status == Status::Success || to.request_id.is_none() {
            return Err(Code::BadTicket.because("the ticket asks for a status that answers no request"));
        }
        let loaded = self.call.ring(&self.app.secret()).await?;
        let response = self.issuer(&loaded)?.decline(to, status)?;
        self.audit_status(status, why);
        Ok(self.post(to, &response))
    }

    async fn signed_out(&self, to: &Addressee, status: Status) -> Result<Response, Refusal> {
        let endpoint = self.app.provider.logout.as_ref().filter(|endpoint| endpoint.url == to.url);
        self.check_addressee(to, endpoint.is_some())?;
        let is_post = endpoint.is_some_and(|endpoint| endpoint.is_post);
        let loaded = self.call.ring(&self.app.secret()).await?;
        let message = self.issuer(&loaded)?.logout_response(to, status, is_post)?;
        let response = if is_post {
            self.post(to, &message)
        } else {
            let url =
                fedbridge_shared::settings::web_url(&to.url).map_err(|problem| Code::Misconfigured.because(problem))?;
            let query = saml::redirect_query(&message, to.relay_state.as_deref(), loaded.signer()?)?;
            Response::redirect(self.request, text::with_query(url.as_str(), &query))
        };
        match status {
            Status::Success => self.call.log("info", "logout", &[]),
            _ => self
                .audit_status(status, "the site did not sign the user out; it refused, or login.logout_url is not set"),
        }
        Ok(response)
    }

    fn check_consumer(&self, to: &Addressee) -> Result<(), Refusal> {
        self.check_addressee(to, self.app.provider.consumers.iter().any(|consumer| consumer.url == to.url))
    }

    /// `saml-login` made these checks too. They are made again so that its key alone can send an answer nowhere new.
    fn check_addressee(&self, to: &Addressee, is_listed: bool) -> Result<(), Refusal> {
        if !is_listed || to.entity_id != self.app.provider.entity_id {
            let detail = format!(
                "the ticket is for {} at {}, which the metadata does not list",
                Quoted(&to.entity_id),
                Quoted(&to.url)
            );
            return Err(Code::UnknownAcs.because(detail));
        }
        match &to.request_id {
            Some(id) if !xml::is_name(id) => Err(Code::BadTicket.because("the ticket's request ID is not a name")),
            _ => Ok(()),
        }
    }

    fn issuer<'i>(&'i self, loaded: &'i Loaded) -> Result<Issuer<'i>, Refusal> {
        let settings = self.call.settings;
        Ok(Issuer {
            app: self.app,
            public_url: settings.public_url()?,
            signer: loaded.signer()?,
            times: &settings.saml,
            now: self.call.now(),
        })
    }

    fn post(&self, to: &Addressee, message: &str) -> Response {
        let encoded = text::base64(message);
        let mut fields = vec![("SAMLResponse", encoded.as_str())];
        fields.extend(to.relay_state.as_deref().map(|state| ("RelayState", state)));
        Page::auto_post(self.request.language(), &to.url, fields).respond(200)
    }

    fn audit_status(&self, status: Status, why: &str) {
        let (top, second) = status.codes();
        self.call.audit_refusal("warn", &format!("saml:{}", second.unwrap_or(top)), why);
    }
}
