//! A CI job or a pod, from the token that its platform gave it.

use std::sync::Arc;

use fedbridge_protocol::identity::{Member, Token, VerifiedClaims};
use fedbridge_protocol::{Code, Quoted, Refusal};

use super::bearer::bearer_token;
use crate::context::Context;
use crate::log::Field;
use crate::settings::Settings;
use crate::sources::{Platform, SourceClient};
use crate::web::Request;

pub struct WorkloadAuth {
    pub(crate) settings: Arc<Settings>,
    pub(crate) client: SourceClient,
}

impl WorkloadAuth {
    pub async fn workload(&self, context: &Context, request: &Request) -> Result<Member, Refusal> {
        let token = Token::parse(bearer_token(request)?)?;
        let (platform, claims) = self.verify(context, &token).await?;
        context.audit.set(Field::Source, platform.name());
        if let Some(id) = claims.subject(&platform.trust) {
            context.audit.set(Field::User, id);
        }
        let rules = platform.rules(
            self.settings.public_url()?,
            self.client.clock.now(),
            self.client.skew,
        );
        let member = rules.workload(claims, platform.max_lifetime)?;
        context
            .audit
            .set_member(&member, &platform.trust.names.kept);
        Ok(member)
    }

    /// The token's own `iss` only narrows the search. Its platform is the one whose key has signed it.
    async fn verify(
        &self,
        context: &Context,
        token: &Token<'_>,
    ) -> Result<(&Platform, VerifiedClaims), Refusal> {
        let unverified = token.unverified_claims()?;
        let issuer = unverified
            .get("iss")
            .and_then(|issuer| issuer.as_str())
            .unwrap_or_default();
        let mut refusal = Code::BadToken.because(format!(
            "no source of workloads has the issuer {}",
            Quoted(issuer)
        ));
        for platform in self
            .settings
            .platforms
            .iter()
            .filter(|platform| platform.issuer == issuer)
        {
            match self.client.verify(context, token, &platform.keys).await {
                Ok(claims) => return Ok((platform, claims)),
                // The token may be that of the one whose keys could not be had.
                Err(_) if refusal.code == Code::LoginUnavailable => {}
                Err(other) => refusal = other,
            }
        }
        Err(refusal)
    }
}
