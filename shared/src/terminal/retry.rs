//! Where an error page's "Try again" leads in a terminal's sign-in.

use fedbridge_protocol::ticket::Sealed;

use super::offer::Offer;
use super::tickets::{Confirm, Terminal, Waiting};
use crate::context::Context;
use crate::routes::Route;
use crate::web::{Attempt, Request};

use super::flow::TerminalFlow;

impl<O: Offer> TerminalFlow<O> {
    pub async fn attempt(&self, context: &Context, route: Route, request: &Request) -> Attempt {
        match self.recall(context, route, request).await {
            Some(url) => Attempt::Terminal {
                url,
                cancel_url: None,
            },
            None => Attempt::Unknown,
        }
    }

    /// The link that began this request's sign-in, unless it was the link that was at fault.
    async fn recall(&self, context: &Context, route: Route, request: &Request) -> Option<String> {
        let params = request.params().ok()?;
        let (terminal, target) = if route == O::AUTHORIZE {
            (
                Terminal::read(&params).ok()?,
                self.offer.read_target(&params).ok()?,
            )
        } else {
            let state = self.tickets.brought_by(request).ok()?;
            let sealed = Sealed::parse(&state).ok()?;
            let terminal = match self.tickets.recall::<Confirm<O>>(context, sealed).await {
                Some(ticket) => ticket.body.terminal,
                None => {
                    self.tickets
                        .recall::<Waiting<O>>(context, sealed)
                        .await?
                        .body
                        .terminal
                }
            };
            (terminal, sealed.app.to_owned())
        };
        let target = self.offer.describe(context, &target).ok()?;
        Some(terminal.authorize_url::<O>(self.settings.public_url().ok()?, &target))
    }
}
