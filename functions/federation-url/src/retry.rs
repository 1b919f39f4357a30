//! Where an error page's "Try again" leads on the way to the console.

use fedbridge_protocol::ticket::{GrantKey, Sealed};
use fedbridge_shared::Context;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::tickets::Tickets;
use fedbridge_shared::web::Request;

use crate::login_link::{LoginLink, choice_in};
use crate::tickets::{Portal, SignIn};

/// The link that leads where the request with this ticket was going.
pub(crate) async fn link_back(
    settings: &Settings,
    tickets: &Tickets<GrantKey>,
    context: &Context,
    request: &Request,
) -> Option<LoginLink> {
    let params = request.params().ok()?;
    let state = tickets.brought_by(request).ok()?;
    let sealed = Sealed::parse(&state).ok()?;
    let link = if let Some(ticket) = tickets.recall::<SignIn>(context, sealed).await {
        let SignIn {
            service,
            account,
            agency,
            asks_to_choose,
            ..
        } = ticket.body;
        LoginLink {
            service: Some(service),
            account,
            agency,
            asks_to_choose,
            is_retry: false,
        }
    } else if let Some(ticket) = tickets.recall::<Portal>(context, sealed).await {
        let link = LoginLink {
            service: Some(ticket.body.service),
            ..LoginLink::default()
        };
        match choice_in(&params) {
            Ok((account, agency)) => LoginLink {
                account,
                agency: Some(agency),
                ..link
            },
            Err(_) => link.to_portal(),
        }
    } else {
        return Some(LoginLink::default());
    };
    Some(LoginLink {
        service: settings.huawei.service(link.service.as_deref()).ok(),
        ..link
    })
}
