//! The user of a JSON route, from a bearer token (RFC 6750).

use fedbridge_protocol::identity::{Token, User};
use fedbridge_protocol::{Code, Refusal};
use futures_util::future::join;

use super::rules::bearer_rules;
use super::verifier::TokenVerifier;
use crate::context::Context;

use crate::settings::Scope;
use crate::web::Request;

pub struct BearerAuth {
    pub(crate) verifier: TokenVerifier,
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
        let text = bearer_token(request)
            .ok_or_else(|| Code::MissingToken.public("send one `Authorization: Bearer` header"))?;
        let token = Token::parse(text)?;
        let (bearer, mut rules) = bearer_rules(&self.verifier.settings, self.verifier.clock.now())?;
        join(self.verifier.prefetch(context, &bearer.keys), prefetch).await;
        let claims = self.verifier.verify(context, &token, &bearer.keys).await?;
        self.verifier.name_in_log(context, &claims, &bearer.claims);
        // Fetching the keys may have taken seconds.
        rules.now = self.verifier.clock.now();
        let user = rules.bearer(claims, bearer.max_lifetime, bearer.scope_name(scope))?;
        context
            .audit
            .set_user(&user, &self.verifier.settings.logged_claims);
        Ok(user)
    }
}

fn bearer_token(request: &Request) -> Option<&str> {
    let mut headers = request.header_values("authorization");
    let (scheme, token) = headers.next()?.trim().split_once(' ')?;
    (scheme.eq_ignore_ascii_case("bearer") && headers.next().is_none()).then_some(token)
}
