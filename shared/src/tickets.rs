//! Sealing and opening tickets under one key, and tying them to a browser.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::sync::Arc;

use fedbridge_clouds::Clock;
use fedbridge_protocol::Refusal;
use fedbridge_protocol::ticket::{Purpose, Sealed, Ticket};

use crate::cache::Refresh;
use crate::context::Context;
use crate::routes::Route;
use crate::secrets::SecretReader;
use crate::settings::Settings;
use crate::sources::Source;
use crate::web::{Cookie, Request, Response, StartLink};

/// It handles only the tickets whose key is `K`.
pub struct Tickets<K> {
    key: SecretReader,
    settings: Arc<Settings>,
    clock: Arc<dyn Clock>,
    marker: PhantomData<K>,
}

/// A ticket on its way out, with the cookie that ties it to the browser.
pub struct IssuedTicket {
    /// The sealed ticket, which travels as the parameter `state`.
    pub(crate) state: String,
    pub(crate) cookie: Cookie,
    /// As it is sealed.
    pub(crate) source: Option<String>,
}

/// A ticket that has come back in the browser that it left with.
pub struct ReturnedTicket<'a, T> {
    pub ticket: Ticket<T>,
    pub cookie: Cookie,
    pub(crate) sealed: Sealed<'a>,
}

impl<K> Tickets<K> {
    pub(crate) fn new(key: SecretReader, settings: Arc<Settings>, clock: Arc<dyn Clock>) -> Self {
        Self {
            key,
            settings,
            clock,
            marker: PhantomData,
        }
    }

    /// A ticket with a new cookie, for a flow in which nobody signs in.
    pub async fn issue<T: Purpose<Key = K>>(
        &self,
        context: &Context,
        app: &str,
        body: T,
    ) -> Result<IssuedTicket, Refusal> {
        self.issue_for(context, self.settings.login()?, app, body, None)
            .await
    }

    /// The same for a sign-in at `source`. With `link` it began there, and has been to the service provider since.
    pub async fn issue_for<T: Purpose<Key = K>>(
        &self,
        context: &Context,
        source: &Source,
        app: &str,
        body: T,
        link: Option<&StartLink>,
    ) -> Result<IssuedTicket, Refusal> {
        let public_url = self.settings.public_url()?;
        let cookie = Cookie::new(public_url);
        let key = self.key.get(context).await?;
        let mut ticket = Ticket::new(body, Some(cookie.hash()), self.clock.now());
        ticket.start = link.map(StartLink::query).unwrap_or_default();
        ticket.source = source.trust.source.clone();
        let state = ticket.seal(key.current(), app, public_url)?;
        Ok(IssuedTicket {
            state,
            cookie,
            source: ticket.source,
        })
    }

    /// The ticket that a request brings: its `state`, or what that stands for.
    pub fn brought_by<'r>(&self, request: &'r Request) -> Result<Cow<'r, str>, Refusal> {
        let state = request.params()?.required("state")?;
        let in_cookie = Cookie::ticket(request, self.settings.public_url()?, &state)?;
        Ok(in_cookie.map_or(state, Cow::Borrowed))
    }

    /// A ticket of ours at any age and in any browser, to offer the same sign-in again. Grant nothing on it, and show
    /// no user from it.
    pub async fn recall<T: Purpose<Key = K>>(
        &self,
        context: &Context,
        sealed: Sealed<'_>,
    ) -> Option<Ticket<T>> {
        let key = self.key.get(context).await.ok()?;
        sealed
            .open_at_any_age(&key.ring, self.settings.public_url().ok()?)
            .ok()
    }

    /// Opens a ticket, and requires its cookie.
    pub async fn receive<'a, T: Purpose<Key = K>>(
        &self,
        context: &Context,
        request: &Request,
        sealed: Sealed<'a>,
    ) -> Result<ReturnedTicket<'a, T>, Refusal> {
        let ticket = self.open(context, sealed).await?;
        let cookie = Cookie::find(
            request,
            self.settings.public_url()?,
            ticket.browser.as_deref(),
        )?;
        Ok(ReturnedTicket {
            ticket,
            cookie,
            sealed,
        })
    }

    /// The next ticket of a flow, for the same browser.
    pub async fn seal<T: Purpose<Key = K>>(
        &self,
        context: &Context,
        app: &str,
        body: T,
        cookie: &Cookie,
    ) -> Result<String, Refusal> {
        let key = self.key.get(context).await?;
        let ticket = Ticket::new(body, Some(cookie.hash()), self.clock.now());
        ticket.seal(key.current(), app, self.settings.public_url()?)
    }

    /// A ticket for no browser. It has another's ID, so that only one of those that it leads to can be used.
    pub async fn seal_as<T: Purpose<Key = K>>(
        &self,
        context: &Context,
        app: &str,
        body: T,
        id: &str,
    ) -> Result<String, Refusal> {
        let key = self.key.get(context).await?;
        let mut ticket = Ticket::new(body, None, self.clock.now());
        ticket.id = id.to_owned();
        ticket.seal(key.current(), app, self.settings.public_url()?)
    }

    pub async fn open<T: Purpose<Key = K>>(
        &self,
        context: &Context,
        sealed: Sealed<'_>,
    ) -> Result<Ticket<T>, Refusal> {
        let mut key = self.key.get(context).await?;
        // Another instance may have seen a new key first.
        if key.ring.key(sealed.key_id).is_none() {
            key = self.key.get_with(context, Refresh::Now).await?;
        }
        sealed.open(
            &key.ring,
            self.settings.public_url()?,
            self.clock.now(),
            self.settings.saml.skew,
        )
    }
}

impl IssuedTicket {
    /// Sends the browser straight to another of our routes.
    pub fn redirect_to(&self, request: &Request, public_url: &str, route: Route) -> Response {
        self.redirect(
            request,
            format!("{}?state={}", route.url(public_url, ""), self.state),
        )
    }

    /// For a site that sends no `state` back: the cookie carries the ticket.
    pub(crate) fn redirect_without_state(
        &self,
        request: &Request,
        location: String,
    ) -> Result<Response, Refusal> {
        Ok(Response::redirect(request, location)
            .with_cookie(self.cookie.set_with_state(&self.state)?))
    }

    pub(crate) fn redirect(&self, request: &Request, location: String) -> Response {
        Response::redirect(request, location).with_cookie(self.cookie.set())
    }
}

impl<T> ReturnedTicket<'_, T> {
    /// Makes `response` the flow's last, by clearing the cookie.
    pub fn finish(&self, response: Response) -> Response {
        response.with_cookie(self.cookie.clear())
    }
}
