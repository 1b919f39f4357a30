//! The user of a JSON route, from a bearer token (RFC 6750).

use std::sync::Arc;

use fedbridge_protocol::identity::{Token, User};
use fedbridge_protocol::{Code, Refusal};
use futures_util::future::join;

use crate::context::Context;
use crate::log::Field;
use crate::settings::{Scope, Settings};
use crate::sources::SourceClient;
use crate::web::Request;

pub struct BearerAuth {
    pub(crate) settings: Arc<Settings>,
    pub(crate) client: SourceClient,
}

impl BearerAuth {
    /// `prefetch` fetches what else the route will need. It runs beside the fetch of the token's key, and not at all
    /// for a request without a token.
    pub async fn user(
        &self,
        context: &Context,
        request: &Request,
        scope: Scope,
        prefetch: impl Future<Output = ()>,
    ) -> Result<User, Refusal> {
        let token = Token::parse(bearer_token(request)?)?;
        let (bearer, mut rules) = self.settings.bearer_rules(self.client.clock.now())?;
        join(self.client.prefetch(context, &bearer.keys), prefetch).await;
        let claims = self.client.verify(context, &token, &bearer.keys).await?;
        if let Some(id) = claims.subject(&bearer.trust) {
            context.audit.set(Field::User, id);
        }
        // Fetching the keys may have taken seconds.
        rules.now = self.client.clock.now();
        let user = rules.bearer(claims, bearer.max_lifetime, bearer.scope_name(scope))?;
        context.audit.set_user(&user, &self.settings.logged_claims);
        Ok(user)
    }
}

pub(super) fn bearer_token(request: &Request) -> Result<&str, Refusal> {
    let mut headers = request.header_values("authorization");
    match (
        headers
            .next()
            .and_then(|header| header.trim().split_once(' ')),
        headers.next(),
    ) {
        (Some((scheme, token)), None) if scheme.eq_ignore_ascii_case("bearer") => Ok(token),
        _ => Err(Code::MissingToken.public("send one `Authorization: Bearer` header")),
    }
}
