//! The calls to IAM: an assertion for an unscoped token, and that for a scoped token or temporary keys.

use fedbridge_clouds::huawei::iam::Iam;
use fedbridge_clouds::huawei::iam::tokens::{self, IamToken};
use fedbridge_protocol::Refusal;
use fedbridge_protocol::identity::{Member, session_name};
use fedbridge_protocol::saml::{Assertion, NameId, Recipient, UNSPECIFIED_CONTEXT};
use fedbridge_shared::issuer::SigningKeys;
use fedbridge_shared::log::{Event, Field, Granted};
use fedbridge_shared::web::Response;
use fedbridge_shared::{Context, Parts, functions};

use crate::token_app::TokenApp;
use crate::token_request::TokenRequest;

pub(crate) struct Exchange {
    signing_keys: SigningKeys,
    iam: Iam,
}

impl Exchange {
    pub(crate) fn new(parts: &Parts<functions::FederationToken>) -> Self {
        Self {
            signing_keys: parts.token_signing_keys(),
            iam: parts.settings().iam(parts.http()),
        }
    }

    pub(crate) async fn prefetch(&self, context: &Context, target: &TokenApp<'_>) {
        self.signing_keys.prefetch(context, target.app).await;
    }

    pub(crate) async fn grant(
        &self,
        context: &Context,
        target: &TokenApp<'_>,
        member: &Member,
        wanted: &TokenRequest,
    ) -> Result<Response, Refusal> {
        target.admit(member)?;
        context
            .audit
            .set(Field::SessionName, session_name(member.id()));
        let deadline = context.deadline;
        let unscoped = self.unscoped_token(context, target, member).await?;
        let (granted, response) = match wanted {
            TokenRequest::Unscoped => {
                context.audit.set_expiry(&unscoped.expires_at);
                (Granted::UnscopedToken, Response::json(200, &unscoped))
            }
            TokenRequest::Scoped(scope) => {
                let token = tokens::scoped(&self.iam, deadline, &unscoped, scope.as_ref()).await?;
                context.audit.set_expiry(&token.expires_at);
                (Granted::ScopedToken, Response::json(200, &token))
            }
            TokenRequest::Credentials { scope, seconds } => {
                let token = match scope {
                    Some(scope) => {
                        tokens::scoped(&self.iam, deadline, &unscoped, Some(scope)).await?
                    }
                    None => unscoped,
                };
                let keys = tokens::temporary_keys(&self.iam, deadline, token, *seconds).await?;
                context.audit.set_expiry(&keys.expires_at);
                (Granted::Credentials, Response::json(200, &keys))
            }
        };
        context.audit.log(Event::Grant(granted));
        Ok(response)
    }

    async fn unscoped_token(
        &self,
        context: &Context,
        target: &TokenApp<'_>,
        member: &Member,
    ) -> Result<IamToken, Refusal> {
        let issuer = self.signing_keys.issuer(context, target.app).await?;
        // The assertion is addressed to the token API's own ACS, although it is posted to another URL.
        let to = Recipient::unsolicited(target.provider, None);
        let attributes = target
            .profile
            .attributes(&target.app.released_groups, member, None)?;
        for warning in &attributes.warnings {
            context.audit.warn(warning);
        }
        let saml_response = || {
            let assertion = Assertion::new(
                NameId::transient(),
                attributes.list.clone(),
                member.authenticated(),
                UNSPECIFIED_CONTEXT,
            );
            issuer.grant(target.provider, &to, assertion)
        };
        tokens::for_assertion(
            &self.iam,
            context.deadline,
            &target.profile.idp_id,
            saml_response,
        )
        .await
    }
}
